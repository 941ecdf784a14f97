"""Playing only as many rounds of a `repeat` as it takes to store its body once."""

from collections.abc import Callable

from ..bench.rehearsal import Rehearsal, Rounds
from ..commands.flow import Repeat
from .step_list import Mark, StepList
from .steps import TooLong


def play_loop(
    loop: Repeat,
    where: str,
    play_round: Callable[[], None],
    steps: StepList,
    rehearsal: Rehearsal,
) -> None:
    """Play rounds until the rest are known to be the same, and add those as a loop."""
    clock, drivers = rehearsal.clock, rehearsal.bench.drivers.values()
    rounds = Rounds(rehearsal, loop, where)
    looped: tuple[Mark, Mark, int] | None = None  # its ends, and the rounds before it
    first: Mark | None = None  # of the last round, if that was one that could be repeated
    steps.depth += 1
    while rounds.left:
        began_dark = not any(driver.is_flashing for driver in drivers)
        start = steps.mark(clock.now())
        play_round()
        rounds.count_one()
        if rounds.done + rounds.left >= 2**32:
            raise TooLong
        if not rounds.left:
            break
        end = steps.mark(clock.now())
        ends_dark = not any(driver.is_flashing for driver in drivers)
        if not (began_dark and ends_dark):
            first = None
        elif first is None:  # a first round often has more to write, and so takes longer
            first = start
        elif not steps.is_repeating:
            is_same = steps.drop_if_repeated(first, start)
            looped = (first if is_same else start), end, rounds.done - 1 - is_same
            steps.is_repeating = True
        if steps.is_repeating and (rounds.is_steady or (rounds.done > 1 and ends_dark)):
            rounds.skip_the_rest()
    steps.depth -= 1
    if looped:
        steps.is_repeating = False
        models = {driver.setup.name: driver.port.model for driver in drivers}
        steps.loop(*looped[:2], rounds.done - looped[2], clock.now(), models)
