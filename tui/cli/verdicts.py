"""The verdict of a served bench's night, for someone who comes back with no screen."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...drivers.account.describe import line
from ...drivers.account.night import NightReport
from ...drivers.account.verdict import against, as_error
from ...drivers.serving.attached import AttachedBench
from ...drivers.text.units import counted
from .headless import running_tests

_MOST_LISTED = 20


class Verdicts(NamedTuple):
    lines: list[str]
    passed: bool


def ask_verdicts(bench: str | None, chips: Sequence[str], allowed: Collection[str]) -> Verdicts:
    """Every test's verdict, the problems, what still runs, and last the verdict of them all."""
    link = AttachedBench(bench, chips, "serve", only_asks=True)
    try:
        link.open()
        night = link.night()
        running = running_tests(link.snapshot(fresh=True), link.now())
    finally:
        link.close()
    problems = against(night.findings)
    lines = [f"The record has {counted(night.unlisted, 'older verdict')}."] * bool(night.unlisted)
    lines += map(line, sorted([*night.tests, *problems[:_MOST_LISTED]], key=lambda each: each.t))
    lines += (f"Not finished: {test}" for test in running)
    if findings := against(problems, allowed):
        lines.append(f"Not passed: {as_error(findings, '--allow {}')}")
    if not night.has_verdict:
        lines.append(f"There is no verdict, since {_why_none(night)}.")
    elif not findings:
        lines.append(f"Passed, with {counted(night.seen_through, 'test')} seen to the end.")
    return Verdicts(lines, night.has_verdict and not findings)


def _why_none(night: NightReport) -> str:
    if night.running:
        return f"`{night.running[0]}` is still running"
    if night.cut_short:
        return f"`{night.cut_short[0]}` was stopped"
    return "no test has run to its end on this bench"
