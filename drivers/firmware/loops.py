"""Playing only as many rounds of a `repeat` as it takes to store its body once."""

from collections.abc import Callable

from ..bench.rehearsal import Rehearsal, Rounds
from ..commands.flow import Repeat
from .sequence_builder import SequenceBuilder
from .steps import TooLong


def play_loop(
    loop: Repeat,
    where: str,
    play_round: Callable[[], None],
    builder: SequenceBuilder,
    rehearsal: Rehearsal,
) -> None:
    """Play rounds until the rest are known to be the same, and add those as a loop."""
    clock, drivers = rehearsal.clock, rehearsal.bench.drivers.values()
    rounds = Rounds(rehearsal, loop, where)
    looped: tuple[int, int] | None = None  # the commands' mark, and the rounds before it
    builder.depth += 1
    while rounds.left:
        began_dark = not any(driver.is_flashing for driver in drivers)
        marks = {steps: steps.mark(clock.now()) for steps in builder.filling}
        play_round()
        rounds.count_one()
        if rounds.done + rounds.left >= 2**32:
            raise TooLong
        if not rounds.left:
            break
        for steps in builder.filling:
            steps.wait_until(clock.now())
        ends_dark = not any(driver.is_flashing for driver in drivers)
        if began_dark and ends_dark and not builder.is_repeating:
            looped, builder.is_repeating = (marks[builder.commands], rounds.done - 1), True
        if rounds.is_steady:
            if builder.plan:
                builder.plan.loop(marks[builder.plan], rounds.left + 1, builder.depth - 1)
            rounds.skip_the_rest()
        elif rounds.done > 1 and builder.is_repeating and builder.banks and ends_dark:
            builder.plan = None  # no two rounds send the same
            rounds.skip_the_rest()
    builder.depth -= 1
    if looped:
        builder.is_repeating = False
        builder.commands.loop(looped[0], rounds.done - looped[1], builder.depth)
        builder.commands.resume(clock.now(), {d.setup.name: d.port.model for d in drivers})
