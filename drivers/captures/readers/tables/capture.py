"""Tables of samples or of changes, from any analyser or oscilloscope."""

import pickle
import tempfile
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import IO, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....errors import UsageError
from ....wire.edges import Edges, Times
from ...capture import Capture, EdgeBlock
from ..analog import Histogram, Schmitt, Slicer
from ..samples import PackedSamples, Places
from ..text_file import TextFile
from .layout import Column, find_layout, rates_differ, times_out_of_order
from .time_steps import even_step

_IN_MEMORY_BYTES = 4 << 20
_MILLIVOLT_SWING = 1000
_INVALID = 1e30  # instruments write 9.9E+37 for a sample that they do not have


class _Rows(NamedTuple):
    times: Times
    columns: list[NDArray[Any]]
    progress: float


class TableCapture(Capture):
    """Reads a CSV or another table of samples or changes as a capture."""

    def __init__(
        self,
        text: TextFile,
        rate: float | None,
        threshold_v: float | None,
        progress: Callable[[float], None],
    ) -> None:
        super().__init__(text.name)
        self._text, self._progress, self.threshold_v = text, progress, threshold_v
        self._layout = layout = find_layout(text, rate)
        self.channels = [name for column in layout.columns for name in column.names]
        self._firsts = [0, *accumulate(len(column.names) for column in layout.columns)]
        self.headings = {c.heading: self._firsts[n] for n, c in enumerate(layout.columns)}
        self.timed, self.rate = layout.time.timed, layout.time.rate
        self.resolution_s = layout.time.common_step_s
        self.lists_changes = bool(self.resolution_s)
        self.step_is_guessed = self.lists_changes and not self.rate
        if layout.time.note:
            self.notes.append(layout.time.note)
        self._scales = [1.0] * len(layout.columns)  # to volts
        self._times_are_rounded = False
        self._longest_step_s = 2.5 / self.rate if layout.time.even and self.rate else np.inf

    def read(self) -> Iterator[EdgeBlock]:
        if not any(column.analog for column in self._layout.columns):
            yield from self._blocks(self._parsed())
            return
        # The levels must be known before the first edge, and parsing twice would take too long.
        with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as spool:
            count = self._survey(spool)
            spool.seek(0)
            yield from self._blocks(pickle.load(spool) for _ in range(count))

    def _parsed(self) -> Iterator[_Rows]:
        layout, text, time = self._layout, self._text, self._layout.time
        parser, skip, done, latest = layout.parser(self.name), layout.first_line, 0, -np.inf
        tail = b""
        for chunk in text.chunks():
            if skip:
                *above, chunk = chunk.split(b"\n", skip)
                skip -= len(above)
            if not chunk.endswith(b"\n") and parser.is_half_written(
                last := text.decode(chunk), text.decode(tail).splitlines()[1:][-8:]
            ):
                parser.half_written = last
                break
            tail = chunk[-4096:]
            columns = parser.parse_plain(chunk) or parser.parse(text.decode(chunk))
            if not (count := len(columns[0])):
                continue
            counts = done + np.arange(count) if time.column is None else columns.pop(0)
            times = (counts * time.scale + time.offset).astype(np.float64, copy=False)
            ordered = times[0] >= latest and (times[1:] >= times[:-1]).all()
            if not (ordered and abs(times[0]) + abs(times[-1]) < 1e10):
                raise times_out_of_order(self.name)
            if not done:
                self.start = float(times[0])
            done, latest = done + count, times[-1]
            yield _Rows(times, columns, text.progress)
        if parser.half_written:
            self.pass_over_last(parser.half_written)
        if parser.footer:
            self.notes.append(f"the text from line {parser.footer[0][0]} on is not read")

    def _survey(self, spool: IO[bytes]) -> int:
        """Finds each analog channel's levels, and the sample rate. Returns the count of chunks."""
        columns = self._layout.columns
        histograms = {n: Histogram() for n, column in enumerate(columns) if column.analog}
        chunks, count, last, repeats, usual_s = 0, 0, 0.0, False, 0.0
        for rows in self._parsed():
            for n, histogram in histograms.items():
                values = rows.columns[n]
                if not -_INVALID < values.min() <= values.max() < _INVALID:
                    values = np.where(abs(values) < _INVALID, values, np.nan)
                rows.columns[n] = values.astype(np.float32)
                histogram.add(rows.columns[n])
            steps = np.diff(rows.times)
            repeats = repeats or not steps.all()
            if not chunks and len(steps):
                usual_s = even_step(steps)
            chunks, count, last = chunks + 1, count + len(rows.times), float(rows.times[-1])
            self._keep(rows, spool)
            self._progress(0.9 * rows.progress)
        self._find_rate(count, last, repeats=repeats, usual_s=usual_s)
        for n, histogram in histograms.items():
            self._find_levels(n, histogram)
        return chunks

    def _keep(self, rows: _Rows, spool: IO[bytes]) -> None:
        try:
            pickle.dump(rows._replace(progress=0.9 + rows.progress / 10), spool, protocol=5)
        except OSError as error:
            cause = f"its samples do not fit in the temporary folder ({error.strerror})"
            raise self.bad(cause, "Set TMPDIR to a folder with more room.") from None

    def _find_rate(self, count: int, last: float, *, repeats: bool, usual_s: float) -> None:
        """Set the sample rate from the times. A trace is even, so rounded times are recounted."""
        if self._layout.time.column is None or last <= self.start or not self.timed:
            return
        spaced = (count - 1) / (last - self.start)
        if repeats:
            # Three digits leave the two ends good to 0.5% of the larger.
            if max(abs(self.start), abs(last)) > 2 * (last - self.start):
                raise self._rounded()
            self.rate, self._times_are_rounded = spaced, True
            return
        if usual_s and abs(usual_s * spaced - 1) > 1e-3:
            spaced = 1 / usual_s
        self._longest_step_s = 2.5 * usual_s or np.inf
        if self.rate and abs(self.rate / spaced - 1) > 0.05:
            self.notes.append(rates_differ(self.rate, spaced))
        # An export may have fewer rows than the instrument took samples.
        self.rate = self.rate if self.rate and self.rate < spaced * 1.001 else spaced

    def _find_levels(self, n: int, histogram: Histogram) -> None:
        column = self._layout.columns[n]
        self._scales[n] = column.volts or 1.0
        if column.volts is None and histogram.span() >= _MILLIVOLT_SWING:
            self._scales[n] = 1e-3
            self.notes.append(
                f"{column.names[0]} has no unit and swings by thousands, so it is taken as mV"
            )
        if levels := histogram.levels(self._scales[n]):
            self.levels[self._firsts[n]] = levels

    def _rounded(self) -> UsageError:
        return self.bad("its times have been rounded", "Use the file as the instrument wrote it.")

    def _blocks(self, tables: Iterator[_Rows]) -> Iterator[EdgeBlock]:
        described = zip(self._layout.columns, self._firsts, self._scales, strict=False)
        readers = [_ColumnReader(self, column, first, scale) for column, first, scale in described]
        done, latest = 0, np.inf
        for times, columns, progress in tables:
            if self._times_are_rounded:
                times = self.start + (done + np.arange(len(times))) / (self.rate or 1)
            block = EdgeBlock(float(times[-1]), progress)
            holes = np.zeros(0, np.intp)
            if self._longest_step_s < np.inf:
                holes = np.flatnonzero(np.diff(times, prepend=latest) > self._longest_step_s)
            done, latest = done + len(times), times[-1]
            for reader, values in zip(readers, columns, strict=True):
                reader.read(values, times, holes, block)
            if any(not np.diff(edges.times).all() for edges in block.edges.values()):
                raise self._rounded()  # a pulse with no width
            yield block


