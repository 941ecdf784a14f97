"""The one rule for status 0, which every subcommand and the end of a Python block go by.

A run passes only if its work was seen through, no problem came, and nothing is uncertain or lost.
Whatever speaks against that is a finding: a `Problem`, or a `Note` that is a warning.
"""

import threading
from collections.abc import Collection, Iterable
from math import inf

from msgspec.structs import replace

from ..errors import ExpectFailed
from ..events import (
    CANCELLED,
    OUTSIDE_BAND,
    ROUTINE,
    TEST_PROBLEM,
    Check,
    CommandGiven,
    Event,
    Note,
    Outcome,
    PatternStart,
    Problem,
    Spoiled,
    Write,
    warning,
)
from ..text.units import counted

Finding = Problem | Note
UNCERTAIN, NOT_DONE = "uncertain", "not-done"
CHECK = "check"
# A failed check, a broken limit of the bench file, an unsafe ending and a gap in a record.
_NEVER_EXCUSED = (CHECK, "limit", "unwired", "switched-off", "left-lit", "disk-full")
# These are results of one command's work. Any other problem is the whole bench's.
_OF_ONE_COMMAND = (TEST_PROBLEM, "pattern-cut", OUTSIDE_BAND, "unseen", "slow-bus")
_MOST_KEPT = 1000  # different messages; later ones are counted with another of their code
_MOST_TOLD = 5


def is_excusable(finding: Finding) -> bool:
    return not (finding.severe or finding.code in _NEVER_EXCUSED)


def against(
    findings: Iterable[Finding], allowed: Collection[str] = (), *, strict: bool = False
) -> list[Finding]:
    """The findings that keep a status from being 0. With `strict`, warnings do too."""
    return [
        each
        for each in findings
        if (strict or not each.warning) and not (each.code in allowed and is_excusable(each))
    ]


def as_error(findings: Collection[Finding], how_to_allow: str) -> ExpectFailed:
    """An error that names some findings. `how_to_allow` has `{}` in the place of a code."""
    firsts = list({each.code: each for each in reversed(list(findings))}.values())[::-1]
    firsts.sort(key=is_excusable)
    told = firsts[:_MOST_TOLD]
    cause = "\n".join(map(_in_words, told))  # a line each, since a message has its own semicolons
    if more := sum(each.count for each in findings) - len(told):
        cause += f"; and {more} more"
    if not all(map(is_excusable, findings)):
        return ExpectFailed(cause, "Mend the fault, and run it again.")
    ways = " ".join(dict.fromkeys(how_to_allow.format(each.code) for each in firsts))
    return ExpectFailed(cause, f"If that was expected, use {ways}.")


def _in_words(finding: Finding) -> str:
    text, chip = finding.message.rstrip("."), finding.chip
    text = f"{chip}: {text}" if chip and not text.startswith(chip) else text
    return f"{text} [{finding.code}]"


