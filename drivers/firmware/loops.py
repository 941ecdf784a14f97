"""Playing only as many rounds of a `repeat` as it takes to store its body once."""

from collections.abc import Callable, Collection
from math import ceil

from ..commands import kinds
from ..control.driver import Driver
from .sequence_builder import SequenceBuilder
from .shortcuts import PlannedTime, flash_is_busy
from .steps import TooLong


def play_loop(
    loop: kinds.Repeat,
    play_round: Callable[[], None],
    builder: SequenceBuilder,
    drivers: Collection[Driver],
    time: PlannedTime,
) -> None:
    """Play rounds until the rest are known to be the same, and add those as a loop."""
    clock, began, done = time.clock, time.now(), 0
    looped: tuple[int, int] | None = None  # the commands' mark, and the rounds before it
    builder.depth += 1
    while loop.goes_on(done, time.now() - began):
        before, round_began = _at_rest(drivers, clock.now()), time.now()
        marks = {steps: steps.mark(clock.now()) for steps in builder.filling}
        play_round()
        done, round_s, after = done + 1, time.now() - round_began, _at_rest(drivers, clock.now())
        if not (left := _rounds_left(loop, done, time.now() - began, round_s)):
            break
        for steps in builder.filling:
            steps.wait_until(clock.now())
        if before is not None and after is not None and not builder.is_repeating:
            looped, builder.is_repeating = (marks[builder.commands], done - 1), True
        if before and before == after:
            if builder.plan:
                builder.plan.loop(marks[builder.plan], left + 1, builder.depth - 1)
        elif done > 1 and builder.is_repeating and builder.banks and after is not None:
            builder.plan = None  # no two rounds send the same
        else:
            continue
        time.skip(left * round_s, keeps_state=bool(before) and before == after)
        done += left
        break
    builder.depth -= 1
    if looped:
        builder.is_repeating = False
        builder.commands.loop(looped[0], done - looped[1], builder.depth)
        builder.commands.resume(clock.now(), {d.setup.name: d.port.model for d in drivers})


def _rounds_left(loop: kinds.Repeat, done: int, passed_s: float, round_s: float) -> int:
    left = [] if loop.times is None else [loop.times - done]
    left += [] if loop.for_s is None else [ceil((loop.for_s - passed_s - 1e-9) / round_s)]
    if not 0 <= (least := max(0, min(left, default=2**32))) < 2**32 - done:
        raise TooLong
    return least


def _at_rest(drivers: Collection[Driver], now: float) -> list[object] | None:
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
