"""What every chip's driver shares: the back end, the clock, the timers and the way out."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, field
from math import inf
from typing import Literal, TypeVar

import msgspec

from ..backends.base import Backend
from ..errors import Refused
from ..events import Emit
from ..system.clock import Clock
from .bus_load import BusLoad

Key = tuple[str, str]  # the chip, and what for
# A deadline ends a flash, and while a blocking one is pending the port is taken. Work keeps the
# bench from being idle, and a background timer does not.
TimerKind = Literal["deadline", "blocking", "work", "background"]
T = TypeVar("T")
# Work that takes time without holding the hardware thread. It yields when it wants to go on.
Steps = Generator[float, None, T]


class Timer(msgspec.Struct, frozen=True):
    t: float
    kind: TimerKind
    action: Callable[[], None]
    by: str  # who asked for the command that began this work


class NotYet(Refused):
    """A command cannot run before `until`. A script waits for that, and a key does not."""

    code = "resting"

    def __init__(self, cause: str, until: float, delay: str) -> None:
        super().__init__(cause, "Try again then.")
        self.until = until
        self.delay = delay  # what waiting does to a script's timing, in words


@dataclass
class DriverContext:
    """Owns the timers, and gives each driver the back end, the clock and the event stream."""

    backend: Backend
    clock: Clock
    emit: Emit
    timers: dict[Key, Timer] = field(default_factory=dict[Key, Timer])
    load: BusLoad = field(default_factory=BusLoad)
    sampling: bool = False  # a meter is following a fade, so the bus is left to it
    by: str = ""  # who asked for the work in hand; the bench's owner has no name

    def at(self, key: Key, t: float, action: Callable[[], None], kind: TimerKind = "work") -> None:
        self.timers[key] = Timer(t, kind, action, self.by)

    def run_timer(self, key: Key) -> None:
        """Do a timer's work on behalf of its asker, who gets any timer that it sets."""
        timer, interrupted = self.timers.pop(key), self.by
        self.by = timer.by
        try:
            timer.action()
        finally:
            self.by = interrupted

    def next_time(self) -> float:
        return min([timer.t for timer in self.timers.values()]) if self.timers else inf

    def due(self) -> list[Key]:
        """The timers whose time has come, deadlines first."""
        now = self.clock.now() + 1e-9
        keys = [key for key, timer in self.timers.items() if timer.t <= now]
        if len(keys) > 1:
            deadline = self.deadline()
            keys.sort(key=lambda key: (key != deadline, self.timers[key].t))
        return keys

    def deadline(self) -> Key | None:
        for key, timer in self.timers.items():
            if timer.kind in ("deadline", "blocking"):
                return key
        return None

    def flash_ends_soon(self) -> bool:
        """Whether the bus should be left to a flash. An arming may have a minute to go."""
        key = self.deadline()
        return key is not None and self.timers[key].t < self.clock.now() + 1.0

    def finish_flash_within(self, seconds: float) -> None:
        """Before work that takes this long, see out any flash whose end it could delay."""
        if (key := self.deadline()) is None:
            return
        timer = self.timers[key]
        if timer.kind == "blocking" or self.clock.now() + seconds >= timer.t:
            self.clock.sleep_until(timer.t)
            self.run_timer(key)
