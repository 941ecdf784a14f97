"""Finding edges in logic samples."""

from collections.abc import Callable, Container
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...wire.edges import Edges, Times

Places = NDArray[np.intp]
TimesAt = Callable[[Places], Times]  # gives the times of a block's rows; few are ever needed


def counted_times(first: int, rate: float, start: float = 0.0) -> TimesAt:
    return lambda places: (places + first) / rate + start


class PackedSamples:
    """Finds the edges in words that have a bit for each channel, and keeps them until `take`."""

    def __init__(self, bits: dict[int, int], unwanted: Container[int]) -> None:
        self.changes = 0
        self._bits, self._unwanted = bits, unwanted  # by channel
        self._taken: int | None = None  # the word before the changes that are kept
        self._last = 0
        self._first = True
        self._has_other_traffic = False
        self._words: list[NDArray[Any]] = []
        self._times: list[Times] = []

    def add(self, words: NDArray[Any], times_at: TimesAt) -> None:
        if self._has_other_traffic:  # masking costs a pass, but a clock would cost far more
            mask = sum(self._wanted().values())
            words, self._last = words & words.dtype.type(mask), self._last & mask
        if self._taken is None:
            self._taken = self._last = int(words[0])
        places = np.flatnonzero(words[1:] != words[:-1]) + 1
        if self._last != int(words[0]):
            places = np.concatenate(([0], places))
        self._last, self.changes = int(words[-1]), self.changes + len(places)
        self._words.append(words[places])
        self._times.append(times_at(places))

    def take(self) -> dict[int, Edges]:
        after, times = np.concatenate(self._words), np.concatenate(self._times)
        word, before, first, bits = after.dtype.type, self._taken or 0, self._first, self._wanted()
        self._words, self._times, self._taken = [], [], self._last
        self._first, self.changes = False, 0
        flipped = after ^ np.concatenate(([word(before)], after[:-1]))
        moved = int(np.bitwise_or.reduce(flipped))
        self._has_other_traffic |= bool(moved & ~sum(bits.values()))
        return {
            channel: Edges(bool(before & bit), times[flipped & word(bit) != 0])
            for channel, bit in bits.items()
            if first or moved & bit
        }

    def _wanted(self) -> dict[int, int]:
        return {n: 1 << bit for n, bit in self._bits.items() if n not in self._unwanted}
