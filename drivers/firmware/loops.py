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
    old_work: set[object] = set()  # which has been under way since the first round
    has_settled = has_left_work = False
    steps.depth += 1
    while rounds.left:
        began_dark = not any(driver.is_flashing for driver in drivers)
        start, began, whole_until = steps.mark(clock.now()), clock.now(), steps.whole_until
        has_time = play_round()
        rounds.count_one()
        if rounds.done + rounds.left >= 2**32:
            raise TooLong
        if not rounds.left and rounds.done <= 2:  # which is smaller than the code for a loop
            break
        is_dark = began_dark and not any(driver.is_flashing for driver in drivers)
        dark_rounds = dark_rounds + 1 if is_dark else 0
        end = steps.mark(clock.now())
        if run and has_settled:  # so this one was played only to let its time pass
            del steps.steps[start.step :]
            run = run._replace(times=run.times + 1)
        else:
            run = _add_round(steps, run, _Run(start, end, 1), may_repeat=dark_rounds > 1)
        had_old_work, work = bool(old_work), _work(rehearsal)
        old_work = work if rounds.done == 1 else old_work & work
        if dark_rounds < 2:
            continue
        # Waits that are whole only for what came before the loop must not be so in every round.
        is_held = has_time and began < whole_until == steps.whole_until and rounds.round_s > 0
        has_settled |= (rounds.is_steady or dark_rounds >= _ROUNDS_TO_SETTLE) and not is_held
        if had_old_work and not old_work:  # so the next round may differ
            has_settled = False
        is_full = 2 * run.end.step - run.start.step >= MAX_STEPS  # after one more round
        if rounds.left and (is_full or (has_settled and not (old_work and has_time))):
            has_left_work, run = bool(old_work), run._replace(times=run.times + rounds.left)
            rounds.skip_the_rest()
            steps.resume(run.start)
    if run:
        _close(steps, run)
    steps.depth -= 1
    return has_left_work


def _add_round(steps: StepList, run: _Run | None, latest: _Run, *, may_repeat: bool) -> _Run:
    """Count the latest round as one more of a run if they are alike, or else begin a new run."""
    start, times, own = latest.start, 1, steps.steps[latest.start.step :]
    if run and may_repeat and _are_alike(steps.steps[run.start.step : start.step], own):
        del steps.steps[run.start.step : start.step]
        start, times = run.start, run.times + 1
    elif run:
        _close(steps, run)
        start = start._replace(step=len(steps.steps) - len(own))
    return _Run(start, latest.end._replace(step=len(steps.steps)), times)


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