class Findings:
    """Gathers the findings from a stream of events, in memory that does not grow with it."""

    def __init__(self, by: str | None = None) -> None:
        """With `by`, it is for that one program: it leaves out what only concerns the commands of
        others, and the errors that the program got as replies.
        """
        self._by = by
        self.open: dict[int, CommandGiven] = {}  # the commands that have no outcome yet
        self._found: dict[tuple[str | None, str, int, str], Finding] = {}
        self._last_t: dict[tuple[str | None, str, int, str], float] = {}  # when each last came
        self._chips: set[str | None] = set()  # that its commands were for
        self._heard: set[tuple[str | None, str]] = set()
        self._lock = threading.Lock()

    def take(self, event: Event) -> None:
        if type(event) in ROUTINE and not (type(event) is Write and event.uncertain):
            return
        match event:
            case CommandGiven() if self._by in (None, event.by):
                self.open[event.id] = event
                self._chips.add(event.chip)
            case Outcome():
                command = self.open.pop(event.command_id, None)
                if event.raised and self._by is not None:
                    if command and event.result == "failed":
                        self._withdraw(command.id)
                elif event.result != "done" and (finding := self._of_outcome(event, command)):
                    self.add(finding)
            case Write():
                self.add(Problem(event.t, "a write is uncertain", event.chip, code=UNCERTAIN))
            case PatternStart(times=None) if command := self.open.get(event.command_id):
                self.open[command.id] = replace(command, endless=True)  # as `undo` may prove to be
            case Problem(answer=False):  # an answer's outcome speaks for it
                if event.code not in _OF_ONE_COMMAND or self._is_own(event):
                    self.add(event)
            case Note(warning=True) if self._is_own(event):
                self.add(event)
            case Spoiled() if self._is_own(event):  # it was sent again, or a problem follows
                self.add(warning(event.t, "spoiled", event.message, event.chip))
            case Check(verdict="fail") if self._is_own(event):
                about = f"{event.name} failed: {event.message}", event.chip
                self.add(Problem(event.t, *about, code=CHECK, command_id=event.command_id))
            case _:
                pass

    def add(self, finding: Finding) -> None:
        key = finding.chip, finding.code, finding.command_id, finding.message
        with self._lock:
            if len(self._heard) < _MOST_KEPT:
                self._heard.add((finding.chip, finding.message))
            if len(self._found) >= _MOST_KEPT and key not in self._found:
                key = finding.chip, finding.code, 0, f"{finding.severe} {finding.warning}"
                finding = replace(finding, command_id=0)
            self._last_t[key] = finding.t
            if first := self._found.get(key):
                finding = replace(first, count=first.count + finding.count)
            self._found[key] = finding

    def add_standing(self, problems: Iterable[Problem]) -> None:
        """Count the problems from before the program came, if they are on chips that it used."""
        for each in problems:
            if each.chip in self._chips and (each.chip, each.message) not in self._heard:
                self.add(each)

    def all(self, since: float = -inf) -> list[Finding]:
        with self._lock:
            return [each for key, each in self._found.items() if self._last_t[key] >= since]

    def drain(self) -> list[Finding]:
        with self._lock:
            found, self._found, self._last_t = self._found, {}, {}
        return list(found.values())

    def _withdraw(self, command_id: int) -> None:
        """Drop what a command's error stood for, but not a flash that was beyond its rating."""
        with self._lock:
            found = self._found.items()
            self._found = {k: n for k, n in found if n.command_id != command_id or n.severe}

    def _is_own(self, event: Event) -> bool:
        return self._by is None or not event.command_id or event.command_id in self.open

    def _of_outcome(self, outcome: Outcome, command: CommandGiven | None) -> Problem | None:
        by = command.by if command else outcome.by
        was_meant = bool(outcome.stopped_by) and outcome.stopper == by
        why = f": {outcome.message}" if outcome.message else ""
        if outcome.result == "dropped":
            # After an error, that error's own outcome is the finding.
            if was_meant or outcome.code != CANCELLED:
                return None
            return _severe(outcome, f"{counted(outcome.count, 'command')} never ran{why}", NOT_DONE)
        if not command:
            return None
        if outcome.result == "stopped":
            if was_meant or command.endless:
                return None
            who = f" by {outcome.stopper or 'the app'}" if outcome.stopped_by else why
            return _severe(outcome, f"`{command.text}` was stopped{who}", NOT_DONE)
        if outcome.result == "refused" and command.request and not command.within:
            return None  # a person or a Python program was told, and nothing was changed
        if outcome.code == ExpectFailed.code:  # whose message names it
            return _severe(outcome, outcome.message, outcome.code, command.chip)
        return _severe(outcome, f"`{command.text}` {outcome.result}{why}", outcome.code)


def _severe(event: Event, message: str, code: str, chip: str | None = None) -> Problem:
    finding = Problem(event.t, message, chip, code=code, severe=True, answer=True)
    return replace(finding, command_id=event.command_id)
