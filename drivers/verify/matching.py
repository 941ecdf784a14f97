"""The check that the outputs match, which also picks those that later checks light together."""

from collections.abc import Iterable
from math import inf
from statistics import fmean

from ...profiles.chip import mask_of
from ..events import Verdict
from ..units import milliamps
from .results import Quantity, judge
from .rivals import LOOSE_PERCENT
from .tester import ChipTester, LedCurrent, LevelCode


def check_matching(tester: ChipTester, working: dict[int, LedCurrent], level: LevelCode) -> None:
    limit = tester.profile.accuracy and tester.profile.accuracy.matching_percent
    alike = _most_alike(working, level, limit or LOOSE_PERCENT)
    tester.matched = mask_of(alike) & mask_of(tester.gains)
    if "matching" not in tester.result.pending:
        return
    verdict, message = _judge(tester, working, level, limit)
    if verdict == "fail":
        usual_ma = fmean(working[number].ma for number in alike)
        odd = (
            f"{tester.names(mask_of([number]))} is {100 * (current.ma / usual_ma - 1):+.0f}%"
            for number, current in working.items()
            if number not in alike
        )
        message = f"{' and '.join(odd)} from the others: {message}"
    tester.report("matching", verdict, message)


def _spread(currents: Iterable[LedCurrent]) -> tuple[float, float]:
    """How far the highest and the lowest are from their mean, and the error of that, in percent."""
    ordered = sorted(currents, key=lambda current: current.ma)
    low, high = ordered[0], ordered[-1]
    percent = 100 * (high.ma - low.ma) / (high.ma + low.ma)
    # In one mode the chip's own current is the same in both, so it only scales their difference.
    doubt_ma = high.noise_ma if low.mode == high.mode else low.error_ma + high.error_ma
    return percent, (100 * doubt_ma + 2 * percent * high.error_ma) / (high.ma + low.ma)


def _most_alike(working: dict[int, LedCurrent], level: LevelCode, limit: float) -> list[int]:
    """The most outputs that may match each other. Of two such sets, the nearer to the setting."""

    def may_match(numbers: list[int]) -> bool:
        percent, error = _spread(currents := [working[number] for number in numbers])
        return percent - error <= limit and len({current.mode for current in currents}) == 1

    def merit(numbers: list[int]) -> tuple[int, float]:
        return len(numbers), -abs(fmean(working[number].ma for number in numbers) - level.ma)

    rising = sorted(working, key=lambda number: (working[number].mode, working[number].ma))
    runs = (rising[first:end] for end in range(len(rising) + 1) for first in range(end))
    return max(filter(may_match, runs), key=merit, default=list[int]())


def _judge(
    tester: ChipTester, working: dict[int, LedCurrent], level: LevelCode, limit: float | None
) -> tuple[Verdict, str]:
    if len(working) < 2:
        return "unsure", "fewer than two outputs work"
    lowest, *_, highest = sorted(working, key=lambda number: working[number].ma)
    percent, error = _spread(working.values())
    # Each output was given the mode that suits it best, so even then a failure stands.
    if len({current.mode for current in working.values()}) > 1 and percent - error <= (
        limit or inf
    ):
        return "unsure", "the pump's mode differs between the outputs. Put the meter in the LEDs"
    spread = f"spread at {milliamps(level.ma)}"
    tester.note_quantity("matching", Quantity(spread, percent, "%", None, limit, error))
    ends = f"{tester.names(mask_of([lowest]))} lowest, {tester.names(mask_of([highest]))} highest"
    found = f"±{percent:.1f}% at {milliamps(level.ma)} ({ends}), known to {error:.1f}%"
    if limit is None:
        return "unsure", f"{found}; the limit is not known"
    return judge(percent, -100, limit, error), f"{found}; the limit is ±{limit:g}%"
