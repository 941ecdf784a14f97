"""The timeline's cursor, zoom and anchor, and the moment under the cursor.

A key only moves these. All that needs the record is worked out on other threads.
"""

from collections.abc import Callable
from math import floor
from typing import NamedTuple

from ...drivers.chips.lane_totals import LaneTotals
from ...drivers.chips.lanes import Gaps
from ...drivers.chips.output_timeline import effect_time
from ...drivers.chips.snapshot import BenchSnapshot
from ...drivers.events import Event, Problem
from ...drivers.playback.playhead import LONGEST_TRANSFER_S, SAME_S, Playhead
from ...drivers.records.chunk_table import Kinds
from ...drivers.records.indexed import Columns
from .latest_job import LatestJob
from .logbook import Logbook
from .moment import Moment
from .overview import Overview, Window

# The lengths of a column, from half a microsecond to a week.
_SCALES_S = (
    *(float(f"{digit}e{power}") for power in range(-7, 1) for digit in (1, 2, 5)),
    *(10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600, 86400, 604800),
)[2:]
_FIRST_SPAN_S = 10.0
WIRES_UP_TO_S = 100e-6  # a column, for which single edges are drawn
_FEW_PROBLEMS = 3


class Lanes(NamedTuple):
    columns: dict[str, Columns]  # by chip
    transfers: list[Event]  # only where the columns are narrow enough for their edges


