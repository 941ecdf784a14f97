"""A chip's running tests, and the verdicts of those that have ended, as notes for its pane."""

from collections.abc import Iterable, Iterator, Sequence

from ...drivers.chips.snapshot import ChipSnapshot, RunningTest
from ...drivers.events import TestEnd
from ...drivers.text.units import counted, shown_name
from .text import ALARM, GOOD, PICKED, PLAIN, Span

_VERDICTS = {"fail": ("FAILED", ALARM), "pass": ("passed", GOOD), "stopped": ("stopped", PLAIN)}
_BASES = {
    "measured": "checked with the meter",
    "read": "read back",
    "simulated": "simulated",
    "sent": "not checked",
}


def count_words(test: RunningTest) -> str:
    return f"{test.count}/{test.times}" if test.times else f"{test.count}×"


def running_notes(
    chip: ChipSnapshot, now: float, rows: int, chosen: RunningTest | None
) -> list[Span]:
    """A note for each test. If the rows are too few, the last stands for all the rest."""
    tests = list(chip.activity.tests.values())
    if len(tests) <= rows:
        return [_one(chip, test, now) for test in tests]
    tests.sort(key=lambda test: (test != chosen, not test.problems))
    own, rest = tests[: rows - 1], tests[rows - 1 :]
    lead = f"{len(rest)} {'more ' if own else ''}tests: {sum(test.count for test in rest)}×"
    return [*(_one(chip, test, now) for test in own), _note(lead, rest, now)]


def verdict_notes(chip: ChipSnapshot, verdicts: Iterable[TestEnd]) -> Iterator[Span]:
    """A note for each kind of verdict, the failures first."""
    ended = [end for end in verdicts if end.target not in chip.activity.tests]
    for verdict, (word, style) in _VERDICTS.items():
        if not (ends := [end for end in ended if end.verdict == verdict]):
            continue
        names = ", ".join(_name(chip, end.target) for end in ends)
        problems = sum(end.problems for end in ends)
        parts = [f"{sum(end.done for end in ends)} done"]
        parts += [counted(problems, "problem")] if problems else []
        parts += dict.fromkeys(_BASES[end.basis] for end in ends)
        yield f"{'! ' if style == ALARM else ''}test {word} on {names}: {', '.join(parts)}", style


def _name(chip: ChipSnapshot, target: str) -> str:
    return shown_name(chip.setup, target)


def _one(chip: ChipSnapshot, test: RunningTest, now: float) -> Span:
    return _note(f"test {_name(chip, test.target)}: {count_words(test)}", [test], now)


def _note(lead: str, tests: Sequence[RunningTest], now: float) -> Span:
    problems = sum(test.problems for test in tests)
    parts = [lead, counted(problems, "problem")]
    times = [left for test in tests if (left := test.left_s(now)) is not None]
    if len(times) == len(tests):
        parts.append(f"~{_clock(max(times))} left")
    if seen := [ma for test in tests for ma in (test.least_ma, test.most_ma) if ma is not None]:
        parts.append(f"{max(0.0, min(seen)):.1f}-{max(seen):.1f} mA")
    elif len(tests) == 1 and tests[0].is_endless:
        parts.append(f"~{tests[0].cycle_s:.2f} s a cycle")
    return (f"! {', '.join(parts)}", ALARM) if problems else (", ".join(parts), PICKED)


def _clock(seconds: float) -> str:
    """A time in one unit, which is short and seldom needs repainting."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
