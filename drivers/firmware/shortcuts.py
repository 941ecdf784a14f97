"""What the planner need not play out: later rounds of loops, and long patterns and tests."""

from collections.abc import Collection, Sequence
from math import ceil, inf

from ...profiles.chip import Bank
from ..commands import kinds
from ..control.driver import Driver
from .steps import TooLong

LONGEST_PLAYED_S = 60.0  # of a wait in which only the C driver's own lights go on
_MOST_PLANNED_CYCLES = 1000  # a longer fade test is stored as a pattern


def is_played_by_driver(command: kinds.LightCommand) -> bool:
    """Whether a light has no planned writes, so that it is stored once and keeps to the clock."""
    if isinstance(command, kinds.FadeTest) and (
        command.for_s or (command.times or 0) > _MOST_PLANNED_CYCLES
    ):
        return True
    if isinstance(command, kinds.FadeTo | kinds.FadeTest):
        return command.pace.curve != "steps"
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


def rounds_left(loop: kinds.Repeat, done: int, passed_s: float, round_s: float) -> int:
    left = [] if loop.times is None else [loop.times - done]
    left += [] if loop.for_s is None else [ceil((loop.for_s - passed_s - 1e-9) / round_s)]
    if not 0 <= (least := max(0, min(left, default=2**32))) < 2**32 - done:
        raise TooLong
    return least


def at_rest(drivers: Collection[Driver], now: float) -> list[object] | None:
    """All that a loop's round depends on. Empty while a bank is busy, and None in a flash."""
    if flash_is_busy(drivers):
        return None
    state = list[object]()
    for driver in drivers:
        if driver.idle_at(driver.profile.backlight.banks) > now + 1e-9:
            return []
        rest_s = round(max(0.0, driver.flash.rest.until - now), 3) if driver.flash else 0.0
        state.append((dict(driver.port.model.registers), driver.port.model.awake, rest_s))
    return state


def flash_is_busy(drivers: Collection[Driver]) -> bool:
    return any(
        driver.flash.pulse
        or driver.port.model.flash_since is not None
        or driver.tests.on([driver.profile.flash.output])
        for driver in drivers
        if driver.flash and driver.profile.flash
    )
