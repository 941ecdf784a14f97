"""One line's changes as an array."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.float64]
NO_TIMES: Times = np.empty(0)


class Edges(NamedTuple):
    """A line's changes: it starts at the level `high`, and flips at each of `times`, in seconds."""

    high: bool
    times: Times = NO_TIMES

    @property
    def ends_high(self) -> bool:
        return self.high ^ bool(len(self.times) % 2)

    @property
    def rises(self) -> Times:
        return self.times[int(self.high) :: 2]

    @property
    def falls(self) -> Times:
        return self.times[int(not self.high) :: 2]

    def inverted(self) -> "Edges":
        return Edges(not self.high, self.times)

    def then(self, later: Times) -> "Edges":
        return Edges(self.high, np.concatenate((self.times, later)))

    def split(self, count: int) -> tuple["Edges", "Edges"]:
        """The first `count` edges, and the rest."""
        first = Edges(self.high, self.times[:count])
        return first, Edges(first.ends_high, self.times[count:])

    def split_at(self, t: float) -> tuple["Edges", "Edges"]:
        """The edges before `t`, and the rest."""
        return self.split(int(np.searchsorted(self.times, t)))
