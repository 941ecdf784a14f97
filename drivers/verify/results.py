"""What `verify` has found for one chip."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...profiles.bench import ChipSetup
from ..events import Check, Verdict

Point = tuple[float, float]
_ESSENTIAL = ("hears", "part")


def judge(value: float, least: float, most: float, error: float) -> Verdict:
    """A value that the meter's error could put on either side of a limit is unsure."""
    if least + error <= value <= most - error:
        return "pass"
    return "unsure" if least - error <= value <= most + error else "fail"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    return "fail" if "fail" in found else "unsure" if "unsure" in found else "pass"


class Series(NamedTuple):
    role: Literal["measured", "trace", "datasheet", "limit"]
    points: Sequence[Point]


class Plot(NamedTuple):
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series]


@dataclass
class Verification:
    """It fills as the checks run, so a run that was cut short can still be reported."""

    setup: ChipSetup
    meter: str
    simulated: bool
    checks: list[Check] = field(default_factory=list[Check])
    plots: list[Plot] = field(default_factory=list[Plot])
    not_tested: list[str] = field(default_factory=list[str])
    finished: bool = False

    @property
    def shortfalls(self) -> list[Check]:
        """The checks that keep the chip from passing."""
        return [
            check
            for check in self.checks
            if check.verdict == "fail" or (check.verdict == "unsure" and check.name in _ESSENTIAL)
        ]

    @property
    def passed(self) -> bool:
        return self.finished and not self.shortfalls


def summary(results: Sequence[Verification], *, finished: bool = True) -> str:
    counts = Counter(check.verdict for result in results for check in result.checks)
    if counts["fail"]:
        outcome = "FAILED"
    elif not (finished and results and all(result.finished for result in results)):
        outcome = "NOT FINISHED"
    elif not all(result.passed for result in results):
        outcome = "NOT VERIFIED"
    else:
        outcome = "no check failed" if counts["unsure"] else "passed"
    simulated = "SIMULATED: " * any(result.simulated for result in results)
    tally = f"{counts['pass']} pass, {counts['fail']} fail, {counts['unsure']} unsure"
    return f"{simulated}{outcome} ({tally})"