class _ColumnReader:
    """Turns one column's values into edges and gaps, a block at a time."""

    def __init__(self, table: TableCapture, column: Column, first: int, scale: float) -> None:
        self._table, self._column, self._first, self._scale = table, column, first, scale
        self._slicer = Slicer(table.levels.get(first), table.threshold_v)
        bits = {first + n: n for n in range(len(column.names))}
        self._packed = PackedSamples(bits, table.unwanted)
        self._logic = Schmitt(0.36, 0.64)
        self._word = 0
        self._has_had_data = self._missing = False

    def read(self, values: NDArray[Any], times: Times, holes: Places, block: EdgeBlock) -> None:
        channels = range(self._first, self._first + len(self._column.names))
        missing = np.isnan(values)
        if len(gaps := np.union1d(self._resumptions(missing), holes)):
            block.gaps |= dict.fromkeys(channels, times[gaps])
        if self._column.radix:
            known = np.maximum.accumulate(np.where(missing, 0, np.arange(1, len(values) + 1)))
            words = np.concatenate(([self._word], values.clip(0, 2**32 - 1)))[known]
            self._word = int(words[-1])
            self._packed.add(words.astype(np.uint32), times.take)
            block.edges |= self._packed.take()
        elif not self._has_had_data:
            return
        elif self._column.analog:
            volts = values if self._scale == 1 else values * np.float32(self._scale)
            block.edges[self._first], peaks = self._slicer.slice(volts, times.take)
            block.peaks |= {self._first: peaks} if peaks else {}
        else:
            before, places = self._logic.crossings(values)
            block.edges[self._first] = Edges(before, times[places])

    def _resumptions(self, missing: NDArray[np.bool_]) -> Places:
        """The rows at which data resumes after a gap. Empty rows at the start are not a gap."""
        was_missing = np.concatenate(([self._missing], missing[:-1]))
        places = np.flatnonzero(was_missing & ~missing)
        if not self._has_had_data and (missing[0] or self._missing):
            places = places[1:]
        self._has_had_data |= not missing.all()
        self._missing = bool(missing[-1])
        return places