class Timeline:
    """A look back in one record, until the user returns to the present."""

    def __init__(
        self, overview: Overview, present: Moment, t: float, wake: Callable[[], None]
    ) -> None:
        self.overview, self._table = overview, overview.past.table
        self.present_t = present.now  # as of the last key, so that a still screen stays still
        self.anchor: float | None = None
        self.asks = True  # false while a key's answer is drawn, which other threads would slow
        self._landed_on: Event | None = None
        self.cursor = self._within(t)
        self.window = Window(self.cursor, 1.0, 0)
        self._present: BenchSnapshot = present.snapshot
        self._names_senders = present.log.names_senders
        self._moments = LatestJob(self._moment, wake)
        self._lanes = LatestJob(self._lanes_of, wake)
        self._totals = LatestJob(self._totals_of, wake)
        self._moments.done = (key := (self.cursor, 0)), self._moment(key)
        self.fit(80)

    @property
    def moment(self) -> Moment:
        """The moment under the cursor, or the one before while that is being worked out."""
        self._moments.get((self.cursor, len(self.overview.episodes)), asks=self.asks)
        assert self._moments.done is not None
        return self._moments.done[1]

    @property
    def lanes(self) -> tuple[Window, Lanes] | None:
        """The lanes of the window, or of the one before while those are being worked out."""
        self._lanes.get((self.window, self.overview.end, self.overview.gaps), asks=self.asks)
        return (done[0][0], done[1]) if (done := self._lanes.done) else None

    @property
    def totals(self) -> dict[str, LaneTotals] | None:
        """Each chip from the anchor to the cursor, once that has been worked out."""
        if self.anchor is None or self.anchor == self.cursor:
            return None
        span = min(self.anchor, self.cursor), max(self.anchor, self.cursor)
        return self._totals.get((*span, self.overview.gaps), asks=self.asks)

    def wait(self) -> None:
        """Wait for all that has been asked for."""
        for job in (*self.overview.jobs, self._moments, self._lanes, self._totals):
            job.wait()

    def fit(self, columns: int) -> None:
        """Keep about the same time across a new width."""
        old = self.window
        if columns != old.columns:
            span_s = old.columns * old.column_s or _FIRST_SPAN_S
            self.window = old._replace(columns=columns)
            scale = min(self._scales(), key=lambda each: abs(each * columns - span_s))
            self._show(scale, columns // 2)

    def zoom(self, steps: int) -> None:
        """Zoom in, or with a negative count out. The cursor keeps its place on the screen."""
        scales, window = self._scales(), self.window
        place = min(range(len(scales)), key=lambda n: abs(scales[n] - window.column_s))
        self._show(
            scales[max(0, min(len(scales) - 1, place - steps))], window.column_of(self.cursor)
        )
        if (event := self._landed_on) and self.cursor in (event.t, effect_time(event)):
            self.land_on(event)

    def move(self, columns: int) -> None:
        self.go_to(self.cursor + columns * self.window.column_s)

    def go_to(self, t: float) -> None:
        self.cursor, window = self._within(t), self.window
        if not 0 <= window.column_of(self.cursor) < window.columns:
            self._show(window.column_s, window.columns // 2)

    def extend_to(self, now: float) -> None:
        """Take in what a live record has gained."""
        self._table.catch_up()
        self.overview.end = max(self.overview.end, now)

    def next_of(self, kinds: Kinds, direction: int) -> Event | None:
        at_one = self._landed_on
        t = effect_time(at_one) if at_one and self.cursor == at_one.t else self.cursor
        return self._table.find(kinds, t, direction)

    def land_on(self, event: Event) -> None:
        """Go to where an event has taken effect, or if that would hide its edges, to its start."""
        self._landed_on, window = event, self.window
        if effect_time(event) - event.t < window.columns * window.column_s / 3:
            self.go_to(effect_time(event))
        else:
            self.cursor = event.t
            self._show(window.column_s, 2)

    def next_problem(self, direction: int) -> Event | None:
        """The next or the last problem. An episode of many is one, at its start."""
        if not self.overview.survey:
            self.overview.jobs[1].wait()
        episodes, t = self.overview.episodes, self.cursor
        long = [each for each in episodes if each.count > _FEW_PROBLEMS]
        while (found := self._table.find([Problem], t, direction)) and (
            within := next((each for each in long if each.t <= found.t <= each.end), None)
        ):
            t = within.end if direction > 0 else within.t
        starts = (each for each in episodes if (each.t - self.cursor) * direction > 1e-9)
        candidates: list[Event] = [*starts, *filter(None, [found])]
        return min(candidates, key=lambda each: each.t * direction, default=None)

    def _within(self, t: float) -> float:
        return max(self.overview.start, min(self.overview.end, t))

    def _scales(self) -> list[float]:
        whole_s = self.overview.window(self.window.columns).column_s
        return [*(each for each in _SCALES_S if each < whole_s / 1.2), whole_s]

    def _show(self, column_s: float, cursor_column: int) -> None:
        whole = self.overview.window(columns := self.window.columns)
        if column_s >= whole.column_s:
            self.window = whole
            return
        first, here, last = (floor(t / column_s) for t in (whole.start, self.cursor, whole.end))
        left = max(first, min(here - cursor_column, last + 1 - columns))
        self.window = Window(left * column_s, column_s, columns)

    def _moment(self, key: tuple[float, int]) -> Moment:
        playhead = Playhead(self._table, self._present.chips, t := key[0])
        events = playhead.play(t)
        survey, log = self.overview.survey, Logbook()
        log.names_senders = self._names_senders
        about = self._present.title, self._present.simulated, playhead.snapshots()
        moment = Moment(BenchSnapshot(*about), t, log)
        moment.begin_again(playhead.earlier, survey.episodes if survey else None)
        moment.take(events)
        # The cursor stands at the start of a transfer whose edges are drawn.
        ahead = self._table.between(t + SAME_S, t + LONGEST_TRANSFER_S)
        log.add(event for event in ahead if t - SAME_S <= event.t <= t)
        log.reach(t)
        return moment

    def _lanes_of(self, key: tuple[Window, float, Gaps]) -> Lanes:
        window, _, gaps = key
        columns = self.overview.columns(window, gaps)
        if window.column_s > WIRES_UP_TO_S:
            return Lanes(columns, [])
        return Lanes(
            columns, list(self._table.between(window.start, window.end + LONGEST_TRANSFER_S))
        )

    def _totals_of(self, key: tuple[float, float, Gaps]) -> dict[str, LaneTotals]:
        start, end, gaps = key
        return self.overview.past.record.totals(start, end, self.overview.chips, gaps)
