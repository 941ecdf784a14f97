"""Analog traces: finding their two levels, their edges, and the pulses that fall short."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....profiles.parts import built_in_profiles
from ...wire.edges import Edges
from ..capture import MOST_LOGIC_V, Levels, Peaks
from .samples import Places, TimesAt

Voltages = NDArray[np.float32]
_DROPPED_BITS = 15  # of a float32, which leaves bins 0.4% wide at any voltage
_LEAST_SWING_V = 0.1
_LEAST_HIGH_V = 0.015  # 1.8 V through a 100× probe
_HYSTERESIS = 0.3 / 1.1  # of a given threshold


class Histogram:
    """Counts a channel's samples by voltage, in constant memory."""

    def __init__(self) -> None:
        self._counts = np.zeros(1 << 32 - _DROPPED_BITS, np.int64)

    def add(self, volts: Voltages) -> None:
        counts = np.bincount(volts.view(np.uint32) >> _DROPPED_BITS)
        self._counts[: len(counts)] += counts

    def span(self) -> float:
        values, _ = self._bins()
        return float(values[-1] - values[0]) if len(values) else 0.0

    def levels(self, scale: float) -> Levels | None:
        """The channel's low and high levels, or None if it only has noise.

        One write in millions of samples is enough to show them.
        """
        values, counts = self._bins()
        if not len(values):
            return None
        values, reached = values * scale, np.cumsum(counts)
        # The resting level is the narrowest band that holds a quarter of the samples.
        ends: Places = reached.searchsorted(reached - counts + int(reached[-1]) / 4)
        bands = values[ends[ends < len(values)]] - values[ends < len(values)]
        narrowest = int(np.lexsort((-counts[: len(bands)], bands))[0])
        rest = float(values[narrowest] + bands[narrowest] / 2)
        # Noise reaches as far each way, even in an 8-bit trace that mostly holds one code.
        each_way = min(rest - values.item(0), values.item(-1) - rest)
        least = min(_LEAST_SWING_V, 0.6 * rest) if rest > _LEAST_HIGH_V else _LEAST_SWING_V
        noise = max(10 * float(bands[narrowest]), 2.25 * each_way, least)
        noise = min(noise, max(1.0, abs(rest) / 3))
        away = np.where(abs(values - rest) > noise, values - rest, 0)
        if not away.any():
            return _faint_levels(values, counts)
        # A few real pulses outweigh any number of samples that are one code off.
        away[abs(away) < abs(away).max() / 4] = 0
        side = 1 if (away * counts).sum() > 0 else -1
        away, counts = away[away * side > 0] * side, counts[away * side > 0]
        far = away > _quantile(away, counts, 0.9) / 2  # without the samples on the edges
        return Levels(*sorted((rest, rest + side * _quantile(away[far], counts[far], 0.6))))

    def _bins(self) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        used = np.flatnonzero(self._counts)
        middles = (used << _DROPPED_BITS | 1 << _DROPPED_BITS - 1).astype(np.uint32)
        real = np.isfinite(middles.view(np.float32))
        values = middles[real].view(np.float32).astype(np.float64)
        order = np.argsort(values)
        return values[order], self._counts[used[real]][order]


def _faint_levels(values: NDArray[np.float64], counts: NDArray[np.int64]) -> Levels | None:
    """The levels of a line that rests high and drops to zero, which is no noise in any unit."""
    high = _quantile(values, counts, 0.5)
    if not (abs(values[0]) < high / 4 and values[-1] < 1.25 * high):
        return None
    at_a_level = (values > 0.85 * high) | (values < 0.15 * high)
    return Levels(values.item(0), high) if counts[at_a_level].sum() > 0.9 * counts.sum() else None


def _quantile(values: NDArray[np.float64], counts: NDArray[np.int64], share: float) -> float:
    order = np.argsort(values)
    reached = np.cumsum(counts[order])
    return float(values[order][np.searchsorted(reached, share * reached[-1])])


class Schmitt:
    """A comparator that keeps its level between its two thresholds, and where data is missing."""

    def __init__(self, down: float, up: float) -> None:
        self.down, self.up = down, up
        self._high: bool | None = None

    def crossings(self, values: NDArray[Any]) -> tuple[bool, Places]:
        """The level before these values, and where it changes."""
        if self._high is None:
            known = values[np.argmin(np.isnan(values))]
            self._high = not known < (self.down + self.up) / 2
        before = self._high
        zones = (values > self.up).view(np.int8) - (values < self.down).view(np.int8)
        places = np.concatenate(([0], np.flatnonzero(zones[1:] != zones[:-1]) + 1))
        places = places[zones[places] != 0]
        high = np.concatenate(([before], zones[places] > 0))
        self._high = bool(high[-1])
        return before, places[high[1:] != high[:-1]]


