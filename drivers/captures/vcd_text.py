"""The text of a VCD of one-bit signals, made from whole arrays of changes."""

from functools import cache
from typing import TextIO

import numpy as np
from numpy.typing import NDArray
from vcd.writer import VCDWriter

Ticks = NDArray[np.int64]
Changes = NDArray[np.intp]  # each is twice its signal's number, plus the new level
_SPLIT = 10_000  # a tick's last four digits come from a table, and the others seldom change


class VcdText:
    """Writes a VCD. pyvcd does the header, but would take a microsecond for each change."""

    def __init__(self, out: TextIO, timescale: str, comment: str, levels: dict[str, int]) -> None:
        self.tick = 0  # of the last change that was given
        self._out = out
        self._vcd = VCDWriter(out, timescale, date="", comment=comment)
        self._signals = [
            self._vcd.register_var("ledbench", name, "wire", 1, level)
            for name, level in levels.items()
        ]
        # Each begins with the end of its tick's line, since numpy is quickest with four bytes.
        lines = [f"\n{level}{signal.ident}\n" for signal in self._signals for level in (0, 1)]
        self._lines = np.array(lines, np.bytes_)
        self._last = [2 * number + level for number, level in enumerate(levels.values())]
        self._stamped = 0

    def write(self, ticks: Ticks, changes: Changes) -> None:
        """Write changes that are in order. Any that is too late happens at the present tick."""
        if not len(ticks):
            return
        ticks, real = np.maximum(ticks, self.tick), self._real(changes)
        opening, self.tick = self.tick == 0, int(ticks[-1])
        if opening:
            at_zero = ticks == 0
            for change in map(int, changes[at_zero]):
                self._vcd.change(self._signals[change // 2], 0, change % 2)
            real &= ~at_zero
            if self.tick:
                self._vcd.flush()  # which ends the header
        if not real.all():
            ticks, changes = ticks[real], changes[real]
        if len(ticks):
            self._out.write(self._text(ticks, changes))
            self._stamped = int(ticks[-1])

    def close(self, tick: int) -> None:
        self._vcd.close(tick)

    def _real(self, changes: Changes) -> NDArray[np.bool_]:
        """Which changes give their signal a level that it did not have."""
        real, signals = np.empty(len(changes), np.bool_), changes >> 1
        for signal in np.flatnonzero(np.bincount(signals)).tolist():
            places = np.flatnonzero(signals == signal)
            own = changes[places]
            real[places] = own != np.concatenate(([self._last[signal]], own[:-1]))
            self._last[signal] = int(own[-1])
        return real

    def _text(self, ticks: Ticks, changes: Changes) -> str:
        """Format changes as VCD lines, in rows of one width whose NUL padding is then removed."""
        high = ticks // _SPLIT
        low = ticks - high * _SPLIT
        low[: np.searchsorted(high, 1)] += _SPLIT  # these have no leading zeros
        firsts = np.concatenate(([0], np.flatnonzero(high[1:] != high[:-1]) + 1))
        heads = np.array([b"#%d" % n if n else b"#" for n in high[firsts].tolist()], np.bytes_)
        layout = [("head", heads.dtype), ("tail", _tails().dtype), ("line", self._lines.dtype)]
        rows = np.empty(len(ticks), layout)
        table = rows.view(np.uint8).reshape(len(ticks), -1)
        rows["head"] = heads.repeat(np.diff(firsts, append=len(ticks)))
        rows["tail"], rows["line"] = _tails().take(low), self._lines.take(changes)
        again = np.flatnonzero(ticks == np.concatenate(([self._stamped], ticks[:-1])))
        table[again, : heads.itemsize + _tails().itemsize + 1] = 0
        return table.tobytes().replace(b"\0", b"").decode("ascii")


@cache
def _tails() -> NDArray[np.bytes_]:
    """The last digits of a tick: with leading zeros, and then without."""
    return np.array([form % n for form in (b"%04d", b"%d") for n in range(_SPLIT)], np.bytes_)
