"""A chip's lanes summed from one moment to another, over the time in which each was known."""

from collections.abc import Sequence
from operator import mul

from .lanes import UNKNOWN, Stretch

_ROUNDING_S = 1e-6


class LaneTotals:
    """Adds up stretches without rounding, so that one flash in a night still has a mean."""

    def __init__(self, start: float, end: float, lanes: int) -> None:
        self._start, self._end = start, end
        self.most = [UNKNOWN] * lanes
        self.area = [0.0] * lanes  # in µA or mV, times seconds
        self._known_s = [0.0] * lanes

    def add(self, stretches: Sequence[Stretch]) -> None:
        start, end = self._start, self._end
        within = [each for each in stretches if each.end > start and each.t < end]
        seconds = [min(end, each.end) - max(start, each.t) for each in within]
        figures = zip(*((each.least, each.most, each.mean) for each in within), strict=True)
        lanes = zip(*(zip(*each, strict=True) for each in figures), strict=True)
        for n, (least, most, mean) in enumerate(lanes):
            known = seconds
            if UNKNOWN in least:
                known = [s * (low != UNKNOWN) for s, low in zip(seconds, least, strict=True)]
            self.most[n] = max(self.most[n], *most)
            self.area[n] += sum(map(mul, mean, known))
            self._known_s[n] += sum(known)

    def mean(self, lane: int) -> float | None:
        """The mean while the lane was known, or None if it never was."""
        return self.area[lane] / known_s if (known_s := self._known_s[lane]) else None

    def unknown_s(self, lane: int) -> float:
        seconds = self._end - self._start - self._known_s[lane]
        return seconds if seconds > _ROUNDING_S else 0.0
