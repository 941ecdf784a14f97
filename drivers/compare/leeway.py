"""Comparing with `--drift` and `--tolerance`, and finding the values with which two sides pass."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, floor, log10

from ..events import Fade
from .comparison import Comparison
from .lanes import MOST_TOLERANCE
from .side import Side

MOST_DRIFT = 0.05


@dataclass(frozen=True)
class Leeway:
    """How far two sides may be apart. The tolerance and the drift are fractions."""

    slack_s: float
    tolerance: float = 0.0
    drift: float = 0.0

    @property
    def options(self) -> str:
        shares = {"--drift": self.drift, "--tolerance": self.tolerance}
        return " ".join(
            f"{name} {share * 100:.10f}".rstrip("0").rstrip(".") + "%"
            for name, share in shares.items()
            if share
        )


def best_comparison(a: Side, b: Side, leeway: Leeway) -> Comparison:
    """The comparison to report. With a drift, it is at the pace that fits the sides best."""
    first = Comparison(a, b, leeway.slack_s, leeway.tolerance)
    if not leeway.drift or first.run(to_the_end=True):
        return first
    likeliest = None
    for trial in _at_other_paces(first, leeway):
        if trial.run():
            return trial
        likeliest = likeliest or trial
    return (likeliest if likeliest and first.pace.is_off else first).afresh()


def leeway_to_pass(done: Comparison, given: Leeway) -> Leeway | None:
    """More leeway with which sides that failed are the same, if that is all that they need."""
    if done.is_same or any(side.doubts for side in done.sides):
        return None
    tolerances = {given.drift: done.tolerance_needed}  # for each drift
    likeliest = done.pace.estimates[:1] if done.pace.is_off else []
    drifts = _drifts([*likeliest, done.pace_to_last], given)
    for drift in drifts:
        for trial in _at_other_paces(done, Leeway(given.slack_s, MOST_TOLERANCE, drift)):
            if trial.run() and trial.tolerance_needed < tolerances.get(drift, 1.0):
                tolerances[drift] = trial.tolerance_needed
                if trial.tolerance_needed <= given.tolerance:
                    return replace(given, drift=drift)
                break
            drifts += [each for each in _drifts([trial.pace_to_last], given) if each not in drifts]
    drift = min(tolerances, key=lambda each: (round(tolerances[each], 6), each))
    if tolerances[drift] > MOST_TOLERANCE:
        return None
    return Leeway(given.slack_s, ceil(tolerances[drift] * 100 - 1e-7) / 100, drift)


def _drifts(factors: list[float | None], given: Leeway) -> list[float]:
    """The drifts that are worth a trial: each factor's, to two figures, and the next above it."""
    drifts = list[float]()
    for factor in filter(None, factors):
        if 0 < (share := max(factor, 1 / factor) - 1) < 1.2 * MOST_DRIFT:
            unit = 10.0 ** (floor(log10(share)) - 1)
            steps = round(share / unit), ceil(share / unit)
            drifts += (max(given.drift, min(MOST_DRIFT, round(n * unit, 12))) for n in steps)
    return list(dict.fromkeys(drifts))


def _at_other_paces(done: Comparison, leeway: Leeway) -> Iterator[Comparison]:
    """Trials at the paces that the lights show, then at one that fits the last `wait` too.

    The caller runs each before it takes the next.
    """
    least, to_last = 1 - leeway.drift, done.pace_to_last
    factors = dict.fromkeys(min(max(each, least), 1 / least) for each in done.pace.estimates)
    for trial in _trials(done, leeway, list(factors)):
        yield trial
        to_last = to_last or trial.pace_to_last
    if to_last and least <= to_last <= 1 / least:
        yield from _trials(done, leeway, [to_last])


def _trials(done: Comparison, leeway: Leeway, factors: list[float]) -> Iterator[Comparison]:
    a, b = (replace(side, pace=1.0) for side in done.sides)
    pairs = [(a, replace(b, pace=1 / each)) for each in factors]
    # A chip's own fade keeps its length, so it matters which side's clock is corrected.
    if any(side.recording.summary.counts[Fade] for side in (a, b)):
        pairs += [(replace(a, pace=each), b) for each in factors]
    for sides in pairs:
        yield Comparison(*sides, leeway.slack_s, leeway.tolerance, done.pace)
