"""Telling whether one side does what the other does, only slower."""

from collections import deque
from math import inf
from typing import NamedTuple

_MOST_WAITING = 1000  # turns of one side that the other has yet to make


class _Slope(NamedTuple):
    """A rise or a fall of one output, from its first step to its last."""

    began: float
    ended: float
    value: float
    rising: bool


class _ClockRatios:
    """The factors by which the second side's times could be the first's, within the slack."""

    def __init__(self) -> None:
        self.least, self.most = 0.0, inf
        self.latest = (0.0, 0.0)

    def add(self, a: float, b: float, slack_s: float) -> None:
        if a > 0:
            self.least = max(self.least, (b - slack_s) / a)
            self.most = min(self.most, (b + slack_s) / a)
            self.latest = max(self.latest, (a, b))
        elif b > slack_s:
            self.most = -1.0

    @property
    def factor(self) -> float | None:
        """The likeliest factor. None if no factor fits, or if an equal pace does."""
        if self.least > self.most or self.least <= 1 <= self.most:
            return None
        return min(self.most, max(self.least, self.latest[1] / self.latest[0]))


class PaceFinder:
    """Pairs each output's rises and falls on the two sides in order, and compares their times."""

    def __init__(self, slack_s: float) -> None:
        self._slack_s = max(slack_s, 0.002)
        self._runs: dict[tuple[object, int], _Slope] = {}
        self._waiting: dict[tuple[object, int], deque[_Slope]] = {}
        # A chip's own fade keeps its length, so there only the starts are stretched.
        self._ends, self._starts = _ClockRatios(), _ClockRatios()
        self._alike = True

    def take(self, lane: object, side: int, t: float, value: float) -> None:
        run = self._runs.get((lane, side))
        if not self._alike or value == (old := run.value if run else 0.0):
            return
        if run and run.rising == (value > old):
            self._runs[lane, side] = _Slope(run.began, t, value, run.rising)
            return
        self._runs[lane, side] = _Slope(t, t, value, value > old)
        if run:
            self._pair(lane, side, run)

    def factor(self, *, both_whole: bool) -> float | None:
        """How many times longer the second side takes, if that is all the difference there is."""
        for (lane, side), run in self._runs.items():
            # The last run of a side that was cut may be unfinished, and so tells nothing.
            other = self._waiting.get((lane, 1 - side))
            if both_whole or not other or other[0].value == run.value:
                self._pair(lane, side, run)
        if not self._alike or (both_whole and any(self._waiting.values())):
            return None
        return self._ends.factor or self._starts.factor

    def _pair(self, lane: object, side: int, run: _Slope) -> None:
        if not (others := self._waiting.get((lane, 1 - side))):
            own = self._waiting.setdefault((lane, side), deque())
            own.append(run)
            self._alike &= len(own) < _MOST_WAITING
            return
        a, b = (others.popleft(), run) if side else (run, others.popleft())
        self._alike &= abs(a.value - b.value) < 1e-6
        self._ends.add(a.ended, b.ended, self._slack_s)
        self._starts.add(a.began, b.began, self._slack_s)
