"""CSV from logic analysers and oscilloscopes, also after a spreadsheet has had it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from ...profiles.errors import UsageError, quoted
from ...profiles.text import LENIENT
from .capture import MAX_LINE, Block, Capture, changed
from .csv_layout import ISO_TIME, find_layout

# With the hysteresis: low under 0.8 V and high over 1.4 V, which suits logic from 1.8 to 5 V.
THRESHOLD_V = 1.1
_HYSTERESIS = 0.3 / 1.1
_BLOCK_CHARACTERS = 1 << 19


class Csv(Capture):
    def __init__(
        self, path: Path, encoding: str, rate: float | None, threshold_v: float | None
    ) -> None:
        super().__init__(path)
        self._encoding = encoding
        self._threshold_v = threshold_v or THRESHOLD_V
        self._epoch: datetime | None = None
        with self._open() as file:
            layout = find_layout(iter(lambda: file.readline(MAX_LINE), ""), rate)
        if layout is None:
            raise self.bad(
                "it is not a capture that ledbench knows, or it has no samples",
                "Give a sigrok session, a VCD, or a CSV from sigrok, Saleae, Rigol or Siglent.",
            )
        self._layout = layout
        self.channels, self.timed, self.rate = layout.channels, layout.timed, layout.rate
        self.lists_changes = layout.lists_changes
        self.resolution_s = 1e-9
        if layout.time_column and not (self.rate or self.lists_changes):
            self._find_rate()

    def _find_rate(self) -> None:
        """A trace is evenly sampled, so times that were rounded can be counted out again."""
        first, last, rows, repeats = None, 0.0, 0, False
        for times, _, _ in self._tables([]):
            first = float(times[0]) if first is None else first
            last, rows = float(times[-1]), rows + len(times)
            repeats = repeats or not np.diff(times).all()
        if first is None or last <= first:
            return
        self.rate = (rows - 1) / (last - first)
        if repeats:
            # Three digits leave the two ends good to 0.5% of the larger.
            if max(abs(first), abs(last)) > 2 * (last - first):
                raise self._rounded()
            counted = {"time_column": False, "skip": True, "scale": 1 / self.rate, "offset": first}
            self._layout = replace(self._layout, **counted)

    def _rounded(self) -> UsageError:
        return self.bad("its times have been rounded", "Use the file as the instrument wrote it.")

    def blocks(self, wanted: Sequence[int]) -> Iterator[Block]:
        state, last = [True] * len(wanted), None
        for times, values, progress in self._tables(wanted):
            levels = np.zeros(len(times), np.uint64)
            for place, channel in enumerate(wanted):
                middle = self._threshold_v if self._layout.analog[channel] else 0.5
                if last is None:
                    state[place] = not values[0, place] < middle
                high = _schmitt(values[:, place], middle, state[place])
                state[place] = bool(high[-1])
                levels |= high.astype(np.uint64) << np.uint64(place)
            at = changed(levels, last)
            moved = levels[at][1:] ^ levels[at][:-1]
            if ((moved[1:] & moved[:-1] != 0) & (np.diff(times[at][1:]) == 0)).any():
                raise self._rounded()  # a pulse with no width
            last = int(levels[-1])
            yield Block(times[at], levels[at], float(times[-1]), progress)

    def _open(self) -> TextIO:
        return self.path.open(encoding=self._encoding, errors=LENIENT)

    def _tables(
        self, wanted: Sequence[int]
    ) -> Iterator[tuple[NDArray[np.float64], NDArray[np.float64], float]]:
        layout, size = self._layout, self.path.stat().st_size
        first = int(layout.time_column or layout.skip)
        # The last column is always read, so that a row that was cut short is noticed.
        columns = [0, *(first + channel for channel in wanted), first + len(self.channels) - 1]
        with self._open() as file:
            for _ in range(layout.first_line - 1):
                file.readline(MAX_LINE)
            number, rows, latest = layout.first_line, 0, -np.inf
            while text := file.read(_BLOCK_CHARACTERS) + file.readline(MAX_LINE):
                table = self._parse(text, columns, number)
                number += text.count("\n")
                if not len(table):
                    continue
                counts = table[:, 0] if layout.time_column else rows + np.arange(len(table))
                times = (counts * layout.scale + layout.offset).astype(np.float64)
                if not (np.isfinite(times).all() and (np.diff(times, prepend=latest) >= 0).all()):
                    raise self.bad(
                        "its times are damaged or run backwards", "Was it sorted or cut?"
                    )
                rows, latest = rows + len(table), times[-1]
                yield times, table[:, 1:-1], file.buffer.tell() / size

    def _parse(self, text: str, columns: list[int], first_line: int) -> NDArray[np.float64]:
        delimiter = self._layout.delimiter
        if delimiter == "," and '"' in text:
            text = re.sub(r'"([^",\n]*\d),(\d[^",\n]*)"', r"\1.\2", text)
        elif delimiter != ",":
            text = text.replace(",", ".").replace(delimiter, ",")
        lines = text.replace('"', "").replace("\xa0", " ").replace("\x1a", "").split("\n")
        if not any(lines):
            return np.empty((0, len(columns)))
        try:
            return np.loadtxt(lines, delimiter=",", usecols=columns, ndmin=2, comments=None)
        except ValueError:
            pass
        # Blank rows, X, dates, or a real fault that needs its line number.
        table: list[list[float]] = []
        for number, line in enumerate(lines, first_line):
            if line.strip(", \t"):
                cells = line.split(",")
                try:
                    table.append([self._number(cells[column].strip()) for column in columns])
                except (IndexError, ValueError, TypeError):
                    raise self.bad(
                        f"the row {quoted(line)} is cut short or not numbers", line=number
                    ) from None
        return np.array(table, np.float64).reshape(-1, len(columns))

    def _number(self, cell: str) -> float:
        if cell in ("X", "x"):
            return np.nan
        if not (iso := re.fullmatch(rf"({ISO_TIME})(\.\d+)?(.*)", cell)):
            return float(cell.replace("−", "-"))
        # Apart, because a datetime keeps microseconds only.
        whole = datetime.fromisoformat(iso[1] + iso[3])
        self._epoch = self._epoch or whole
        return (whole - self._epoch).total_seconds() + float(iso[2] or 0)


def _schmitt(values: NDArray[np.float64], middle: float, before: bool) -> NDArray[np.bool_]:
    """Between the thresholds, and where data is missing, a level stays as it was."""
    high = values > middle * (1 + _HYSTERESIS)
    decided = high | (values < middle * (1 - _HYSTERESIS))
    if decided.all():
        return high
    latest = np.maximum.accumulate(np.where(decided, np.arange(len(values)), -1))
    return np.where(latest < 0, before, high[latest])
