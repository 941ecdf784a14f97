"""The account of a bench: an id for each command, and one outcome when its work has ended."""

from collections import Counter, defaultdict
from collections.abc import Callable, Generator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from msgspec.structs import replace

from ..commands.command import Command, Line, Trait
from ..errors import DiskFull, ExpectFailed, LedbenchError, Refused, UsageError
from ..events import (
    ROUTINE,
    CommandGiven,
    CommandResult,
    Emit,
    Event,
    Outcome,
    Write,
    is_trouble,
    is_warning,
)


@dataclass(eq=False, slots=True)
class Entry:
    """A command that has had its turn, and how it stands. It is `done` unless noted otherwise."""

    id: int
    command: Command
    by: str  # who asked; the program that opened the bench has no name
    endless: str  # what it has running with no end, in words
    holds: int = 1  # its turn and its timers, of which the last to go ends it
    has_written: bool = False
    result: CommandResult = "done"
    message: str = ""
    code: str = ""
    stopped_by: int = 0
    stopper: str = ""
    counts_against: bool = False  # its asker's next verdict

    def fail(self, code: str, message: str) -> None:
        """Note a failure. A test's or a pattern's also fails its asker's next verdict."""
        self.result, self.code, self.message, self.stopped_by = "failed", code, message, 0
        self.counts_against = Trait.CYCLES in self.command.traits

    def end_by(self, error: LedbenchError) -> None:
        """Note an error of its own turn, of which its asker is told at once."""
        self.fail(error.code, error.cause)
        self.counts_against = False
        is_refusal = isinstance(error, Refused | UsageError) and not isinstance(error, DiskFull)
        if is_refusal and not self.has_written:
            self.result = "refused"

    def stop(self, stopper: "Entry | None", code: str = "", message: str = "") -> None:
        """Note that another command, or with None an ending, has cut it short."""
        if self.result == "done":
            self.result, self.code, self.message = "stopped", code, message
            self.stopped_by, self.stopper = (stopper.id, stopper.by) if stopper else (0, "")


class Account:
    """Marks each event with the command that caused it, and gives each command its outcome."""

    def __init__(self, now: Callable[[], float], emit: Emit) -> None:
        self.current: Entry | None = None  # whose work is in hand
        self._now, self._emit = now, emit
        self._ids = count(1)
        self._released: dict[Entry, None] = {}
        # By asker, until a reply has told of them. None stands for the bench's own.
        self._troubles = Counter[str | None]()
        self._failures = defaultdict[str, dict[str | None, str]](dict)  # the first of each chip
        self._overruns = defaultdict[str, list[str]](list)

    def emit(self, event: Event) -> None:
        entry, kind = self.current, type(event)
        if entry:
            event = replace(event, command_id=entry.id)
            entry.has_written |= kind is Write
        if kind not in ROUTINE and (is_trouble(event) or is_warning(event)):
            self._troubles[entry and entry.by] += 1
        self._emit(event)

    @contextmanager
    def acting_for(self, entry: Entry | None) -> Generator[None]:
        interrupted, self.current = self.current, entry
        try:
            yield
        finally:
            self.current = interrupted

    def begin(self, line: Line, by: str, within: Entry | None, request: int) -> Entry:
        """Give a command its id and its turn, which holds it open until `release`."""
        self.settle()
        command, number, outer = line.command, next(self._ids), within.id if within else 0
        about = line.text, command.for_chip, by, line.where, number, outer, request
        self._emit(CommandGiven(self._now(), *about, bool(command.endless)))
        self.current = Entry(number, command, by, command.endless)
        return self.current

    def release(self, entry: Entry) -> None:
        entry.holds -= 1
        if not entry.holds:
            self._released[entry] = None

    def settle(self) -> None:
        """Give an outcome to each command that nothing holds open any more."""
        if not self._released:
            return
        released, self._released = self._released, {}
        for entry in released:
            if entry.holds:
                continue
            if entry.counts_against:
                self._failures[entry.by].setdefault(entry.command.for_chip, entry.message)
            about = entry.result, entry.message, entry.code, entry.stopped_by, entry.stopper
            self._emit(Outcome(self._now(), *about, command_id=entry.id))

    def drop(self, commands: int, by: str, message: str, stopper: Entry | None) -> None:
        """Give one outcome to commands whose turn will never come."""
        about = (
            "dropped",
            message,
            "",
            stopper.id if stopper else 0,
            stopper.by if stopper else "",
            commands,
            by,
        )
        self._emit(Outcome(self._now(), *about, command_id=next(self._ids)))

    def overrun(self, entry: Entry | None, message: str) -> None:
        """Note that a command's flash has outlasted its rating."""
        self._overruns[entry.by if entry else ""].append(message)
        if entry and Trait.CYCLES not in entry.command.traits:
            entry.fail("long-flash", message)  # a test counts it among its own problems

    def troubles(self, by: str) -> int:
        """How many problems, warnings and stray readings this asker and the bench have had."""
        return self._troubles[by] + self._troubles[None]

    def take_overruns(self, by: str) -> list[str]:
        return self._overruns.pop(by, [])

    def require_passed(self, by: str) -> None:
        """Raise, once, for this asker's tests and patterns that did not come through."""
        if failures := self._failures.pop(by, None):
            cause = "; ".join(failures.values())
            raise ExpectFailed(cause, "Mend the fault, and run the test again.")

    def forget(self, by: str) -> None:
        """Drop what was kept for a program that has gone."""
        self._troubles.pop(by, None)
        self._failures.pop(by, None)
