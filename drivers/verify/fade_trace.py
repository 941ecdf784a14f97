"""A fade as a meter saw it: when it ended, and the levels at which it stood still."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple


class TracePoint(NamedTuple):
    """One quick reading. Times count from the write that began the fade."""

    began: float
    ended: float
    ma: float


class Plateau(NamedTuple):
    ma: float
    first: TracePoint
    last: TracePoint


class Timing(NamedTuple):
    seconds: float
    error_s: float


@dataclass(frozen=True)
class FadeTrace:
    """The samples of one run of a fade, and the steady currents at its two ends."""

    points: Sequence[TracePoint]
    start_ma: float
    final_ma: float
    noise_ma: float  # the most by which two readings of one current differ
    stalled_s: float = 0.0  # how long the host stalled in the first write, which blurs time zero

    def length(self, last_step_ma: float) -> Timing | None:
        """The time until the current stays at its final value, or None if it never does."""
        near_ma = last_step_ma / 2
        short = [n for n, s in enumerate(self.points) if abs(s.ma - self.final_ma) > near_ma]
        if not short:
            return Timing(self.points[0].ended / 2, self.points[0].ended / 2 + self.stalled_s)
        if short[-1] + 1 == len(self.points):
            return None
        seconds, error_s = _between(self.points[short[-1]], self.points[short[-1] + 1])
        return Timing(seconds, error_s + self.stalled_s)

    @cached_property
    def plateaus(self) -> list[Plateau]:
        """The steady levels. Each needs two separate readings, since one may straddle a step."""
        runs: list[list[TracePoint]] = []
        for point in self.points:
            if runs and abs(point.ma - runs[-1][0].ma) <= self.noise_ma:
                runs[-1].append(point)
            else:
                runs.append([point])
        found: list[Plateau] = []
        for run in runs:
            ma = median(point.ma for point in run)
            if found and abs(ma - found[-1].ma) <= self.noise_ma:
                found[-1] = found[-1]._replace(last=run[-1])
            elif run[-1].began >= run[0].ended - 1e-9:
                found.append(Plateau(ma, run[0], run[-1]))
        return found

    def shortest_seen_s(self, *, surely: bool) -> float:
        """The shortest step that shows as a plateau, at the usual or else the worst sample gap."""
        gaps = [second.began - first.began for first, second in pairwise(self.points)]
        widths = [point.ended - point.began for point in self.points]
        pick = max if surely else median
        return pick(gaps or [self.points[0].ended]) + 2 * pick(widths)

    def period(self, steps: int) -> Timing | None:
        """The time of one step, averaged over at most the first `steps`. None with too few."""
        moments = [_between(old.last, new.first) for old, new in pairwise(self.plateaus)][:steps]
        if (count := len(moments) - 1) < 2:
            return None
        first, last = moments[0], moments[-1]
        seconds, error_s = last.seconds - first.seconds, first.error_s + last.error_s
        return Timing(seconds / count, error_s / count)


def count_steps(traces: Sequence[FadeTrace]) -> int:
    """Count a fade's steps over several runs, since a stall may hide a level in one of them."""
    noise_ma = max(trace.noise_ma for trace in traces)
    levels = [ma for t in traces for ma in (t.start_ma, t.final_ma, *(p.ma for p in t.plateaus))]
    return sum(high - low > noise_ma for low, high in pairwise(sorted(levels)))


def steady(points: Iterable[TracePoint]) -> tuple[float, float]:
    """The mean and the spread of readings of one current."""
    currents = [point.ma for point in points]
    return fmean(currents), max(currents) - min(currents)


def _between(before: TracePoint, after: TracePoint) -> Timing:
    return Timing((before.began + after.ended) / 2, (after.ended - before.began) / 2)
