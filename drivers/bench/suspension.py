"""Noticing that a bench stood still while it had work: a stopped process, or a sleeping laptop."""

import sys
import time
from datetime import datetime
from math import inf

from ..events import SUSPENDED, ClockChanged, Problem
from ..text.units import elapsed
from .controller import BenchController

# How late a turn may come. A step can block on a slow adapter, but a wait has no such excuse.
AFTER_STEP_S, AFTER_WAIT_S = 2.0, 0.1
# Stalls add up to a problem, less this share of the time that passes, which a busy computer loses.
_MOST_LOST_S, _FORGIVEN = 0.5, 0.1
_CLOCK_SLIP_S = 1.0


def _local_s() -> float:
    """The local time of day as a count of seconds, which summer time moves too."""
    return time.time() + time.localtime().tm_gmtoff


def asleep_s() -> float:
    """A count of seconds that grows only while the computer sleeps and the bench's clock stops."""
    if sys.platform == "linux":
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()
    if sys.platform == "darwin":
        return time.clock_gettime(time.CLOCK_MONOTONIC_RAW) - time.monotonic()
    return 0.0  # on Windows the bench's clock goes on


class SuspensionWatch:
    """Compares when the hardware thread was due with when it came, and with the time of day."""

    def __init__(self, bench: BenchController) -> None:
        self._bench, self._now = bench, bench.context.clock.now
        self._due, self._patience_s, self._asleep_s = inf, 0.0, asleep_s()
        self._lost_s = self._looked_at = 0.0
        self._clock_ahead_s = _local_s() - self._now()

    def expect(self, due: float, patience_s: float) -> None:
        # From the last look and not from now, or a stall since then would never be counted.
        self._due, self._patience_s = max(due, self._looked_at), patience_s

    def check(self) -> None:
        before, self._asleep_s = self._asleep_s, asleep_s()
        now, due, self._due = self._now(), self._due, inf
        if abs((ahead_s := _local_s() - now) - self._clock_ahead_s) > _CLOCK_SLIP_S:
            self._clock_ahead_s, clock = ahead_s, datetime.now().astimezone().isoformat()
            self._bench.context.emit(ClockChanged(now, clock))
        passed_s, self._looked_at = min(now, due) - self._looked_at, now
        self._lost_s = max(0.0, self._lost_s - _FORGIVEN * max(0.0, passed_s))
        if due < inf:
            stalls_s = (now - due, self._patience_s), (self._asleep_s - before, _MOST_LOST_S)
            self._lost_s += sum(seconds for seconds, most_s in stalls_s if seconds > most_s)
        if self._lost_s > _MOST_LOST_S:
            lost_s, self._lost_s = self._lost_s, 0.0
            why = "its process was suspended or starved, or the computer slept"
            message = f"the bench stood still for {elapsed(lost_s)} with work to do: {why}"
            self._bench.context.emit(Problem(now, message, code=SUSPENDED))
            for driver in self._bench.drivers.values():
                driver.tests.lose_time(lost_s)
