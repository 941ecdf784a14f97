"""I2C edges to transfers. numpy finds the bits, so Python runs only once a transfer."""

from bisect import bisect_left
from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np

from .edges import Edges, Times
from .i2c import UNSEEN, Transfer

_KEPT_BITS = 9 << 16  # a clock that never stops must not fill memory


class Stray(NamedTuple):
    """Clocks that are in no transfer, or in one too short to have an address."""

    end: float
    clocks: int
    first: bool  # before any start or stop


class I2cDecoder:
    """Decodes I2C transfers from the edges of SCL and SDA, a block at a time."""

    def __init__(self) -> None:
        self._rose = self._fell = np.nan
        self._open: Transfer | None = None
        self._bits = b""
        self._clocks = 0  # since the last start or stop
        self._marked = False

    @property
    def in_transfer(self) -> bool:
        return self._open is not None

    def feed(self, scl: Edges, sda: Edges) -> list[Transfer | Stray]:
        """Take a block of edges, and return the transfers and stray clocks that end in it."""
        rises = scl.rises
        levels = np.searchsorted(sda.times, rises, "right") + sda.high & 1
        bits = (levels + ord("0")).astype(np.uint8).tobytes()
        # A start or a stop. Where both lines change in one sample the clock is what counts,
        # unless the bus is idle.
        before, after = (np.searchsorted(scl.times, sda.times, side) for side in ("left", "right"))
        was_high, falling = (before + scl.high) & 1 == 1, (np.arange(len(before)) & 1) != sda.high
        is_mark = was_high & (before == after)
        hasty: list[float] = sda.times[~was_high & (before != after) & falling].tolist()
        marks: list[float] = [*sda.times[is_mark].tolist(), inf]
        starts: list[bool] = [*falling[is_mark].tolist(), False]
        clocks: list[int] = [*np.searchsorted(rises, sda.times[is_mark]).tolist(), len(rises)]
        widths = self._widths(rises, scl.falls, clocks)
        shortest: list[list[float]] = np.fmin.reduceat(widths, [0, *clocks[:-1]]).tolist()
        found: list[Transfer | Stray] = []
        since, clock = -inf, 0
        for t, is_start, next_clock, own in zip(marks, starts, clocks, shortest, strict=True):
            if (
                hasty
                and not self._open
                and (n := bisect_left(hasty, since)) < len(hasty)
                and hasty[n] < t
            ):
                clock, skipped = int(np.searchsorted(rises, hasty[n])) + 1, clock
                self._clocks += clock - 1 - skipped
                self._mark(hasty[n], found, is_start=True)
                own = np.fmin.reduce(widths[clock + 1 : next_clock], initial=inf).tolist()
            self._clocks += next_clock - clock
            if (transfer := self._open) and clock < next_clock:
                low, high, period = own
                if low < transfer.low_s:
                    transfer.low_s = low
                if high < transfer.high_s:
                    transfer.high_s = high
                if period < transfer.period_s:
                    transfer.period_s = period
                self._bits = (self._bits + bits[clock:next_clock])[:_KEPT_BITS]
            if t < inf:
                self._mark(t, found, is_start=is_start)
            since, clock = t, next_clock
        return found

    def finish(self, t: float) -> list[Transfer | Stray]:
        found: list[Transfer | Stray] = []
        self._close(t, UNSEEN, found)
        return found

    def _mark(self, t: float, found: list[Transfer | Stray], *, is_start: bool) -> None:
        began = "Sr" if self._open else "S"
        if self._clocks:
            self._close(t, "Sr" if is_start else "P", found)
        self._open = Transfer(0, False, True, [], [], t, began=began) if is_start else None
        self._bits, self._clocks, self._marked = b"", 0, True

    def _close(self, t: float, ending: str, found: list[Transfer | Stray]) -> None:
        transfer, bits = self._open, self._bits
        if transfer is None or len(bits) < 8:
            if self._clocks > 1:
                found.append(Stray(t, self._clocks, not self._marked))
            return
        first, transfer.ack, data, acks = _parse(bits) if len(bits) > 64 else _parse_short(bits)
        transfer.address, transfer.read = first >> 1, bool(first & 1)
        transfer.data, transfer.acks, transfer.end, transfer.ending = data[:], acks[:], t, ending
        # A stop or a repeated start takes one more clock to set up.
        transfer.broken = self._clocks % 9 > 1
        found.append(transfer)

    def _widths(self, rises: Times, falls: Times, clocks: list[int]) -> Times:
        """The low, the high and the period before each rise of SCL, and a last row of inf."""
        rose, fell = np.append(self._rose, rises), np.append(self._fell, falls)
        self._rose, self._fell = rose[-1], fell[-1]
        fell = fell[np.searchsorted(falls, rises)]
        widths = np.full((len(rises) + 1, 3), inf)
        widths[:-1, 0] = rises - fell
        widths[:-1, 1] = fell - rose[:-1]
        widths[:-1, 2] = np.diff(rose)
        # What precedes a transfer's first clock belongs to its start.
        widths[clocks if self._bits else [0, *clocks]] = inf
        return widths


def _parse(bits: bytes) -> tuple[int, bool, list[int], list[bool]]:
    first, *data = (int(bits[n : n + 8], 2) for n in range(0, len(bits) - 7, 9))
    ack, *acks = [bit == ord("0") for bit in bits[8::9]] or [False]
    return first, ack, data, acks


_parse_short = lru_cache(4096)(_parse)
