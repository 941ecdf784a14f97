"""A meter's readings that are outside their band, and what it takes to show that the fault is gone.

A reading within its band is not enough: an open LED draws the right current while it is dark.
"""

from math import inf

from ..events import Measurement

_OVERLOAD_SHARE = 2.0


class WrongReadings:
    """Keeps how far the worst of some readings was out, to say what that fault would read now."""

    def __init__(self, first: Measurement) -> None:
        self.first, self.count = first, 0
        self._low_share = inf  # of the expected current
        self._high_share = self._excess_ma = 0.0
        self._levels_ma = inf, 0.0  # the least and the most that were expected of them
        self.add(first)

    def add(self, reading: Measurement) -> None:
        least, most = _set_ma(reading)
        self.count += 1
        self._levels_ma = min(least, self._levels_ma[0]), max(most, self._levels_ma[1])
        if (ma := reading.ma) is not None and ma < least:
            self._low_share = min(self._low_share, ma / least if least > 0 else 1.0)
            return
        share = inf if not most else _OVERLOAD_SHARE if ma is None else ma / most
        self._high_share = max(self._high_share, share)
        self._excess_ma = max(self._excess_ma, reading.error_ma + 1e4 if ma is None else ma - most)

    def is_disproved_by(self, reading: Measurement) -> bool:
        """Whether this reading is right, and would have been wrong with the same fault."""
        if reading.outside or not is_judged(reading) or reading.ma is None:
            return False
        (least, most), error = _set_ma(reading), reading.error_ma
        low, high = (reading.ma,) * 2 if reading.changing else (reading.least_ma, reading.most_ma)
        if self._low_share < inf:
            return self._low_share * most + error < (low or 0.0)
        scaled = inf if self._high_share == inf else self._high_share * least
        return min(scaled, least + self._excess_ma) - error > (high or 0.0)

    def is_at_their_level(self, reading: Measurement) -> bool:
        """Whether it expects what they did. If not, it may be of other LEDs."""
        least, most = _set_ma(reading)
        return most >= 0.95 * self._levels_ma[0] and least <= 1.05 * self._levels_ma[1]


def is_judged(reading: Measurement) -> bool:
    """Whether a reading was held against a band."""
    return reading.least_ma is not None and (reading.spanned or not reading.changing)


def _set_ma(reading: Measurement) -> tuple[float, float]:
    """The least and the most that the chip may have been set to during a reading."""
    if reading.changing:
        return reading.least_ma or 0.0, reading.most_ma or 0.0
    return reading.expected_ma or 0.0, reading.expected_ma or 0.0
