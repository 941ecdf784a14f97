"""`keep`: following the commands that the app gives, and writing them to a file."""

import os
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import NamedTuple

from ...drivers.bench.dry_run import final_state
from ...drivers.bench.link import BenchLink
from ...drivers.bench.reply import Reply
from ...drivers.chips.chip_state import state_of
from ...drivers.chips.model import Model
from ...drivers.chips.snapshot import BenchSnapshot, BenchState, ChipSnapshot
from ...drivers.chips.state_words import pattern_words
from ...drivers.commands.command import Line
from ...drivers.commands.flow import Keep
from ...drivers.errors import LedbenchError, UsageError
from ...drivers.events import CommandGiven, Event, Note, warning
from ...drivers.files.writing import replacing
from ...drivers.keep.given_commands import GivenCommands, Submission
from ...drivers.records.recognise import is_record
from ...drivers.text.units import counted

_ENDLESS = "# `ledbench run` stops an endless pattern or test here, unless you add `wait 1min`."
_CLOSING = "# As the bench was when this was kept."


class KeptScript(NamedTuple):
    lines: list[str]
    doubt: str = ""  # why it may not do what the bench did
    serial: int = 0  # it has the commands of the requests before this one
    after: Future[Reply] | None = None  # with the state that they had led to


def check_file(keep: Keep) -> None:
    """Refuse a file that `keep` must not write."""
    path = keep.path
    if os.path.exists(path) and not os.path.isfile(path):
        remedy = "Name a file, and not a folder, a pipe or a device."
        raise UsageError(f"{path} is not an ordinary file", remedy)
    if is_record(path):
        raise UsageError(f"{path} is a record, and is never replaced", "Choose another name.")
    if os.path.lexists(path) and not keep.force:
        raise UsageError(f"{path} exists", "Choose another name, or add `force`.")


