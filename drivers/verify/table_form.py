"""The form in which a spreadsheet has saved the table of boards, and new rows in that form."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from math import isfinite

from ..errors import UsageError, quoted
from ..files.reading import detect_encoding
from ..text.printable import printable
from ..text.spreadsheet_cell import text_cell
from .board_rows import COLUMNS, NUMBER_COLUMNS, BoardRow

_DELIMITERS = ",;\t|"
_HEADING_LINES = 50  # within which the headings must come, below a `sep=` line or a title
_LONGEST_HEADINGS = 1 << 16  # characters; within the csv module's limit for one cell
_DECIMAL = re.compile(r"\s*-?\d*([.,])\d+\s*")
_SPELLED = {"→": "->", "Ω": "ohm", "−": "-"}  # signs in our messages that cp1252 lacks
# Without the mark, Excel would not read a new table as UTF-8.
_NEW_TABLE = "\ufeff" + ",".join(COLUMNS) + "\r\n"
_ANOTHER = "Name a new file, or a table that --results made and that was saved as CSV."


@dataclass(frozen=True)
class TableForm:
    """A table's bytes on each side of where new rows go, and how those must be written."""

    before: bytes
    after: bytes  # empty rows, below which new ones would be easy to miss
    encoding: str
    delimiter: str
    line_end: str
    decimal_mark: str
    places: dict[str, int]  # of our columns, among the user's
    width: int

    def require_can_hold(self, serial: str) -> None:
        """Refuse a serial that the encoding would change, since it must name one board."""
        try:
            serial.encode(self.encoding)
        except UnicodeEncodeError:
            cause = f"its encoding, {self.encoding}, cannot hold the serial {quoted(serial)}"
            raise UsageError(cause, "Save it as CSV in UTF-8.") from None

    def with_rows(self, rows: Iterable[BoardRow]) -> bytes:
        """The whole file with these rows added, and every old byte as it was."""
        out = io.StringIO()
        writer = csv.writer(out, delimiter=self.delimiter, lineterminator=self.line_end)
        for row in rows:
            cells = {place: self._cell(row.get(name)) for name, place in self.places.items()}
            writer.writerow(cells.get(place, "") for place in range(self.width))
        return self.before + out.getvalue().encode(self.encoding, "backslashreplace") + self.after

    def _cell(self, value: str | float | datetime | None) -> str:
        if isinstance(value, datetime):
            return value.isoformat(" ", "seconds")
        if isinstance(value, str):
            text = printable(value)
            if self.encoding == "cp1252":
                text = text.translate(str.maketrans(_SPELLED))
            return text_cell(text)
        if value is None or not isfinite(value):
            return ""
        digits = f"{round(value, 4) or 0:.4f}".rstrip("0").rstrip(".")  # never -0, nor 1e-05
        return digits.replace(".", self.decimal_mark)


def table_form(data: bytes) -> TableForm:
    """Work out a table's form from its bytes. An empty file is a new table."""
    text, encoding = _decoded(data)
    if not text.strip("\ufeff \r\n"):
        text, encoding = _NEW_TABLE, "utf-8"
    lines = io.StringIO(text, newline="").readlines()
    start, delimiter, headings = _find_headings(lines)
    if twice := [name for name in COLUMNS if headings.count(name) > 1]:
        raise UsageError(f"two columns are called {twice[0]}", "Give your own another heading.")
    places = {name: headings.index(name) for name in COLUMNS}
    mark, end = _read_rows(lines, start + 1, delimiter, [places[n] for n in NUMBER_COLUMNS])
    line_end = lines[start][len(lines[start].rstrip("\r\n")) :] or "\r\n"
    before, after = "".join(lines[:end]), "".join(lines[end:])
    if not before.endswith(("\r", "\n")):
        before += line_end
    head, tail = before.encode(encoding), after.encode(encoding)
    return TableForm(head, tail, encoding, delimiter, line_end, mark, places, len(headings))


def _decoded(data: bytes) -> tuple[str, str]:
    """Decode a table, keeping any byte-order mark, and name an encoding that adds no other."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise UsageError(
            "it is a workbook or an archive, not CSV", "Save it as CSV, and name that."
        )
    encoding = detect_encoding(data, "")
    if encoding in ("utf_16", "utf_32"):
        encoding += "_le" if data.startswith(b"\xff") else "_be"
    if encoding == "cp1252" and not data.decode("utf-8", "ignore").isascii():
        # Rows in cp1252 would spoil a table that is UTF-8 but for a stray byte.
        raise UsageError("it seems to mix UTF-8 with another encoding", "Save it as CSV in UTF-8.")
    return data.decode(encoding), encoding


def _find_headings(lines: Sequence[str]) -> tuple[int, str, list[str]]:
    """The index of the line of headings, its delimiter, and its headings in lower case."""
    fewest = list(COLUMNS)
    for index, line in enumerate(lines[:_HEADING_LINES]):
        for delimiter in _DELIMITERS:
            (cells,) = csv.reader([line.lstrip("\ufeff")[:_LONGEST_HEADINGS]], delimiter=delimiter)
            headings = [cell.strip().strip('"').lower() for cell in cells]
            if not (missing := [name for name in COLUMNS if name not in headings]):
                return index, delimiter, headings
            fewest = min(fewest, missing, key=len)
    if len(fewest) < len(COLUMNS) / 2:
        remedy = "Put back each heading that is missing, in any column, or name a new file."
        raise UsageError(f"it has no column called {' or '.join(fewest)}", remedy)
    raise UsageError("it is not a table of boards, as it lacks the headings of one", _ANOTHER)


def _read_rows(
    lines: Sequence[str], first: int, delimiter: str, numbers: Sequence[int]
) -> tuple[str, int]:
    """The decimal mark of the old rows, and the count of lines up to the last that is used."""
    reader = csv.reader(islice(lines, first, None), delimiter=delimiter, strict=True)
    marks, used = Counter[str](), first
    try:
        for cells in reader:
            if "".join(cells).strip(" \t\x1a"):
                used = first + reader.line_num
            if marks.total() < 200:  # enough to outvote a number that was typed in
                found = (_DECIMAL.fullmatch(cells[n]) for n in numbers if n < len(cells))
                marks.update(number[1] for number in found if number)
    except csv.Error:
        # New rows would vanish into a cell whose quote is open.
        cause = f"the row after line {used} has a stray quote, or is far too long"
        raise UsageError(cause, "Mend it in an editor, or name a new file.") from None
    usual = "," if delimiter == ";" else "."
    return marks.most_common(1)[0][0] if marks else usual, used
