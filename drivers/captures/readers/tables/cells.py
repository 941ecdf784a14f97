"""Finding the block of numbers in a table, whatever stands above or beside it."""

import csv
import re
from collections import Counter
from itertools import pairwise
from typing import NamedTuple

MAX_PREAMBLE = 10_000  # lines
NUMBER = r"[-+−]?(?:\d{1,40}(?:[.,]\d{0,40})?|[.,]\d{1,40})(?:[eE][-+−]?\d{1,4})?"
ISO_TIME = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d"
_VALUE = rf"{NUMBER}|0[xX][0-9a-fA-F]+|0b[01]+|{ISO_TIME}\S*|(?i:true|false)"
CELL_UNIT = r"[muµμnp]?[sSV]"
MISSING = ("", "x", "nan", "∞", "-∞")
TRUTHS = ("false", "true")
_SAMPLED_ROWS = 24
_SPACED_CELL = re.compile(rf'"[^"]*"|\S+(?: [(\[]\S*[)\]]|(?<=\d) {CELL_UNIT}(?!\S))?')
_WITH_UNIT = rf"{NUMBER} ?{CELL_UNIT}"


class NumberBlock(NamedTuple):
    delimiter: str  # a space stands for any run of spaces
    columns: tuple[int, ...]
    first_line: int  # counted from 0
    above: list[list[str]]  # the rows over it, without blank ones and comments
    comments: list[str]
    beside: list[list[str]]  # settings to the left of its columns, in its first rows
    units: dict[int, str]  # of the columns whose cells have one: s or V


def cells(line: str, delimiter: str) -> list[str]:
    line = line.replace("\xa0", " ").strip("\r\x1a")
    if delimiter == " ":
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    try:
        rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        return [cell.strip() for row in rows for cell in row]
    except csv.Error:
        return []


def find_block(lines: list[str]) -> NumberBlock | None:
    """Find a table's block of numbers, taking its columns from the last of these lines."""
    last = [line for line in lines[-50 * _SAMPLED_ROWS :] if re.search(r"\d", line[:2000])]
    last = [line for line in last if not _is_comment(line)][-_SAMPLED_ROWS:]
    is_hex = re.search(r"(?i)[\[(]hex[\])]", "\n".join(lines[:100]))
    kinds = [_VALUE, "[0-9a-fA-F]{1,8}"] if is_hex else [_VALUE]
    if 2 * sum(bool(re.search(rf"\d ?{CELL_UNIT}\b", line)) for line in last) > len(last):
        kinds.append(_WITH_UNIT)
    value = re.compile("|".join(kinds))
    delimiter, columns = _columns(last, value)
    if not columns:
        return None
    if delimiter == "," and all(re.fullmatch(rf"(?=.*,){NUMBER}\s*", line) for line in last):
        # One column with decimal commas, if the settings above it are parted in another way.
        settings = "\n".join(line for line in lines[:50] if not _is_comment(line))
        delimiter, columns = (";", (0,)) if ";" in settings else (delimiter, columns)
    last_row = cells(last[-1], delimiter)
    units = {
        n: "V" if cell.endswith("V") else "s"
        for line in last
        for n, cell in enumerate(cells(line, delimiter))
        if n in columns and re.fullmatch(_WITH_UNIT, cell)
    }
    keys_only_above = columns[0] == 1 and not any(last_row[:1])  # as a Yokogawa has them

    def fits(row: list[str]) -> bool:
        if len(row) <= columns[0] or not value.fullmatch(row[columns[0]]):
            return False
        if keys_only_above and row[0]:
            return False
        others = (row[n] for n in columns[1:] if n < len(row))
        return all(cell.lower() in MISSING or value.fullmatch(cell) for cell in others)

    above: list[list[str]] = []
    comments: list[str] = []
    for number, line in enumerate(lines[: MAX_PREAMBLE + 1]):
        row = cells(line, delimiter)
        if fits(row) and len(row) > columns[-1]:
            later = [r for text in lines[number:][:40] if any(r := cells(text, delimiter))]
            if sum(not fits(r) for r in later[:4]) <= 1:
                if keys_only_above and above and above[-1][0]:
                    above.append([""])  # the last row is a setting, and there are no headings
                spans = list(pairwise((-1, *columns))) if columns[0] else []
                beside = [r[a + 1 : b] for r in later for a, b in spans if any(r[a + 1 : b])]
                return NumberBlock(delimiter, columns, number, above, comments, beside, units)
        if above and _is_damaged([row[n] for n in columns if n < len(row)], value):
            return NumberBlock(delimiter, columns, number, above, comments, [], units)
        if _is_comment(line):
            comments.append(line.replace('"', ""))
        elif any(row) and not fits(row):
            above.append(row)
    return None


def _columns(lines: list[str], value: re.Pattern[str]) -> tuple[str, tuple[int, ...]]:
    """The delimiter and the columns of numbers. Beside tabs or semicolons, a comma is a decimal."""
    last = lines[-9:]
    for delimiter in "\t;, ":
        if delimiter != " " and 2 * sum(delimiter in line for line in last) <= len(last):
            continue
        shapes = Counter[tuple[int, ...]]()
        for line in lines:
            row = enumerate(cells(line, delimiter))
            shape = tuple(n for n, cell in row if cell in ("X", "x") or value.fullmatch(cell))
            shapes[shape] += len(shape) ** 2
        if +shapes:
            alone = delimiter == " " and shapes.most_common(1)[0][0] == (0,)
            return "," if alone else delimiter, shapes.most_common(1)[0][0]
    return ",", ()


def _is_damaged(own: list[str], value: re.Pattern[str]) -> bool:
    """Whether a row is numbers but for one cell, and cannot be headings such as `x-axis,1,2`."""
    wrong = [cell for cell in own if not value.fullmatch(cell)]
    if len(wrong) != 1 or len(own) == 1:
        return False
    is_error = re.fullmatch(r"(?i)nan|-?inf|#?n/a|#.+[!?]", wrong[0])
    return bool(is_error or re.match(r"[-+−]?\d*(?:[.,]\d\d|\d[eE][-+−]?\d)", own[0]))


def _is_comment(line: str) -> bool:
    return bool(re.match(r'\s*"?(?:; |;[^\W\d]|META )', line) and not re.match(r";\w+;\w", line))
