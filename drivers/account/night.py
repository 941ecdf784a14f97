"""What a bench has done since it opened, for someone who comes back to it in the morning."""

from collections import deque

import msgspec

from ..events import VERIFYING, Event, Note, Outcome, TestEnd
from .verdict import Finding, Findings

MOST_TESTS = 500  # of those that passed, and as many of the others


class NightReport(msgspec.Struct, frozen=True):
    """All that a night's verdict rests on."""

    tests: list[TestEnd]
    unlisted: int  # older tests, which only the record has
    findings: list[Finding]
    seen_through: int  # the tests and the runs of `verify` that came to their end
    cut_short: list[str]  # those that were stopped before it, as they were written
    running: list[str]  # commands whose work has an end, and has not reached it

    @property
    def has_verdict(self) -> bool:
        return bool(self.seen_through) and not (self.cut_short or self.running)


class Night:
    """Follows a bench's events. It asks more than a run: some test must have run its course."""

    def __init__(self) -> None:
        self._findings = Findings()
        self._tests = {passed: deque[TestEnd](maxlen=MOST_TESTS) for passed in (True, False)}
        self._ended = self._seen_through = 0
        self._cut_short = deque[str](maxlen=MOST_TESTS)
        self._judging: set[int] = set()  # open commands that are tests, or runs of `verify`

    def take(self, event: Event) -> None:
        if type(event) is TestEnd:
            self._tests[event.verdict == "pass"].append(event)
            self._ended += 1
            self._judging.add(event.command_id)
        elif type(event) is Note and event.code == VERIFYING:
            self._judging.add(event.command_id)
        elif type(event) is Outcome and event.command_id in self._judging:
            self._judging.remove(event.command_id)
            command = self._findings.open.get(event.command_id)
            if event.result != "stopped":
                self._seen_through += 1
            elif command and not command.endless:
                self._cut_short.append(command.text)
        self._findings.take(event)

    def report(self) -> NightReport:
        tests = sorted([*self._tests[True], *self._tests[False]], key=lambda end: end.t)
        running = [each.text for each in self._findings.open.values() if not each.endless]
        about = self._findings.all(), self._seen_through, list(self._cut_short), running
        return NightReport(tests, self._ended - len(tests), *about)
