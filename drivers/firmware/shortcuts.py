"""What the planner need not play out: long waits, patterns and tests."""

from collections.abc import Collection, Sequence
from math import inf

from ...profiles.chip import Bank
from ..commands import kinds
from ..control.driver import Driver
from ..system.clock import VirtualClock

LONGEST_PLAYED_S = 60.0  # of a wait in which only the C driver's own lights go on
_MOST_PLANNED_CYCLES = 1000  # a longer fade test is stored as a pattern


class PlannedTime:
    """The sources' own time, which includes what the simulated bench did not play."""

    def __init__(self, clock: VirtualClock) -> None:
        self.clock = clock
        self.is_exact = True  # the bench is where the sources would have left it
        self._skipped_s = 0.0

    def now(self) -> float:
        return self.clock.now() + self._skipped_s

    def skip(self, seconds: float, *, keeps_state: bool) -> None:
        self._skipped_s += seconds
        self.is_exact &= keeps_state or not seconds


def is_played_by_driver(command: kinds.LightCommand) -> bool:
    """Whether a light has no planned writes, so that it is stored once and keeps to the clock."""
    if isinstance(command, kinds.FadeTest) and (
        command.for_s or (command.times or 0) > _MOST_PLANNED_CYCLES
    ):
        return True
    if isinstance(command, kinds.FadeTo | kinds.FadeTest):
        return command.pace.curve != "steps" or command.target.is_group
    return isinstance(command, kinds.PlayPattern)


def cut_short(driver: Driver, banks: Sequence[Bank], now: float) -> float:
    """End the long patterns and tests on these banks that have an end. Returns their time left."""
    lights, left = driver.lights, [0.0]
    for bank in banks:
        run = lights.curves.runs.get(bank)
        if run and run.pattern and LONGEST_PLAYED_S < run.end - now < inf:
            left.append(run.end - now)
            lights.curves.stop([bank])
    for test in driver.tests.on(bank.name for bank in banks):
        if (seconds := test.began + (test.for_s or (test.times or 0) * test.cycle_s) - now) > 0:
            left.append(seconds)
            driver.tests.stop([test])
    return max(left)


def flash_is_busy(drivers: Collection[Driver]) -> bool:
    return any(
        driver.flash.pulse
        or driver.port.model.flash_since is not None
        or driver.tests.on([driver.profile.flash.output])
        for driver in drivers
        if driver.flash and driver.profile.flash
    )
