"""What a table's columns are: its time base, and its analog, logic and packed channels."""

import re
from dataclasses import dataclass, replace

import numpy as np

from ....errors import UsageError
from ....text.units import digits, quantity
from ....wire.edges import Times
from ....wire.timing import microseconds
from ...capture import MAX_CHANNELS
from ..text_file import TextFile
from .cells import ISO_TIME, MAX_PREAMBLE, NumberBlock, find_block
from .headings import Headings, analog_name, unit_of
from .rows import RowParser
from .time_steps import common_step, even_step

_TIME = r"(?i)(?:t|x|x-axis|.*(?:time|zeit|temps|tiempo|时间|時間).*)"
_INDEX = r"(?i)(?:index|idx|sequence|samples?|points?|row|n|no\.?|#)(?:[\s_]*(?:number|no\.?|#))?"
_SIGROK_TIME = r"(?:milli|micro|nano|pico)?seconds|samples|[Tt]ime"
_SLOWEST_S = 0.01  # no write of ours can be seen in a trace as slow as this
_HEAD_ROWS, _SHORT_TABLE = 5000, 12
_FORMATS = "Give a sigrok session, a VCD, or a CSV from an analyser or an oscilloscope."


@dataclass(frozen=True)
class Column:
    index: int
    heading: str
    names: tuple[str, ...]  # one for each bit of a packed column
    analog: bool = False
    volts: float | None = None  # for each unit, where the file says
    radix: int = 0  # of a packed column


@dataclass(frozen=True)
class TimeBase:
    column: int | None  # None where rows are counted
    scale: float = 1.0  # from the column, or the row's number, to seconds
    offset: float = 0.0
    rate: float | None = None
    timed: bool = True
    common_step_s: float = 0.0  # of a list of changes
    note: str = ""
    even: bool = False  # a row for each sample, so that a longer step is a gap


@dataclass(frozen=True)
class Layout:
    """Where a table's numbers begin, and what each column is."""

    first_line: int  # counted from 0
    delimiter: str
    columns: list[Column]
    time: TimeBase
    has_units: bool  # in its cells

    def parser(self, name: str) -> RowParser:
        """A parser for the table's rows, which gives the time column first if there is one."""
        indexes = [n for n in (self.time.column, *(c.index for c in self.columns)) if n is not None]
        radixes = {column.index: column.radix for column in self.columns if column.radix}
        parser = RowParser(name, self.delimiter, indexes, radixes, self.first_line + 1)
        parser.rows_are_time, parser.has_units = self.time.column is None, self.has_units
        return parser


def find_layout(text: TextFile, rate: float | None) -> Layout:
    """Find a table's layout from its head alone, so that what is no capture is refused at once."""
    lines = text.head.split("\n", MAX_PREAMBLE + _HEAD_ROWS)
    # A last line with no end may be half written. Only a very short table cannot do without it.
    if not text.is_whole or len(lines) > _SHORT_TABLE:
        lines.pop()
    if not (block := find_block(lines)):
        raise _not_a_capture(text.name, "it has no block of numbers, and so no samples")
    if len(block.columns) > MAX_CHANNELS + 2:
        raise _not_a_capture(text.name, f"it has more than {MAX_CHANNELS} columns")
    return _LayoutFinder(text.name, block, lines[block.first_line :][:_HEAD_ROWS], rate).layout()


def rates_differ(stated: float, spaced: float) -> str:
    stated_us, spaced_us = (microseconds(1e6 / rate) for rate in (stated, spaced))
    return (
        f"a sample is stated to be {stated_us}, but its rows are {spaced_us} apart; the longer "
        "is taken, and --rate overrules what the file states"
    )


def times_out_of_order(name: str) -> UsageError:
    remedy = "Use the capture as the instrument wrote it, unsorted."
    return UsageError("its times are damaged or run backwards", remedy, name)


def _not_a_capture(name: str, why: str, remedy: str = _FORMATS) -> UsageError:
    return UsageError(f"it is not a capture that ledbench can read: {why}", remedy, name)


