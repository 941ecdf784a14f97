"""Playing only as many rounds of a `repeat` as it takes to know the others."""

from collections.abc import Callable, Sequence

from msgspec.structs import replace

from ..bench.rehearsal import Rehearsal, Rounds
from ..commands.command import Line
from ..commands.flashes import Fire
from ..commands.flow import Block, Repeat, Wait
from .step_list import StepList
from .steps import TooLong
from .stored_rounds import StoredRounds

# A first round often has more to write, and a second may wait for a fade that the first began.
_ROUNDS_TO_SETTLE = 3


def play_loop(
    loop: Repeat,
    where: str,
    play: Callable[[Sequence[Line]], None],
    has_time: Callable[[], bool],
    steps: StepList,
    rehearsal: Rehearsal,
) -> bool:
    """Add a loop's steps, and return whether the time of those left out is only an estimate.

    While it `has_time`, a fade or a flash's rest that the rounds do not renew is played to its
    end, so that later commands do not wait for it again. With no time, two rounds must do.
    """
    clock, drivers = rehearsal.clock, rehearsal.bench.drivers.values()
    rounds, stored, body = Rounds(rehearsal, loop, where), StoredRounds(steps), loop.body
    dark_rounds = 0  # in a row, which began and ended with no flash, and so could be repeated
    old_work: set[object] = set()  # which has been under way since the first round
    has_settled = is_estimate = False
    while rounds.left:
        began_dark = not any(driver.is_flashing for driver in drivers)
        start, whole_until = steps.mark(clock.now()), steps.whole_until
        is_held = clock.now() < whole_until
        play(body)
        rounds.count_one()
        if rounds.done + rounds.left >= 2**32:
            raise TooLong
        if not rounds.left and rounds.done <= 2:  # which is smaller than the code for a loop
            break
        # A flash is played whole, so only the last round may end within one.
        flash_s, body = _wait_for_flash(loop, rehearsal) if rounds.left else (0.0, body)
        play([Line(Wait(flash_s), where)] if flash_s else [])
        is_dark = began_dark and not any(driver.is_flashing for driver in drivers)
        dark_rounds = dark_rounds + 1 if is_dark else 0
        end = steps.mark(clock.now())
        if has_settled and dark_rounds > 1:  # so it was played only to let its time pass
            stored.drop(start, end)
        else:
            stored.add(start, end, may_repeat=dark_rounds > 1)
        had_old_work = bool(old_work)
        if rounds.done == 1:
            old_work = _work(rehearsal)
        elif old_work:
            old_work &= _work(rehearsal)
        if dark_rounds < 2:
            continue
        # Waits that are whole only for what came before the loop must not be so in every round.
        is_held &= whole_until == steps.whole_until and rounds.round_s > 0
        has_settled |= (rounds.is_steady or dark_rounds >= _ROUNDS_TO_SETTLE) and not is_held
        if had_old_work and not old_work:  # so the next round may differ
            has_settled = False
        may_skip = stored.is_full or not has_time() or (has_settled and not old_work)
        if may_skip and (count := rounds.left - bool(flash_s)) > 0:
            is_estimate |= not rounds.is_steady
            stored.repeat(count)
            rounds.skip(count)
            steps.foresight.forget()  # a light may have ended in those rounds
    stored.close()
    return is_estimate


def _wait_for_flash(loop: Repeat, rehearsal: Rehearsal) -> tuple[float, Sequence[Line]]:
    """How long the next round would wait anyway for a lit flash, and its lines after that wait."""
    flashes = (driver.flash for driver in rehearsal.bench.drivers.values() if driver.flash)
    ends = [flash.pulse[1] for flash in flashes if flash.pulse]
    if not (ends and loop.body):
        return 0.0, loop.body
    seconds, (line, *others) = max(ends) - rehearsal.clock.now() + 0.001, loop.body
    if isinstance(first := line.command, Wait) and first.seconds >= seconds:
        return seconds, [replace(line, command=Wait(first.seconds - seconds)), *others]
    while isinstance(first, Block) and first.body:
        first = first.body[0].command
    return seconds if isinstance(first, Fire) else 0.0, loop.body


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
