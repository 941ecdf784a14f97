"""Playing only as many rounds of a `repeat` as it takes to store its body once."""

from collections.abc import Callable

from ..bench.rehearsal import Rehearsal, Rounds
from ..commands.flow import Repeat
from .step_list import Mark, StepList
from .steps import MAX_STEPS, TooLong

# A first round often has more to write, and a second may wait for a fade that the first began.
_ROUNDS_TO_SETTLE = 3


def play_loop(
    loop: Repeat, where: str, play_round: Callable[[], bool], steps: StepList, rehearsal: Rehearsal
) -> bool:
    """Play rounds until the rest are known to be the same, and add those as a loop.

    A fade or a flash's rest that the rounds do not renew is played to its end, so that later
    commands do not wait for it again. `play_round` returns whether there is time for that.
    Returns whether any such work was left under way.
    """
    clock, drivers = rehearsal.clock, rehearsal.bench.drivers.values()
    rounds = Rounds(rehearsal, loop, where)
    looped: tuple[Mark, Mark, int] | None = None  # its ends, and the rounds before it
    starts: list[Mark] = []  # of the last rounds, while each was one that could be repeated
    has_left_work = False
    steps.depth += 1
    while rounds.left:
        began_dark, work = not any(driver.is_flashing for driver in drivers), _work(rehearsal)
        starts.append(steps.mark(clock.now()))
        has_time = play_round()
        rounds.count_one()
        if rounds.done + rounds.left >= 2**32:
            raise TooLong
        has_settled = len(starts) == _ROUNDS_TO_SETTLE
        if not (rounds.left or has_settled):
            break
        end = steps.mark(clock.now())
        ends_dark = not any(driver.is_flashing for driver in drivers)
        is_full = 2 * end.step - starts[-1].step >= MAX_STEPS  # after one more round
        if steps.is_repeating or not (began_dark and ends_dark):
            starts.clear()
        elif len(starts) > 1 and (has_settled or rounds.is_steady or is_full):
            before = rounds.done - 1
            while len(starts) > 1 and steps.drop_if_repeated(*starts[-2:]):
                starts.pop()
                before -= 1
            looped, steps.is_repeating = (starts[-1], end, before), True
        has_old_work = not work.isdisjoint(_work(rehearsal))
        may_skip = rounds.is_steady or (rounds.done > 1 and ends_dark)
        if steps.is_repeating and may_skip and not (has_old_work and has_time):
            has_left_work = has_old_work
            rounds.skip_the_rest()
    steps.depth -= 1
    if looped:
        steps.is_repeating = False
        models = {driver.setup.name: driver.port.model for driver in drivers}
        steps.loop(*looped[:2], rounds.done - looped[2], clock.now(), models)
    return has_left_work


def _work(rehearsal: Rehearsal) -> set[object]:
    """What will end by itself: each command's work, and the ends of chips' fades and of rests."""
    drivers, timers = rehearsal.bench.drivers.values(), rehearsal.bench.context.timers.values()
    ends = [d.port.model.fade_end(bank) for d in drivers for bank in d.profile.backlight.banks]
    ends += (d.flash.rest.until for d in drivers if d.flash)
    entries = (timer.entry for timer in timers if timer.kind != "background")
    return {
        *(end for end in ends if end > rehearsal.clock.now()),
        *(entry for entry in entries if entry and not entry.endless),
    }