class _LayoutFinder:
    """Works out a layout from a table's headings and its first rows."""

    def __init__(self, name: str, block: NumberBlock, rows: list[str], rate: float | None) -> None:
        self._name, self._block, self._given_rate = name, block, rate
        self._headings = headings = Headings(block)
        self._dated = bool(re.search(ISO_TIME, rows[0]))
        columns = block.columns
        radixes = {n: _radix(headings.of(n), rows[0], n == columns[-1]) for n in columns}
        self._radixes = {n: radix for n, radix in radixes.items() if radix}
        parser = RowParser(name, block.delimiter, columns, self._radixes, block.first_line + 1)
        parser.has_units = bool(block.units)
        self._values = dict(zip(block.columns, parser.parse("\n".join(rows)), strict=True))
        self._from_sigrok = "Channels (" in headings.text and "libsigrok4DSL" not in headings.text
        self._from_sigrok |= any("logic" in headings.of(n)[:1] for n in block.columns)

    def layout(self) -> Layout:
        block = self._block
        self._refuse_split_decimals()
        axes = [n for n in block.columns if self._is_axis(n)]
        indexes = [n for n in block.columns if n not in axes]
        alone = self._headings.of(block.columns[0]) if len(block.columns) == 1 else []
        if not indexes or any(unit_of(h, "s") or h.lower() == "time" for h in alone):
            raise _not_a_capture(self._name, "it has times, but no column of samples")
        columns: list[Column] = []
        for place, heading in enumerate(self._headings.names(indexes)):
            column = self._column(indexes[place], heading, place)
            if any(column.names == other.names for other in columns):
                column = replace(column, names=tuple(f"{n} #{place + 1}" for n in column.names))
            columns.append(column)
        axis = next((n for n in axes if not self._is_index(n)), axes[0] if axes else None)
        time = self._time_base(axis, analog=any(column.analog for column in columns))
        return Layout(block.first_line, block.delimiter, columns, time, bool(block.units))

    def _refuse_split_decimals(self) -> None:
        block = self._block
        headed = sum(map(bool, block.above[-1])) if block.above and not block.beside else 0
        whole = all((values == np.round(values)).all() for values in self._values.values())
        spare = block.delimiter == "," and 1 < headed < len(block.columns) - (headed > 2)
        if spare and (whole or len(block.columns) == 2 * headed) and not self._from_sigrok:
            raise UsageError(
                f"it has {headed} headings over {len(block.columns)} columns, as if a comma were "
                "both the separator and the decimal point",
                "Save it with semicolons or with decimal points.",
                self._name,
            )

    def _is_axis(self, column: int) -> bool:
        """Whether a column gives the time or the row's number. Each channel may have its own."""
        values, first = self._values[column], self._block.columns[0]
        headings = self._headings.of(column)
        if len(self._block.columns) == 1 or column in self._radixes:
            return False
        many = len(np.unique(values)) > 2
        says_so = any(unit_of(h, "s") or re.fullmatch(f"{_TIME}|{_INDEX[4:]}", h) for h in headings)
        if says_so and (column == first or many):
            return many or self._from_sigrok or bool((np.diff(values) != 0).all())
        if column != first:
            return many and self._is_axis(first) and np.array_equal(values, self._values[first])
        return self._dated or (many and bool((np.diff(values) > 0).all()))

    def _is_index(self, column: int) -> bool:
        headings = self._headings.of(column)
        if any(re.fullmatch(_INDEX, heading) for heading in headings):
            return True
        has_unit = self._dated or any(unit_of(heading, "s") for heading in headings)
        return not has_unit and bool((np.diff(self._values[column]) == 1).all())

    def _column(self, index: int, heading: str, place: int) -> Column:
        values = self._values[index]
        values = values[np.isfinite(values)]
        if radix := self._radixes.get(index):
            most = int(min(values.max(initial=0), 2**32 - 1)).bit_length()
            span = re.search(r"(?i)D(\d\d?)\s*-\s*D(\d\d?)", heading)
            low, high = sorted(map(int, span.groups())) if span else (0, max(15, most - 1))
            names = tuple(f"D{n}" for n in range(low, min(high, low + 31) + 1))
            return Column(index, heading, names, radix=radix)
        volts = self._headings.unit(index, "V")
        is_logic = bool(((values == 0) | (values == 1)).all())
        # A logic channel may well be called EN_3V.
        stated = any(
            re.search(r"(?i)^\W*m?v(olts?)?\W*$|[(\[]m?v[)\]]|ch\dv", h)
            for h in self._headings.of(index)
        )
        if is_logic and not stated:
            return Column(index, heading, (heading or f"D{place}",))
        name = analog_name(heading) or f"CH{place + 1}"
        return Column(index, heading, (name,), analog=True, volts=volts)

    def _time_base(self, axis: int | None, *, analog: bool) -> TimeBase:
        headings = self._headings
        rate = self._given_rate or headings.rate()
        heading = next(iter(headings.of(axis)), "") if axis is not None else ""
        if self._from_sigrok and re.fullmatch(_SIGROK_TIME, heading):
            if not rate or heading == "samples":
                if not analog and len(self._values[axis or 0]) > 9 + 4 * self._unchanged_rows():
                    cause = "it lists only changes, and its column of times is of no use"
                    raise UsageError(cause, "Export it without dedup, or as VCD.", self._name)
                return TimeBase(None, 1 / (rate or 1), rate=rate, timed=bool(rate))
            # sigrok adds a truncated period for each sample, so the column only counts samples.
            step = next(10**n for n in range(0, 18, 3) if 10**n >= rate) // rate
            return TimeBase(axis, 1 / rate / step, -1 / rate, rate)
        if axis is None or self._is_index(axis):
            return self._counted(axis, analog=analog)
        return self._from_column(axis, rate, analog=analog)

    def _counted(self, axis: int | None, *, analog: bool) -> TimeBase:
        headings, rate = self._headings, self._given_rate
        intervals = headings.intervals()
        if not rate and intervals[1:] and max(intervals) > 1.001 * min(intervals):
            said = " and ".join(quantity(interval, "s", 6) for interval in intervals[:2])
            cause = f"it gives both {said} as the time between rows"
            raise UsageError(cause, "Say which with --rate, as in --rate 250kHz.", self._name)
        rate = rate or (1 / intervals[0] if intervals else headings.rate())
        if rate:
            even = self._has_row_a_sample(axis)
            return TimeBase(axis, 1 / rate, headings.start(), rate, even=even)
        if analog and not self._from_sigrok:
            why = "it has no column of times, and no sample interval above its numbers"
            raise _not_a_capture(self._name, why, "If it is one, give --rate, as in --rate 1MHz.")
        return TimeBase(axis, timed=False)

    def _from_column(self, axis: int, rate: float | None, *, analog: bool) -> TimeBase:
        values: Times = self._values[axis]
        steps = np.diff(values)
        if not np.isfinite(values).all() or (steps < 0).any():
            raise times_out_of_order(self._name)
        mean = float(steps.mean()) if len(steps) else 0.0
        step = mean if analog else float(steps[steps > 0].min(initial=1e-4))
        scale, note = self._time_unit(axis, step)
        if analog:
            if mean * scale >= _SLOWEST_S:
                raise _not_a_capture(
                    self._name, f"its rows are {quantity(mean * scale, 's', 3)} apart"
                )
            return TimeBase(axis, scale, rate=rate, note=note)
        if self._has_row_a_sample(axis):
            usual = steps[steps < 2.5 * np.median(steps)]
            spaced = 1 / (float(usual.mean()) * scale)
            if rate and abs(rate / spaced - 1) > 0.05:
                note = rates_differ(rate, spaced)
            return TimeBase(axis, scale, rate=min(spaced, rate or spaced), note=note, even=True)
        step_s = common_step(values * scale)
        return TimeBase(axis, scale, rate=rate, common_step_s=step_s, note=note)

    def _unchanged_rows(self) -> int:
        samples = np.array([v for n, v in self._values.items() if not self._is_axis(n)])
        return int((samples[:, 1:] == samples[:, :-1]).all(axis=0).sum())

    def _has_row_a_sample(self, axis: int | None) -> bool:
        """Whether each sample has a row. In a list of changes, rows differ and are uneven."""
        if axis is None or self._unchanged_rows() < 3:
            return False
        return bool(even_step(np.diff(self._values[axis])))

    def _time_unit(self, axis: int, step: float) -> tuple[float, str]:
        headings = self._headings
        if scale := 1.0 if self._dated else headings.unit(axis, "s"):
            return scale, ""
        rate = self._given_rate or headings.rate()
        for interval in [1 / rate] if rate else headings.intervals():
            for scale in (1.0, 1e-3, 1e-6, 1e-9):
                if abs(step * scale / interval - 1) < 0.05:
                    return scale, ""
        if step < 1e-3:
            return 1.0, "its times have no unit, and are taken as seconds"
        raise _not_a_capture(
            self._name,
            f"its first column has no unit, and steps of {digits(step, 6)} are too long to be "
            "seconds",
            "If it is one, put the unit in the heading, as in `Time (us)`, or give --rate.",
        )


def _radix(headings: list[str], first_row: str, is_last: bool) -> int:
    """The radix of a column that packs a bit for each channel, or 0 for any other column."""
    for heading in headings:
        if named := re.search(r"(?i)[\[(](hex|dec|bin)\w*[\])]", heading):
            return {"hex": 16, "dec": 10, "bin": 2}[named[1].lower()]
        if re.search(r"(?i)\bD\d\d?\s*-\s*D\d\d?\b", heading):
            return 10
    return 10 if is_last and re.search(r"0[xX][0-9a-fA-F]+\W*$", first_row) else 0
