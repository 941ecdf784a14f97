"""The verdicts of a served bench's tests, for someone who comes back with no screen."""

from collections.abc import Sequence
from typing import NamedTuple

from ...drivers.account.describe import line
from ...drivers.events import TestEnd
from ...drivers.serving.attached import AttachedBench
from ...drivers.serving.earlier_events import OLDER_OF_EACH_KIND
from .headless import running_tests


class Verdicts(NamedTuple):
    lines: list[str]
    all_passed: bool  # there was a test, none is running, and the last of each bank passed


def ask_verdicts(bench: str | None, chips: Sequence[str]) -> Verdicts:
    """The last verdict of each bank and flash, and the tests that still run."""
    hold = AttachedBench(bench, chips, "serve", screen=True)
    later: list[TestEnd] = []
    try:
        hold.open(lambda: [lambda event: later.append(event) if type(event) is TestEnd else None])
        running = running_tests(hold.snapshot(fresh=True), hold.now())
    finally:
        hold.close()
    ends = [*(event for event in hold.earlier if type(event) is TestEnd), *later]
    last = sorted({(end.chip, end.target): end for end in ends}.values(), key=lambda end: end.t)
    lines = [*map(line, last), *(f"Not finished: {test}" for test in running)]
    if may_lack_some := len(ends) >= OLDER_OF_EACH_KIND or bool(hold.lost):
        lines.append("There may be more verdicts, which only the record has.")
    passed = all(end.verdict == "pass" for end in last)
    return Verdicts(lines, bool(last) and passed and not (running or may_lack_some))