class _Extremes:
    """Finds each pulse's peak, across blocks. The first pulse is cut short, and so has none."""

    def __init__(self) -> None:
        self._least, self._most = np.float32(-np.inf), np.float32(np.inf)

    def peaks(
        self, volts: Voltages, before: bool, places: Places
    ) -> tuple[Voltages, NDArray[np.bool_]]:
        """The peaks of the pulses that end at these places, and whether each pulse was a high."""
        starts = np.concatenate(([0], places))
        least, most = np.fmin.reduceat(volts, starts), np.fmax.reduceat(volts, starts)
        if len(places) and places[0] == 0:
            least[0] = most[0] = np.nan
        least[0], most[0] = np.fmin(least[0], self._least), np.fmax(most[0], self._most)
        self._least, self._most = least[-1], most[-1]
        high = (np.arange(len(places)) % 2 == 0) == before
        return np.where(high, most[:-1], least[:-1]), high


class _Runts:
    """Finds pulses that go far enough for a chip to notice, but turn back before making an edge."""

    def __init__(self, schmitt: Schmitt, *, high: bool) -> None:
        self._schmitt, self.high = schmitt, high
        self._extremes = _Extremes()
        self._edges_when_left = -1

    def find(self, volts: Voltages, edges: Places, earlier_edges: int) -> tuple[Places, Voltages]:
        before, places = self._schmitt.crossings(volts)
        peaks, high = self._extremes.peaks(volts, before, places)
        # An edge in the very sample that leaves or returns counts as within the pulse.
        at_start = earlier_edges + np.searchsorted(edges, places, "left")
        at_end = earlier_edges + np.searchsorted(edges, places, "right")
        starts = np.concatenate(([self._edges_when_left], at_start))
        self._edges_when_left = int(starts[-1])
        runts = (high == self.high) & (starts[:-1] == at_end)
        return places[runts], peaks[runts]


class Slicer:
    """Turns one channel's volts into edges, and notes the pulses that a chip may misread."""

    def __init__(self, levels: Levels | None, threshold_v: float | None) -> None:
        self._runts: list[_Runts] = []
        self._extremes, self._edges = _Extremes(), 0
        self._judges = levels is not None and threshold_v is None
        if levels is None or threshold_v is not None:
            middle = threshold_v or 1.1
            self._schmitt = Schmitt(middle * (1 - _HYSTERESIS), middle * (1 + _HYSTERESIS))
            return
        limits = [profile.logic_v for profile in built_in_profiles()]
        self._low_v, self._high_v = min(v for v, _ in limits), max(v for _, v in limits)
        low, high = levels
        swing, top = high - low, high
        if low < high / 4 and high < MOST_LOGIC_V:
            # A chip switches near 1 V whatever the supply, so 3.3 V and 5 V are cut there too.
            low, top = min(low, 0.0), min(high, 2.2)
        down, up = low + 0.36 * (top - low), low + 0.64 * (top - low)
        self._schmitt = Schmitt(down, up)
        dip, bump = min(self._high_v, high - swing / 4), max(self._low_v, low + swing / 4)
        if dip > down:
            self._runts.append(_Runts(Schmitt(dip, max(dip + swing / 8, up)), high=False))
        if bump < up:
            self._runts.append(_Runts(Schmitt(min(bump - swing / 8, down), bump), high=True))

    def slice(self, volts: Voltages, times_at: TimesAt) -> tuple[Edges, Peaks | None]:
        before, places = self._schmitt.crossings(volts)
        edges = Edges(before, times_at(places))
        if not self._judges:
            return edges, None
        peaks, high = self._extremes.peaks(volts, before, places)
        short = np.where(high, peaks < self._high_v, peaks > self._low_v)
        found = [(places[short], peaks[short], high[short])]
        for finder in self._runts:
            at, reached = finder.find(volts, places, self._edges)
            found.append((at, reached, np.full(len(at), finder.high)))
        self._edges += len(places)
        at, reached, high = (np.concatenate(column) for column in zip(*found, strict=True))
        if not len(at):
            return edges, None
        order = np.argsort(at, kind="stable")
        counted = order < len(found[0][0])
        return edges, Peaks(times_at(at[order]), reached[order], high[order], counted)
