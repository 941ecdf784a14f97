"""A value that moves in steps, kept in bounded memory however long it goes on."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TypeVar

from .figure import Point

COLUMNS = 3144  # four to a pixel
_UNKNOWN = None, None, None
_Step = TypeVar("_Step")


class StepSeries:
    """Keeps the lowest, highest and last value of each column of time. None is unknown."""

    def __init__(self, start: float, column_s: float) -> None:
        """Columns get twice as wide whenever there would be too many."""
        self._start, self._column_s = start, column_s
        self._columns: dict[int, tuple[float | None, ...]] = {}

    @property
    def peak(self) -> float:
        return max((v or 0.0 for values in self._columns.values() for v in values), default=0.0)

    def add(self, t: float, value: float | None) -> None:
        self._put(round((t - self._start) / self._column_s), value)
        while len(self._columns) > 2 * COLUMNS:
            columns, self._columns, self._column_s = self._columns, {}, 2 * self._column_s
            for column, values in sorted(columns.items()):
                for each in values:
                    self._put(column // 2, each)

    def runs(self, low: float, high: float, top: float) -> list[tuple[bool, list[Point]]]:
        """Its points from `low` to `high`, in runs that are known, or else are drawn at `top`."""
        steps: list[tuple[float, float | None]] = [(low, None)]
        for column, values in sorted(self._columns.items()):
            t = min(high, max(low, self._start + column * self._column_s))
            shown = (None,) if values == _UNKNOWN else values
            steps += [(t, value) for value in (steps[-1][1], *shown)]
        steps.append((high, steps[-1][1]))
        runs = groupby(steps, lambda step: step[1] is not None)
        return [(known, [(t, top if v is None else v) for t, v in run]) for known, run in runs]

    def _put(self, column: int, value: float | None) -> None:
        low, high, _ = self._columns.get(column, _UNKNOWN)
        if value is not None:
            low = value if low is None or value < low else low
            high = value if high is None or value > high else high
        self._columns[column] = low, high, value


def thinned(
    steps: Iterable[tuple[float, _Step]], start: float, column_s: float
) -> Iterator[tuple[float, _Step]]:
    """The steps without those that come again in the same column, since they change no series."""
    held: dict[int, tuple[float, _Step]] = {}
    current = 0
    for timed in steps:
        column = round((timed[0] - start) / column_s)
        if column != current or column > COLUMNS:  # from there on, the columns may get wider
            yield from held.values()
            held, current = {}, column
        held.pop(key := id(timed[1]), None)
        held[key] = timed
    yield from held.values()
