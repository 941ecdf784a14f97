"""I2C edges to transfers. numpy finds the bits, so Python runs only once a transfer."""

from bisect import bisect_left
from collections.abc import Iterator
from math import inf

import numpy as np
from numpy.typing import NDArray

from .i2c import Transfer

_KEPT_BITS = 9 << 16  # a clock that never stops must not fill memory


class Decoder:
    """Give it the changes a block at a time. What comes before the first start is skipped."""

    def __init__(self, scl: bool, sda: bool) -> None:
        self._scl, self._sda = scl, sda
        self._rose = self._fell = np.nan
        self._open: Transfer | None = None
        self._bits = b""

    def feed(
        self, times: NDArray[np.float64], scl: NDArray[np.bool_], sda: NDArray[np.bool_]
    ) -> Iterator[Transfer]:
        """The transfers that end in this block."""
        if not len(times):
            return
        was_scl, was_sda = np.append(self._scl, scl[:-1]), np.append(self._sda, sda[:-1])
        self._scl, self._sda = bool(scl[-1]), bool(sda[-1])
        rises, falls = np.flatnonzero(scl & ~was_scl), np.flatnonzero(~scl & was_scl)
        bits = (sda[rises] + np.uint8(ord("0"))).tobytes()
        widths = self._widths(times, rises, falls)
        # A start or a stop. Where both lines change in one sample the clock is what counts,
        # unless the bus is idle.
        marks = np.flatnonzero(scl & was_scl & (sda != was_sda))
        hasty: list[int] = np.flatnonzero(scl & ~was_scl & was_sda & ~sda).tolist()
        places: list[int] = [*marks.tolist(), len(times)]
        clocks: list[int] = [*np.searchsorted(rises, marks).tolist(), len(rises)]
        place = clock = 0
        for next_place, next_clock in zip(places, clocks, strict=True):
            if (
                self._open is None
                and (n := bisect_left(hasty, place)) < len(hasty)
                and hasty[n] < next_place
            ):
                self._start(float(times[hasty[n]]))
                clock = int(np.searchsorted(rises, hasty[n])) + 1
            if self._open and clock < next_clock:
                self._clock_in(self._open, bits[clock:next_clock], widths[clock:next_clock])
            if next_place < len(times):
                t = float(times[next_place])
                if ended := self.finish(t):
                    yield ended
                if not sda[next_place]:
                    self._start(t)
            place, clock = next_place, next_clock

    def finish(self, t: float) -> Transfer | None:
        transfer, self._open, bits = self._open, None, self._bits
        if transfer is None or len(bits) < 8:
            return None
        first, *transfer.data = (int(bits[n : n + 8], 2) for n in range(0, len(bits) - 7, 9))
        transfer.ack, *transfer.acks = [bit == ord("0") for bit in bits[8::9]] or [False]
        transfer.address, transfer.read, transfer.end = first >> 1, bool(first & 1), t
        return transfer

    def _start(self, t: float) -> None:
        self._open, self._bits = Transfer(0, False, start=t), b""

    def _widths(
        self, times: NDArray[np.float64], rises: NDArray[np.intp], falls: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        """For each rise of SCL: the low, the high and the whole period before it."""
        rose, fell = np.append(self._rose, times[rises]), np.append(self._fell, times[falls])
        self._rose, self._fell = rose[-1], fell[-1]
        fell = fell[np.searchsorted(falls, rises)]
        return np.column_stack([rose[1:] - fell, fell - rose[:-1], np.diff(rose)])

    def _clock_in(self, transfer: Transfer, bits: bytes, widths: NDArray[np.float64]) -> None:
        # What precedes a transfer's first clock belongs to its start.
        low, high, period = widths[0 if self._bits else 1 :].min(axis=0, initial=inf).tolist()
        transfer.low_s = min(transfer.low_s, low)
        transfer.high_s = min(transfer.high_s, high)
        transfer.period_s = min(transfer.period_s, period)
        self._bits = (self._bits + bits)[:_KEPT_BITS]
