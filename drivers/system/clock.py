"""Time, in seconds since a bench opened."""

import time
from typing import Protocol


class Clock(Protocol):
    """The time, and a way to wait for it."""

    def now(self) -> float: ...

    def sleep_until(self, t: float) -> None: ...

    def from_shared(self, counter: float) -> float:
        """Convert a reading of `time.perf_counter`, which all processes share, to this clock."""
        ...


class RealClock:
    """A clock that follows the computer's own time, to the microsecond. Less would be noise."""

    def __init__(self) -> None:
        self._zero = time.perf_counter()

    def now(self) -> float:
        return round(time.perf_counter() - self._zero, 6)

    def sleep_until(self, t: float) -> None:
        while (left := t - self.now()) > 0:
            time.sleep(left)

    def from_shared(self, counter: float) -> float:
        return round(counter - self._zero, 6)


class VirtualClock:
    """A clock that moves only when something waits, so a run is quick and the same each time."""

    def __init__(self) -> None:
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def sleep_until(self, t: float) -> None:
        if t > self._now:
            self._now = t

    def from_shared(self, counter: float) -> float:
        return self._now + counter - time.perf_counter()
