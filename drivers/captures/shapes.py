"""What a line looks like, judged from its first edges."""

from dataclasses import dataclass, field, replace
from enum import Enum

import numpy as np

from ..wire.edges import Edges
from ..wire.i2c import Transfer
from ..wire.i2c_decoder import I2cDecoder
from ..wire.receiver import MAX_DATA_EDGES

MOST_EDGES = 4096
# Looser than any part's limits, so that a line with faults is still recognised.
_PULSE_S, _HOLD_S, _IDLE_S = 300e-6, 400e-6, 6e-3


class SignalShape(Enum):
    SEMPULSE = "SemPulse"
    INVERTED = "SemPulse through an inverter"
    PWM = "PWM or a clock"
    OTHER = ""


@dataclass
class FirstEdges:
    """Keeps enough of a line's beginning to tell its shape, and counts the rest."""

    edges: Edges = field(default_factory=lambda: Edges(True))
    count: int = 0

    def add(self, edges: Edges) -> None:
        if not self.count:
            self.edges = Edges(edges.high, edges.times[:MOST_EDGES].copy())
        elif self.count < MOST_EDGES:
            self.edges = self.edges.then(edges.times[: MOST_EDGES - self.count])
        self.count += len(edges.times)

    def inverted_if(self, inverted: bool) -> "FirstEdges":
        return replace(self, edges=self.edges.inverted()) if inverted else self

    @property
    def end(self) -> float:
        """The time up to which every edge is kept."""
        return float(self.edges.times[-1]) if self.count > MOST_EDGES else np.inf


def shape_of(edges: Edges, sample_s: float) -> SignalShape:
    if _has_writes(edges, sample_s):
        return SignalShape.SEMPULSE
    if _has_writes(edges.inverted(), sample_s):
        return SignalShape.INVERTED
    return SignalShape.PWM if frequency_of(edges, sample_s) else SignalShape.OTHER


def frequency_of(edges: Edges, sample_s: float) -> float | None:
    """The frequency of a line that repeats, at any duty, for longer than a train; else None."""
    for starts in (edges.rises, edges.falls):
        periods = np.diff(starts)
        if len(periods) < 10 or not (period := float(np.median(periods))):
            continue
        steady = abs(periods - period) <= 0.05 * period + sample_s * 1.01
        longest = np.diff(np.flatnonzero(np.concatenate(([True], ~steady, [True])))).max()
        if steady.mean() > 0.9 and (longest > 2 * MAX_DATA_EDGES or period > 2 * _PULSE_S):
            return 1 / float(periods[steady].mean())
    return None


def transfers_in(scl: FirstEdges, sda: FirstEdges) -> list[Transfer]:
    """The whole transfers that two lines begin with, if they are SCL and SDA."""
    end = min(scl.end, sda.end)
    found = I2cDecoder().feed(scl.edges.split_at(end)[0], sda.edges.split_at(end)[0])
    return [t for t in found if isinstance(t, Transfer) and not t.broken]


def _has_writes(edges: Edges, sample_s: float) -> bool:
    """Whether a line has trains of like pulses a hold apart, unlike a bus clock or a UART."""
    times = edges.times[int(not edges.high) :]
    falls, rises = times[: len(times) // 2 * 2 : 2], times[1::2]
    is_pulse = rises - falls < _IDLE_S
    falls, rises = falls[is_pulse], rises[is_pulse]
    if len(falls) < 2:
        return False
    lows, highs = rises - falls, falls[1:] - rises[:-1]
    usual = float(np.median(lows))
    alike = (lows > 0.6 * usual - sample_s * 1.01) & (lows < 1.6 * usual + sample_s * 1.01)
    ends = np.flatnonzero(highs > _HOLD_S)
    if usual > _PULSE_S or alike.mean() < 0.8 or not len(ends):
        return False
    counts, held = np.diff(ends + 1, prepend=0, append=len(lows)), highs[ends] < _IDLE_S
    paired = np.append(held, False) | np.append(False, held)
    if paired.mean() < 0.5 or (counts > MAX_DATA_EDGES).mean() > 0.25:
        return False
    whole = counts[:-1]  # the last may be cut
    repeats = len(counts) > 3 and (whole == whole[0]).all() and (held[1:] & held[:-1]).any()
    clocks_bytes = (whole % 8 == 0).all() or ((whole > 9) & np.isin(whole % 9, (1, 2))).all()
    return not (repeats or (clocks_bytes and (len(counts) > 2 or counts[0] > 11)))
