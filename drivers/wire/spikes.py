"""The filter on a chip's I2C inputs, which ignores very short pulses."""

import numpy as np

from .edges import NO_TIMES, Edges, Times


class SpikeFilter:
    """Removes spikes from one line, holding its newest edges until it knows if they begin one."""

    def __init__(self, width_s: float) -> None:
        self.width_s = width_s
        self._waiting = Edges(True)

    def feed(self, edges: Edges | None, end: float) -> tuple[Edges, Times]:
        """Give the filtered edges up to a spike's width before `end`, and the spikes' times."""
        if edges is None:
            edges = self._waiting
        elif len(self._waiting.times):
            edges = self._waiting.then(edges.times)
        times, spikes = edges.times, NO_TIMES
        close = np.diff(times) <= self.width_s
        if self.width_s and close.any():
            # Ringing makes a cluster of edges. An odd count is one real edge, and an even none.
            firsts = np.flatnonzero(np.concatenate(([True], ~close)))
            sizes = np.diff(firsts, append=len(times))
            spikes = times[firsts[sizes > 1]]
            edges = Edges(edges.high, times[(firsts + sizes - 1)[sizes % 2 == 1]])
        settled, self._waiting = edges.split_at(end - self.width_s)
        return settled, spikes
