"""Finding edges in logic samples."""

from collections.abc import Callable, Container
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...wire.edges import Edges, Times

Places = NDArray[np.intp]
TimesAt = Callable[[Places], Times]  # of rows in a block; most rows' times are never needed


def counted_times(first: int, rate: float, start: float = 0.0) -> TimesAt:
    return lambda places: (places + first) / rate + start


class PackedSamples:
    """Words with a bit for each channel. Owns the last, from which the next block goes on."""

    def __init__(self, bits: dict[int, int]) -> None:
        self._bits = bits  # by channel
        self._last: int | None = None

    def edges(
        self, words: NDArray[Any], times_at: TimesAt, unwanted: Container[int]
    ) -> dict[int, Edges]:
        bits = {channel: 1 << bit for channel, bit in self._bits.items() if channel not in unwanted}
        word, mask = words.dtype.type, sum(bits.values())
        if mask.bit_count() < 8 * words.itemsize:
            words = words & word(mask)
        first = self._last is None
        last = int(words[0]) if self._last is None else self._last & mask
        self._last = int(words[-1])
        places = np.flatnonzero(words[1:] != words[:-1]) + 1
        if last != int(words[0]):
            places = np.concatenate(([0], places))
        after = words[places]
        flipped = after ^ np.concatenate(([word(last)], after[:-1]))
        moved, times = int(np.bitwise_or.reduce(flipped)), times_at(places)
        return {
            channel: Edges(
                bool(last & bit), times if moved == bit else times[flipped & word(bit) != 0]
            )
            for channel, bit in bits.items()
            if first or moved & bit
        }
