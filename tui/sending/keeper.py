"""`keep`: following the commands that the app gives, and writing them to a file."""

import os
import threading
from pathlib import Path

from ...drivers.bench.dry_run import dry_run
from ...drivers.bench.link import BenchLink
from ...drivers.chips.snapshot import BenchSnapshot
from ...drivers.commands.flow import Keep
from ...drivers.commands.registers import Confirm
from ...drivers.errors import LedbenchError, UsageError
from ...drivers.events import CommandGiven, Event, Note, warning
from ...drivers.files.writing import replacing
from ...drivers.keep.given_commands import GivenCommands, Submission
from ...drivers.records.recognise import is_record
from ...drivers.text.units import counted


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
        self._opened = link.snapshot()  # as `ledbench run` would find the bench
        self._before: BenchSnapshot | None = None  # the first of those commands
        self._confirmed: set[str] = set()  # by commands that were kept already
        link.stream.subscribe(self._take)

    def follow(self, request: int, submission: Submission) -> None:
        """Take note of a request's commands from now until `end`."""
        with self._lock:
            self._before = self._before or self._link.snapshot()
            self._commands.running[request] = submission

    def end(self, request: int) -> None:
        with self._lock:
            del self._commands.running[request]

    def write(self, keep: Keep, serial: int, now: BenchSnapshot) -> Note:
        """Write the commands from before this serial, and say so. If that fails, they all stay."""
        from ...drivers.keep.script import kept_script

        with self._lock:
            if any(each < serial for each in self._commands.running):
                raise UsageError("some commands are still running", "Keep them once they end.")
            given = self._commands.before(serial)
            meddled = set(self._commands.meddled)
            lost, earlier = self._commands.lost, (self._before or now).chips
        before = (*earlier, *now.chips[len(earlier) :])  # `detect` may have found more
        if not (lines := kept_script(given, before, keep.path, self._confirmed)):
            message = "There is nothing to keep: no new command has changed anything."
            return Note(self._link.now(), message, code="nothing-to-keep")
        gone = f"{counted(lost, 'older command')} did not fit, and only the record has them"
        check_file(keep)
        with replacing(keep.path) as file:
            file.writelines(f"{line}\n" for line in ([f"# {gone}.", *lines] if lost else lines))
        with self._lock:
            self._commands.forget(serial)
            self._before = now
        parts = (part.command for each in given for part in each.parts)
        self._confirmed |= {part.chip for part in parts if isinstance(part, Confirm)}
        count = sum(bool(line) and not line.startswith("#") for line in lines)
        message = f"kept {counted(count, 'command')} in {keep.path}"
        meddled &= {part.command.for_chip for each in given for part in each.parts}
        others = f"it lacks what another program did to {', '.join(sorted(meddled))} meanwhile"
        if doubt := gone if lost else self._refusal(keep.path) or (meddled and others):
            return warning(self._link.now(), "kept", f"{message}, but {doubt}")
        return Note(self._link.now(), message, code="kept")

    def _refusal(self, path: Path) -> str:
        """Why the script would not run on a bench that has just been opened, if it would not."""
        try:
            dry_run(self._opened, self._link.parser.script_file(path))
        except LedbenchError as error:
            return f"by itself it would be refused: {error}"
        return ""

    def _take(self, event: Event) -> None:
        with self._lock:
            if not isinstance(event, CommandGiven):
                self._commands.take(event)
            elif event.by == self._link.name:
                self._commands.begin(event)
