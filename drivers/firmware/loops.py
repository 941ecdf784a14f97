"""Playing only as many rounds of a `repeat` as it takes to store its body once."""

from collections.abc import Callable
from typing import NamedTuple

from ..bench.rehearsal import Rehearsal, Rounds
from ..commands.flow import Repeat
from .step_list import Mark, StepList
from .steps import MAX_STEPS, Loop, SequenceStep, TooLong

# A first round often has more to write, and a second may wait for a fade that the first began.
_ROUNDS_TO_SETTLE = 3
_ALIKE_MS = 5  # by which a round's waits may differ, and still be played as the next one's


class _Run(NamedTuple):
    """Rounds that are alike, whose steps are stored once."""

    start: Mark
    end: Mark
    times: int


def play_loop(
    loop: Repeat, where: str, play_round: Callable[[], bool], steps: StepList, rehearsal: Rehearsal
) -> bool:
    """Play rounds until the rest are known to be the same, and store each run of like ones once.

    A fade or a flash's rest that the rounds do not renew is played to its end, so that later
    commands do not wait for it again. `play_round` returns whether there is time for that.
    Returns whether any such work was left under way.
    """
    clock, drivers = rehearsal.clock, rehearsal.bench.drivers.values()
    rounds, run = Rounds(rehearsal, loop, where), None
    dark_rounds = 0  # in a row, which began and ended with no flash, and so could be repeated
    is_stored, has_left_work = not steps.is_repeating, False  # unless an outer loop has it already
    steps.depth += 1
    while rounds.left:
        began_dark, work = not any(driver.is_flashing for driver in drivers), _work(rehearsal)
        start, began, whole_until = steps.mark(clock.now()), clock.now(), steps.whole_until
        has_time = play_round()
        rounds.count_one()
        if rounds.done + rounds.left >= 2**32:
            raise TooLong
        if not rounds.left and rounds.done <= 2:  # which is smaller than the code for a loop
            break
        is_dark = began_dark and not any(driver.is_flashing for driver in drivers)
        dark_rounds = dark_rounds + 1 if is_dark else 0
        run = _add_round(steps, run, start, clock.now(), may_repeat=dark_rounds > 1)
        # Waits that are whole only for what came before the loop must not be so in every round.
        is_held = has_time and began < whole_until == steps.whole_until and rounds.round_s > 0
        is_typical = (rounds.is_steady or dark_rounds >= _ROUNDS_TO_SETTLE) and not is_held
        is_full = 2 * run.end.step - run.start.step >= MAX_STEPS  # after one more round
        steps.is_repeating |= dark_rounds > 1 and (is_typical or is_full)
        has_old_work = not work.isdisjoint(_work(rehearsal))
        if steps.is_repeating and dark_rounds > 1 and not (has_old_work and has_time):
            has_left_work, run = has_old_work, run._replace(times=run.times + rounds.left)
            rounds.skip_the_rest()
    if run and is_stored:
        _close(steps, run)
        if steps.is_repeating:
            models = {driver.setup.name: driver.port.model for driver in drivers}
            steps.resume(run.start.spare_s, clock.now(), models)
    steps.depth -= 1
    return has_left_work


def _add_round(
    steps: StepList, run: _Run | None, start: Mark, t: float, *, may_repeat: bool
) -> _Run:
    """Count the steps from `start` as one more round of a run, or else begin a new run."""
    if run and steps.is_repeating:
        return run._replace(times=run.times + 1)
    spare_s, times = steps.mark(t).spare_s, 1
    latest = steps.steps[start.step :]
    if run and may_repeat and _are_alike(steps.steps[run.start.step : start.step], latest):
        del steps.steps[run.start.step : start.step]
        start, times = run.start, run.times + 1
    elif run:
        _close(steps, run)
        start = start._replace(step=len(steps.steps) - len(latest))
    return _Run(start, Mark(len(steps.steps), spare_s), times)


def _close(steps: StepList, run: _Run) -> None:
    body = sum(step.kind != "caption" for step in steps.steps[run.start.step : run.end.step])
    if body and run.times > 1:
        loop = Loop(run.times, body, int(run.end.spare_s * 65_536_000), steps.depth - 1)
        again = SequenceStep("again", comment=f"{run.times} times in all", loop=loop)
        steps.steps.insert(run.end.step, again)


def _are_alike(some: list[SequenceStep], others: list[SequenceStep]) -> bool:
    def is_like(one: SequenceStep, other: SequenceStep) -> bool:
        is_wait = one.kind in ("wait_ms", "wait_whole", "wait_for")
        is_near = abs(one.value - other.value) <= _ALIKE_MS * is_wait
        return is_near and one._replace(value=other.value) == other

    return len(some) == len(others) and all(map(is_like, some, others))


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
