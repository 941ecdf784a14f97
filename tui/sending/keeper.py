"""`keep`: following the commands that the app gives, and writing them to a file."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from pathlib import Path

from ...drivers.bench.dry_run import dry_run
from ...drivers.bench.link import CANCELLED, BenchLink, Failure, Reply
from ...drivers.chips.snapshot import BenchSnapshot
from ...drivers.commands import kinds
from ...drivers.errors import UsageError
from ...drivers.events import CommandGiven, Event, Note, warning
from ...drivers.files.writing import replacing
from ...drivers.keep.given_commands import GivenCommands, Submission
from ...drivers.records.recognise import is_record
from ...drivers.text.units import counted


def check_file(keep: kinds.Keep) -> None:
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
    """Owns the commands that were given since the last `keep`. Any thread may use it."""

    def __init__(self, link: BenchLink) -> None:
        self._link = link
        self._lock = threading.Lock()
        self._commands = GivenCommands(link.parser.chips)
        self._opened = link.snapshot()  # as `ledbench run` would find the bench
        self._before: BenchSnapshot | None = None  # the first of those commands
        self._confirmed: set[str] = set()  # by commands that were kept already
        link.stream.subscribe(self._take)

    def follow(
        self,
        submission: Submission,
        submit: Callable[[], Future[Reply]],
        when_ended: Callable[[Failure | None], None],
    ) -> Future[Reply]:
        """Submit commands, and call `when_ended` once their last event has been delivered."""
        link = self._link
        with self._lock:
            self._before = self._before or link.snapshot()
            self._commands.running.append(submission)

        def end(t: float, failure: Failure | None) -> None:
            cancelled = bool(failure and failure.code == CANCELLED)
            with self._lock:
                failed = bool(failure) and not cancelled
                self._commands.end(submission, t, failed=failed, cancelled=cancelled)
            when_ended(failure)

        def replied(reply: Future[Reply]) -> None:
            if not reply.exception():  # or else the bench has crashed, and the app is ending
                t, failure = link.now(), reply.result().failure
                link.stream.then(lambda: end(t, failure))

        reply = submit()
        reply.add_done_callback(replied)
        return reply

    def write(self, keep: kinds.Keep, serial: int, now: BenchSnapshot) -> Note:
        """Write the commands from before this serial, and say so. If that fails, they all stay."""
        from ...drivers.keep.script import kept_script

        with self._lock:
            if any(each.serial < serial for each in self._commands.running):
                raise UsageError("some commands are still running", "Keep them once they end.")
            given = [each for each in self._commands.given if each.serial < serial]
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
        parts = (part.command for each in given for part in each.inner or [each])
        self._confirmed |= {part.chip for part in parts if isinstance(part, kinds.Confirm)}
        count = sum(bool(line) and not line.startswith("#") for line in lines)
        message = f"kept {counted(count, 'command')} in {keep.path}"
        if doubt := gone if lost else self._refusal(keep.path):
            return warning(self._link.now(), "kept", f"{message}, but {doubt}")
        return Note(self._link.now(), message, code="kept")

    def _refusal(self, path: Path) -> str:
        """Why the script would not run on a bench that has just been opened, if it would not."""
        try:
            dry_run(self._opened, self._link.parser.script_file(path))
        except UsageError as error:
            return f"by itself it would be refused: {error}"
        return ""

    def _take(self, event: Event) -> None:
        if isinstance(event, CommandGiven) and event.by != self._link.name:
            event = CommandGiven(event.t, "")  # another program's, which matches none of ours
        with self._lock:
            self._commands.take(event)
