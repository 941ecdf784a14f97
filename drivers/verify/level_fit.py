"""Fitting one gain to a sweep of codes, without the bad ones, and judging each code by it."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from ..events import Verdict
from ..meters.expected import QUIESCENT_DOUBT
from .results import judge
from .tester import LedCurrent

LEAST_POINTS = 3
_LEAST_SHARE = 1 / 3  # of the codes, that must agree on a gain; a stuck bit spoils half of them
_LEAST_TOLERANCE = 0.02  # of a code's current, where its neighbours are closer than twice this
_LEAST_RISE = 0.25  # of the step between two codes


class SweepPoint(NamedTuple):
    code: int
    set_ma: float  # of all the lit outputs together
    current: LedCurrent


class Residual(NamedTuple):
    """How far one code's current is from the fitted gain, and how far it may be."""

    point: SweepPoint
    ma: float
    most_ma: float
    error_ma: float
    verdict: Verdict

    @property
    def share(self) -> float:
        """How much of its limit the code uses."""
        return abs(self.ma / (self.most_ma or 1))


class Fit(NamedTuple):
    gain: float
    gain_error: float  # apart from the meter's own
    residuals: list[Residual]
    has_gain: bool = True  # whether enough codes agree on it

    @property
    def points(self) -> list[SweepPoint]:
        return [residual.point for residual in self.residuals]

    @property
    def bad(self) -> list[SweepPoint]:
        return [residual.point for residual in self.residuals if residual.verdict == "fail"]

    @property
    def good(self) -> list[SweepPoint]:
        return [residual.point for residual in self.residuals if residual.verdict != "fail"]


def fit_codes(points: Sequence[SweepPoint], *, at_supply: bool) -> Fit:
    """Fit the gain to the codes that agree on one, and judge every code by it."""
    whole = _fit(points, points, at_supply)
    if not whole.bad and _conducting(points):
        return whole
    kept = _agreeing(points)
    while len(kept) >= max(LEAST_POINTS, _LEAST_SHARE * len(points)):
        fit = _fit(points, kept, at_supply)
        if not (bad := [r for r in fit.residuals if r.verdict == "fail" and r.point in kept]):
            return fit
        kept.remove(max(bad, key=lambda residual: residual.share).point)
    errors_ma = [point.current.error_ma for point in points]
    return Fit(1.0, 0.0, _judge(points, 1.0, 0.0, errors_ma), has_gain=False)


def _conducting(points: Sequence[SweepPoint]) -> list[SweepPoint]:
    """The points at which current surely flows."""
    return [p for p in points if p.set_ma and p.current.ma > p.current.error_ma]


def _agreeing(points: Sequence[SweepPoint]) -> list[SweepPoint]:
    """The largest set of codes that fit the gain measured at a single code."""
    errors_ma = [point.current.error_ma for point in points]
    gains = sorted((p.current.ma / p.set_ma for p in _conducting(points)), key=lambda g: abs(g - 1))
    fits = (Fit(gain, 0.0, _judge(points, gain, 0.0, errors_ma)) for gain in gains)
    return max((fit.good for fit in fits), key=len, default=list[SweepPoint]())


def _fit(points: Sequence[SweepPoint], kept: Sequence[SweepPoint], at_supply: bool) -> Fit:
    """Fit a gain to `kept` by least squares. At the supply, an offset takes the chip's own draw."""
    xs, ys = [p.set_ma for p in kept], [p.current.ma for p in kept]
    own_ma = [p.current.quiescent_ma for p in kept]
    x0, y0, own0 = (fmean(values) if at_supply else 0.0 for values in (xs, ys, own_ma))

    def error_ma(point: SweepPoint) -> float:
        return point.current.noise_ma + QUIESCENT_DOUBT * abs(point.current.quiescent_ma - own0)

    squares = sum((x - x0) ** 2 for x in xs)
    gain = sum((x - x0) * (y - y0) for x, y in zip(xs, ys, strict=True)) / squares
    gain_error = sum(abs(p.set_ma - x0) * error_ma(p) for p in kept) / squares
    return Fit(gain, gain_error, _judge(points, gain, y0 - gain * x0, [*map(error_ma, points)]))


def _judge(
    points: Sequence[SweepPoint], gain: float, offset_ma: float, errors_ma: Sequence[float]
) -> list[Residual]:
    """Judge each code: it must be nearer its own current than a neighbour's, and above the last."""
    gaps = [gain * (high.set_ma - low.set_ma) for low, high in pairwise(points)]
    found: list[Residual] = []
    for n, (point, error_ma) in enumerate(zip(points, errors_ma, strict=True)):
        ma = point.current.ma - offset_ma - gain * point.set_ma
        most_ma = max(min(gaps[max(0, n - 1) : n + 1]) / 2, _LEAST_TOLERANCE * gain * point.set_ma)
        found.append(Residual(point, ma, most_ma, error_ma, judge(ma, -most_ma, most_ma, error_ma)))
    for n, gap in enumerate(gaps):
        low, high = found[n : n + 2]
        below, above = low.point.current, high.point.current
        # Of the chip's own current, only what differs between two neighbours is in doubt.
        doubt_ma = QUIESCENT_DOUBT * abs(above.quiescent_ma - below.quiescent_ma)
        most_rise_ma = gap + high.ma - low.ma + below.noise_ma + above.noise_ma + doubt_ma
        if most_rise_ma < _LEAST_RISE * gap and "fail" not in (low.verdict, high.verdict):
            worse = n + (abs(high.ma) > abs(low.ma))
            found[worse] = found[worse]._replace(verdict="fail")
    return found
