"""A table's rows as arrays of numbers, also after a spreadsheet has had them."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....errors import UsageError, quoted
from .cells import CELL_UNIT, ISO_TIME, MISSING, NUMBER, TRUTHS, cells
from .headings import to_float, unit_of
from .numbers import PlainRows

Columns = list[NDArray[np.float64]]
_MOST_FOOTER_LINES = 100
# A blank row or two is only spacing. Where rows count the time, more of them are missing samples.
_BLANK_RUN = re.compile(r'(?m)(?:^[ \t\r,;"]*+\n){3,}+(?=[ \t,;"]*[-+.\d])')


class RowParser:
    """Parses a table's rows, and counts its lines so that an error can name one."""

    def __init__(
        self, name: str, delimiter: str, columns: Sequence[int], radixes: dict[int, int], line: int
    ) -> None:
        self.footer: list[tuple[int, str]] = []  # lines of text since the last row
        self.rows_are_time = False
        self.has_units = False  # in its cells
        self._name, self._delimiter, self._columns = name, delimiter, list(columns)
        self._converters = {column: _in_radix(radix) for column, radix in radixes.items()}
        self._plain = None if radixes or delimiter == " " else PlainRows(delimiter, columns)
        self._line = line
        self._epoch: datetime | None = None
        self._unfinished: tuple[int, str] | None = None  # a short row: an error unless it is last
        self.half_written = ""  # the last row, if it was cut off

    def parse_plain(self, chunk: bytes) -> Columns | None:
        """Parse whole lines the quick way. Returns None unless they hold only decimal numbers."""
        pending = self.footer or self._unfinished
        if pending or not self._plain or (table := self._plain.parse(chunk)) is None:
            return None
        self._line += len(table)
        return list(table.T)

    def parse(self, text: str) -> Columns:
        """Parse whole lines into columns, with nan for missing data."""
        if self.rows_are_time:
            missing = self._delimiter.join(["x"] * (self._columns[-1] + 1)) + "\n"
            text = _BLANK_RUN.sub(lambda run: missing * run[0].count("\n"), text)
        lines, first = text.split("\n"), self._line
        self._line += len(lines) - 1
        row_by_row = self.footer or self._unfinished or self.has_units
        table = None if row_by_row else self._quickly(text, lines)
        if table is None:
            rows = [row for n, line in enumerate(lines, first) if (row := self._row(n, line))]
            table = np.array(rows, np.float64).reshape(-1, len(self._columns))
        return list(table.T)

    def _quickly(self, text: str, lines: list[str]) -> NDArray[np.float64] | None:
        delimiter = self._delimiter
        if '"' in text or (delimiter != "," and "," in text):
            if delimiter == ",":
                text = re.sub(r'"([^",\n]*\d),(\d[^",\n]*)"', r"\1.\2", text)
            else:
                text = text.replace(",", ".")
            lines = text.split("\n")
        if not text or text.isspace():
            return None
        converters: Any = self._converters or None
        try:
            return np.loadtxt(
                lines,
                delimiter=None if delimiter == " " else delimiter,
                usecols=self._columns,
                converters=converters,
                ndmin=2,
                comments=None,
                quotechar='"',
            )
        except ValueError:
            return None  # blank rows, X, dates, or a real fault that needs its line number

    def _row(self, number: int, line: str) -> list[float] | None:
        plain = self._delimiter != " " and '"' not in line
        row = line.split(self._delimiter) if plain else cells(line, self._delimiter)
        own = [row[n].strip(" \t\r\xa0\x1a") for n in self._columns if n < len(row)]
        if not any(own):
            return None
        try:
            values = [self._number(n, cell) for n, cell in zip(self._columns, own, strict=False)]
        except (ValueError, TypeError):
            values = []
            if not re.match(r"[-+−.\d]", own[0]):
                self.footer.append((number, line))
                if self._unfinished or len(self.footer) > _MOST_FOOTER_LINES:
                    raise self._damaged(*(self._unfinished or self.footer[0])) from None
                return None
        if self.footer or self._unfinished:
            raise self._damaged(*(self._unfinished or self.footer[0]))
        if len(values) == len(self._columns):
            return values
        self._unfinished = number, line
        if len(values) != 1:  # a Keysight's last row has only a time
            self.half_written = line
        return None

    def is_half_written(self, last: str, before: list[str]) -> bool:
        """Whether a row with no line end has less in its last cell than the rows before it had."""
        if self.footer:
            return False
        place = self._columns[-1]
        own, *others = (
            (cells(line, self._delimiter)[place:] or [""])[0] for line in (last, *before)
        )
        return len(own) < min((len(cell) for cell in others if cell), default=0) and (
            not own or all(re.search(r"\d[.,]\d|\d ?[A-Za-z]", cell) for cell in others if cell)
        )

    def _damaged(self, number: int, line: str) -> UsageError:
        cause = f"the row {quoted(line.strip())} is cut short or not numbers"
        return UsageError(cause, "Export the capture again.", f"{self._name}:{number}")

    def _number(self, column: int, cell: str) -> float:
        if cell.lower() in MISSING:
            return np.nan
        if cell.lower() in TRUTHS:
            return TRUTHS.index(cell.lower())
        if convert := self._converters.get(column):
            return convert(cell)
        if self.has_units and (found := re.fullmatch(rf"({NUMBER}) ?({CELL_UNIT})", cell)):
            return to_float(found[1]) * (unit_of(found[2], "s") or unit_of(found[2], "V") or 1)
        if len(cell) < 19 or not (iso := re.fullmatch(rf"({ISO_TIME})([.,]\d+)?(.*)", cell)):
            return to_float(cell)
        # The fraction of a second is added apart, because a datetime keeps only microseconds.
        whole = datetime.fromisoformat(iso[1] + iso[3])
        self._epoch = self._epoch or whole
        return (whole - self._epoch).total_seconds() + to_float(iso[2] or "0")


def _in_radix(radix: int) -> Callable[[str], float]:
    def convert(cell: str) -> float:
        cell = cell.strip().lower()
        own = 16 if cell.startswith("0x") else radix
        return to_float(cell) if own == 10 else float(int(cell[:40], own))

    return convert
