"""The check that the outputs match, which also picks those that later checks light together."""

from itertools import combinations
from statistics import fmean

from ...profiles.chip import mask_of
from ..events import Verdict
from ..text.units import milliamps
from .base_tester import LevelCode
from .results import Quantity, judge
from .rivals import LOOSE_PERCENT
from .tester import ChipTester, LedCurrent


def check_matching(tester: ChipTester, working: dict[int, LedCurrent], level: LevelCode) -> None:
    limit = tester.profile.accuracy and tester.profile.accuracy.matching_percent
    alike = _most_alike(working, level, limit or LOOSE_PERCENT)
    known = [number for number in alike if not working[number].mode_is_guess]
    tester.matched = mask_of(known or alike) & mask_of(tester.gains)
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


def _spread(pair: tuple[LedCurrent, LedCurrent]) -> tuple[float, float]:
    """How far two currents are from their mean, and the error of that, in percent."""
    low, high = sorted(pair, key=lambda current: current.ma)
    percent = 100 * (high.ma - low.ma) / (high.ma + low.ma)
    # In one mode the chip's own current is the same in both, so it only scales their difference.
    doubt_ma = high.noise_ma if low.mode == high.mode else low.error_ma + high.error_ma
    return percent, (100 * doubt_ma + 2 * percent * high.error_ma) / (high.ma + low.ma)


def _most_alike(working: dict[int, LedCurrent], level: LevelCode, limit: float) -> list[int]:
    """The largest set of outputs that may match. A tie goes to the set nearer to the setting."""

    def may_match(numbers: list[int]) -> bool:
        pairs = combinations((working[number] for number in numbers), 2)
        return all(percent - error <= limit for percent, error in map(_spread, pairs))

    def merit(numbers: list[int]) -> tuple[int, float]:
        return len(numbers), -abs(fmean(working[number].ma for number in numbers) - level.ma)

    rising = sorted(working, key=lambda number: working[number].ma)
    runs = (rising[first:end] for end in range(len(rising) + 1) for first in range(end))
    return max(filter(may_match, runs), key=merit, default=list[int]())


def _judge(
    tester: ChipTester, working: dict[int, LedCurrent], level: LevelCode, limit: float | None
) -> tuple[Verdict, str]:
    if len(working) < 2:
        return "unsure", "fewer than two outputs work"
    rising = sorted(working, key=lambda number: working[number].ma)
    # Two outputs in one mode are compared more finely, so the widest pair may not be the worst.
    spreads = {(a, b): _spread((working[a], working[b])) for a, b in combinations(rising, 2)}
    failed = [pair for pair, (p, error) in spreads.items() if limit and p - error > limit]
    lowest, highest = max(failed or spreads, key=lambda pair: sum(spreads[pair]))
    percent, error = spreads[lowest, highest]
    # A guessed mode is the one that matches best, so it may hide a failure but cannot cause one.
    if not failed and (guessed := [n for n, each in working.items() if each.mode_is_guess]):
        names = tester.names(mask_of(guessed))
        return "unsure", f"the pump's mode is not known for {names}. Put the meter in the LEDs"
    spread = f"spread at {milliamps(level.ma)}"
    tester.quantities["matching"] = Quantity(spread, percent, "%", None, limit, error)
    ends = f"{tester.names(mask_of([lowest]))} lowest, {tester.names(mask_of([highest]))} highest"
    found = f"±{percent:.1f}% at {milliamps(level.ma)} ({ends}), known to {error:.1f}%"
    if limit is None:
        return "unsure", f"{found}; the limit is not known"
    verdict, message = judge(percent, -100, limit, error), f"{found}; the limit is ±{limit:g}%"
    if verdict == "unsure" and working[lowest].mode != working[highest].mode:
        message += ". The pump's mode differs between them, so put the meter in the LEDs"
    return verdict, message
