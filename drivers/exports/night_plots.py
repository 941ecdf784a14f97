"""The plots of a night's page: a chip's current and its meter, over any stretch of the night."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from ..chips.lanes import TOTAL, UNKNOWN, Readings, Stretch
from ..events import Episode
from ..plots.bands import Span, band, merged, step_line
from ..plots.clock_axis import clock_axis, clock_jumps
from ..plots.figure import Axis, Figure, Panel, Point, round_axis
from ..records.index import STEP_S
from ..records.indexed import Columns, IndexedRecord
from ..records.night_record import NightRecord
from ..text.units import ranges

_MOST_REPLAYED_S = 90.0  # a longer stretch has columns that are wide enough to come from the index
_COLUMNS_TO_A_DOT = 8
_NUMBERS_APART = 0.09  # of the width, which on a phone is room for two numbers
_Series = list[tuple[str, list[Point]]]


class Metered(NamedTuple):
    """A meter's readings from `t` to `end`."""

    t: float
    end: float
    readings: Readings


class Window:
    """A stretch of a night in columns, for some of its chips."""

    def __init__(
        self,
        record: NightRecord,
        indexed: IndexedRecord,
        span: Span,
        most_columns: int,
        chips: Sequence[str],
    ) -> None:
        self._night = record.night
        self.start, self.end = start, end = span[0], max(span[1], span[0] + 0.001)
        is_short = end - start <= _MOST_REPLAYED_S
        count = most_columns if is_short else min(most_columns, int((end - start) / STEP_S))
        self.column_s = (end - start) / count
        self._dot_s = _COLUMNS_TO_A_DOT * (end - start) / most_columns
        self.gaps = self._merged(record.gaps)
        self.columns = {
            chip: [each if each and self._gapped(each) < 0.999 else None for each in columns]
            for chip, columns in indexed.columns(start, end, count, chips).items()
        }

    def figure(self, title: str, panels: Sequence[Panel], *, tall: bool) -> Figure:
        clock, span = self._night.clock, (self.start, self.end)
        jumps = merged(((t, t) for t in clock_jumps(clock, *span)), *span, self._dot_s)
        time = clock_axis(clock, *span, 9)
        return Figure(title, time, panels, [t for t, _ in jumps], tall=tall)

    def panels(self, chip: str, numbered: Sequence[Episode] = ()) -> list[Panel]:
        """A chip's current, and its meter's readings if there are any, under its episodes."""
        spans = [(each.t, each.end) for each in self._night.episodes if each.chip in (chip, None)]
        panels = [self._current(chip)._replace(captions=self._numbers(chip, numbered))]
        panels += [self._meter(metered)] if (metered := self.metered(chip)) else []
        return [panel._replace(shaded=self._merged(spans)) for panel in panels]

    def metered(self, chip: str) -> list[Metered]:
        """The readings, in stretches that are wide enough for a dot each."""
        read = (each for each in self.columns[chip] if each and each.readings)
        metered: list[Metered] = []
        for _, group in groupby(read, lambda each: (_middle(each) - self.start) // self._dot_s):
            columns = list(group)
            if readings := Readings.joined([each.readings for each in columns if each.readings]):
                metered.append(Metered(columns[0].t, columns[-1].end, readings))
        return metered

    def drift(self, chip: str) -> Panel:
        """Measured over expected, for a chip that has steady readings."""
        steady = (each for each in self.metered(chip) if each.readings.steady)
        points = [
            (_middle(each), 100 * each.readings.shares / each.readings.steady) for each in steady
        ]
        values = [99.0, 101.0, *(value for _, value in points)]
        room = 0.08 * (max(values) - min(values))
        y = round_axis("", min(values) - room, max(values) + room, 5, "%")
        exact = [(self.start, 100.0), (self.end, 100.0)]
        return Panel(y, [*_boxes("gap", self.gaps, y), ("expected", exact), ("measured", points)])

    def _current(self, chip: str) -> Panel:
        columns = self.columns[chip]
        y = _milliamps([each.most[TOTAL] / 1000 for each in columns if each], "")
        unknown = [(each.t, each.end) for each in columns if each and each.least[TOTAL] == UNKNOWN]
        series = [*_boxes("unknown", self._merged(unknown), y), *_boxes("gap", self.gaps, y)]
        # A column that was unknown for only some of its time still shows the most that is known.
        for run in _runs(columns, lambda each: each.most[TOTAL] != UNKNOWN):
            least = [(each.t, each.end, max(0, each.least[TOTAL]) / 1000) for each in run]
            most = [(each.t, each.end, each.most[TOTAL] / 1000) for each in run]
            series.append(("band", band(least, most)))
        for run in _runs(columns, lambda s: s.least[TOTAL] != UNKNOWN and not self._gapped(s)):
            series.append(("mean", step_line((s.t, s.end, s.mean[TOTAL] / 1000) for s in run)))
        return Panel(y, series)

    def _meter(self, metered: Sequence[Metered]) -> Panel:
        dots, expected = list[Point](), _Series()
        for each in metered:
            t, readings = _middle(each), each.readings
            dots += {(t, readings.least), (t, readings.most)}
            ends = max(self.start, t - self._dot_s / 2), min(self.end, t + self._dot_s / 2)
            for ma in {readings.least_expected, readings.most_expected}:
                expected += [] if ma is None else [("expected", [(end, ma) for end in ends])]
        values = [ma for points in (dots, *(line for _, line in expected)) for _, ma in points]
        y = _milliamps(values, "measured by the meter", room=0.18)
        series = [*_boxes("gap", self.gaps, y), *expected, ("measured", dots)]
        outside = [(_middle(each), y.high) for each in metered if each.readings.outside]
        return Panel(y, series + [("outside", outside)] * bool(outside))

    def _numbers(self, chip: str, episodes: Sequence[Episode]) -> list[tuple[float, str]]:
        """Each episode's number, over its middle. Neighbours share one caption."""
        middles = sorted(
            ((max(self.start, each.t) + min(self.end, each.end)) / 2, number)
            for number, each in enumerate(episodes, 1)
            if each.chip in (chip, None) and each.t <= self.end and each.end >= self.start
        )
        apart = _NUMBERS_APART * (self.end - self.start)
        captions: list[tuple[float, str]] = []
        for start, end in merged(((t, t) for t, _ in middles), self.start, self.end, apart):
            numbers = ranges(number for t, number in middles if start <= t <= end)
            captions.append(((start + end) / 2, numbers))
        return captions

    def _merged(self, spans: Sequence[Span]) -> Sequence[Span]:
        return merged(spans, self.start, self.end, self.column_s)

    def _gapped(self, column: Stretch) -> float:
        """How much of a column is in gaps. There a model only holds its last state."""
        overlaps = (min(b, column.end) - max(a, column.t) for a, b in self.gaps)
        return sum(each for each in overlaps if each > 0) / self.column_s


def _middle(stretch: Stretch | Metered) -> float:
    return (stretch.t + stretch.end) / 2


def _runs(columns: Columns, is_drawn: Callable[[Stretch], bool]) -> Iterator[list[Stretch]]:
    runs = groupby(columns, lambda each: each is not None and is_drawn(each))
    return (list(filter(None, run)) for drawn, run in runs if drawn)


def _boxes(style: str, spans: Sequence[Span], y: Axis) -> _Series:
    return [(style, band([(*span, y.low)], [(*span, y.high)])) for span in spans]


def _milliamps(values: Sequence[float], label: str, room: float = 0.06) -> Axis:
    low, high = min([0.0, *values]), max([0.0, *values]) or 1.0
    return round_axis(label, low, high + room * (high - low), 4, "mA")