class Keeper:
    """Remembers the commands that were given since the last `keep`. Any thread may use it."""

    def __init__(self, link: BenchLink) -> None:
        self._link = link
        self._lock = threading.Lock()
        self._commands = GivenCommands(link.parser.chips)
        self._before: Future[Reply] | None = None  # with the state ahead of those commands
        link.stream.subscribe(self._take)

    def follow(self, request: int, submission: Submission) -> None:
        """Take note of a request's commands from now until `end`."""
        with self._lock:
            self._before = self._before or self._link.submit([], gives_state=True)
            self._commands.running[request] = submission

    def put_instead(self, run: str, line: Line, request: int) -> None:
        with self._lock:
            self._before = self._before or self._link.submit([], gives_state=True)
            self._commands.put_instead(run, line, request, self._link.now())

    def amend_unsent(self, line: Line) -> None:
        with self._lock:
            self._commands.amend_unsent(line)

    def end(self, request: int) -> None:
        with self._lock:
            del self._commands.running[request]

    def script(self, path: Path, serial: int, now: BenchSnapshot) -> KeptScript:
        """The script of the commands from before this serial, which ends as the bench is now."""
        from ...drivers.keep.script import kept_script

        with self._lock:
            if any(each < serial for each in self._commands.running):
                raise UsageError("some commands are still running", "Keep them once they end.")
            given, lost, before = self._commands.before(serial), self._commands.lost, self._before
            fades = self._commands.earlier_fades
        chips = {chip.setup.name: chip for chip in now.chips}
        start = _usable(before.result().state if before else None, chips)
        if not (lines := kept_script(given, start, self._link.parser.chips, path, fades)):
            return KeptScript([])
        gone = f"{counted(lost, 'older command')} did not fit, and only the record has them"
        after = self._link.submit([], gives_state=True)
        end = _usable(after.result().state, chips)
        try:
            lines, doubt = self._ending_as(lines, end, now, path), gone * bool(lost)
        except LedbenchError as error:
            doubt = f"by itself it would be refused: {error}"
        # A chip that only answers takes no write from a script that does not vouch for it.
        named = {line.split()[0].lower() for line in lines if line}
        unknown = [n for n, c in chips.items() if n in named and not state_of(c.model, {}, 0)]
        if unknown and not doubt:
            doubt = f"the state of {', '.join(unknown)} is unknown, so its light may be another"
        vouched = (
            n
            for n, c in chips.items()
            if c.presence == "answering" and n not in self._link.config.chips
        )
        confirms = [f"{n} confirm" for n in vouched if n in named and f"{n} confirm" not in lines]
        works = (
            a
            for c in now.chips
            for a in (*c.activity.patterns.values(), *c.activity.tests.values())
        )
        goes_on = any(work.times is None and not getattr(work, "for_s", None) for work in works)
        lines = [*[f"# {gone}."] * bool(lost), *confirms, *lines, *[_ENDLESS] * goes_on]
        return KeptScript(lines, doubt, serial, after)

    def write(self, keep: Keep, script: KeptScript) -> Note:
        """Write such a script, and say so. If that fails, its commands all stay."""
        lines, doubt = script.lines, script.doubt
        if not lines:
            message = "There is nothing to keep: no new command has changed anything."
            return Note(self._link.now(), message, code="nothing-to-keep")
        check_file(keep)
        with replacing(keep.path) as file:
            file.writelines(f"{line}\n" for line in lines)
        with self._lock:
            self._commands.forget(script.serial)
            self._before = script.after if self._commands else None
        count = sum(bool(line) and not line.startswith("#") for line in lines)
        message = f"kept {counted(count, 'command')} in {keep.path}"
        if doubt:
            return warning(self._link.now(), "kept", f"{message}, but {doubt}")
        return Note(self._link.now(), message, code="kept")

    def _ending_as(
        self, lines: list[str], end: BenchState, now: BenchSnapshot, path: Path
    ) -> list[str]:
        """Play the lines on a copy of the bench from power-on, and add what their light lacks."""
        from ...drivers.keep.light_lines import OPENING, closing_lines, has_phases_of

        parser, bench = (
            self._link.parser,
            BenchSnapshot("", True, tuple(map(_powered_on, now.chips))),
        )

        def played(lines: Sequence[str]) -> BenchState | None:
            return final_state(bench, parser.long_script(lines, str(path), path.parent))

        if not (state := played(lines)):
            return lines
        if not has_phases_of(state.states, end.states):  # they are started again below, in step
            banks = (bank for chip in end.states.values() for bank in chip.banks.values())
            endless = (each for bank in banks if (each := bank.pattern) and not each.times)
            again = {
                f"{each.chip} {pattern_words(parser.chips[each.chip], each)}" for each in endless
            }
            waits = (n for n, line in enumerate(lines) if "wait" in line.split()[:2])
            timed = max(waits, default=-1) + 1
            lines = lines[:timed] + [line for line in lines[timed:] if line not in again]
            lines = lines[2:] if lines[:2] == [OPENING, ""] else lines
            state = played(lines) or state
            return [*lines, *closing_lines(state, end, parser.chips)]
        closing = closing_lines(state, end, parser.chips)
        return [*lines, "", _CLOSING, *closing] if closing else lines

    def _take(self, event: Event) -> None:
        with self._lock:
            if not isinstance(event, CommandGiven):
                self._commands.take(event)
            elif event.by == self._link.name:
                self._commands.begin(event)


def _usable(state: BenchState | None, chips: Mapping[str, ChipSnapshot]) -> BenchState:
    """A state without the chips that take no write. A bench that has ended gives none."""
    own = {
        name: each
        for name, each in (state.states if state else {}).items()
        if chips[name].confirmed
    }
    return BenchState(0.0, own, state.rails if state else ())


def _powered_on(chip: ChipSnapshot) -> ChipSnapshot:
    return ChipSnapshot(chip.setup, Model.of(chip.setup, known=True))
