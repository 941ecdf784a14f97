"""A value that moves in steps, kept in bounded memory however long it goes on."""

from itertools import groupby

from .figure import Point

COLUMNS = 3144  # four to a pixel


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
        self._put(round((t - self._start) / self._column_s), (value,))
        while len(self._columns) > 2 * COLUMNS:
            columns, self._columns, self._column_s = self._columns, {}, 2 * self._column_s
            for column, values in sorted(columns.items()):
                self._put(column // 2, values)

    def runs(self, low: float, high: float, top: float) -> list[tuple[bool, list[Point]]]:
        """Its points from `low` to `high`, in runs that are known, or else are drawn at `top`."""
        steps: list[tuple[float, float | None]] = [(low, None)]
        for column, values in sorted(self._columns.items()):
            t = min(high, max(low, self._start + column * self._column_s))
            steps += [(t, value) for value in (steps[-1][1], *values)]
        steps.append((high, steps[-1][1]))
        runs = groupby(steps, lambda step: step[1] is not None)
        return [(known, [(t, top if v is None else v) for t, v in run]) for known, run in runs]

    def _put(self, column: int, values: tuple[float | None, ...]) -> None:
        known = [v for v in (*self._columns.get(column, ()), *values) if v is not None]
        self._columns[column] = (min(known), max(known), values[-1]) if known else (None,)
