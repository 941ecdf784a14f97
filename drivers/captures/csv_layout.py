"""Telling from a CSV's opening lines who wrote it, and what its columns are."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass

from .capture import parse_rate

MAX_PREAMBLE = 10_000
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
ISO_TIME = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d"
_DATA_ROW = re.compile(rf'\s*"?\s*(?:{_NUMBER}\s*"?\s*(?:[,;\t]|$)|{ISO_TIME})')
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
_SIGROK_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds", "picoseconds")


@dataclass(frozen=True)
class Layout:
    first_line: int  # of the data, counted from 1
    delimiter: str
    channels: list[str]
    analog: list[bool]
    time_column: bool
    scale: float = 1.0  # from the time column, or else the row's number, to seconds
    offset: float = 0.0
    rate: float | None = None
    timed: bool = True
    lists_changes: bool = False
    skip: bool = False  # a first column that says nothing


def find_layout(lines: Iterable[str], rate: float | None) -> Layout | None:
    """None for a file that is not a capture. `rate` outweighs the file's own."""
    preamble: list[str] = []
    for number, line in enumerate(lines, 1):
        if number > MAX_PREAMBLE:
            break
        if not _DATA_ROW.match(line):
            preamble.append(line.strip())
            continue
        delimiter = next((d for d in "\t;" if d in line), ",")
        rows = [_cells(text, delimiter) for text in preamble if not _is_comment(text)]
        rows = [row for row in rows if any(row)]
        first = _cells(line, delimiter)
        while first[1:] and not re.fullmatch(f"{_NUMBER}|[xX]", first[-1]):
            first.pop()  # a column of notes
        if rows and (layout := _recognise(number, delimiter, rows, first, preamble, rate)):
            return layout
        preamble.append(line.strip())
    return None


def _is_comment(text: str) -> bool:
    return text.lstrip('"').startswith((";", "META "))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        rows = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        cells = [cell.strip() for row in rows for cell in row]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _recognise(
    number: int,
    delimiter: str,
    rows: list[list[str]],
    first: list[str],
    preamble: list[str],
    rate: float | None,
) -> Layout | None:
    header, above = rows[-1], rows[-2] if len(rows) > 1 else []
    lead, count = header[0].lower(), len(first) - 1
    header = header if lead == "sequence" else header[: count + 1]
    if lead == "sequence" and len(header) >= count + 3:  # Rigol: an index, a start and a step
        try:
            start, step = (float(cell.replace(",", ".")) for cell in header[count + 1 : count + 3])
        except ValueError:
            return None
        names = _scope_names(above[1:], count)
        return Layout(number, delimiter, names, [True] * count, True, step, start, rate)
    if lead == "second" and count:  # Rigol with times, and Siglent
        source = next((row for row in reversed(rows) if row[0].lower() in ("x", "source")), [""])
        return Layout(
            number, delimiter, _scope_names(source[1:], count), [True] * count, True, rate=rate
        )
    if (unit := re.fullmatch(r"time\s*[\[(](s|ms|us|µs|ns)[\])]", lead)) and len(header) > 1:
        scope = all(re.fullmatch(r"(?i)CH\d+\s*\(?V\)?", name) for name in header[1:])
        names = [re.sub(r"(?i)\s*\(?V\)?$", "", name) if scope else name for name in header[1:]]
        volts = scope or any(not re.fullmatch(r"[01xX]([.,]0)?", cell) for cell in first[1:])
        analog, scale = [volts] * len(names), _SECONDS[unit[1]]
        return Layout(
            number, delimiter, names, analog, True, scale, rate=rate, lists_changes=not volts
        )
    return _sigrok(number, delimiter, header, "\n".join(preamble).replace('"', ""), rate)


def _scope_names(named: list[str], count: int) -> list[str]:
    return named[:count] if len(named) >= count else [f"CH{n + 1}" for n in range(count)]


def _sigrok(
    number: int, delimiter: str, header: list[str], comments: str, rate: float | None
) -> Layout | None:
    listed = re.search(r"Channels \(\d+/\d+\):(.*)", comments)
    if not listed and "logic" not in header:
        return None
    stated = re.search(r"(?i)samplerate:\s*([\d.,]*\d\s*[kmg]?(?:hz)?)", comments)
    rate = rate or (parse_rate(stated[1]) if stated else None)
    time_column = header[0].lower() in (*_SIGROK_UNITS, "samples", "time")
    kinds = header[time_column:]
    names = (
        [name.strip() for name in re.split("[,;\t]", listed[1]) if name.strip()] if listed else []
    )
    if len(names) != len(kinds):
        names = [f"D{n}" for n in range(len(kinds))]
    analog = [kind.startswith(("V", "mV")) and kind not in names for kind in kinds]
    scale = 1 / rate if rate else 1.0
    if time_column and rate and header[0].lower() != "samples":
        # sigrok adds a truncated period for each sample, so the column only counts samples.
        unit = next(10**n for n in range(0, 18, 3) if 10**n >= rate)
        step = unit // rate
        return Layout(number, delimiter, names, analog, True, scale / step, -scale, rate)
    return Layout(
        number,
        delimiter,
        names,
        analog,
        False,
        scale,
        rate=rate,
        timed=bool(rate),
        skip=time_column,
    )
