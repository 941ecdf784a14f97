"""What is in the timeline's box: the strip, the lanes, the writes and the axis of time."""

from collections.abc import Sequence
from math import ceil, floor, log10

from rich.cells import cell_len

from ...drivers.account.wall_clock import WallClock
from ...drivers.chips.lanes import TOTAL
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.records.indexed import Columns
from ...drivers.text.printable import printable
from ...drivers.text.units import elapsed, quantity, round_step
from ..state.timeline import Timeline
from .strip import MARK, episode_columns, joined, strip_row
from .text import (
    ACCENT,
    ALARM,
    CURSOR,
    DIM,
    MOVING,
    PICKED,
    PLAIN,
    STRONG,
    Row,
    Span,
    centred,
    fit,
    width_of,
)
from .timeline_lanes import Lane, charge_words, chip_lanes, wire_lanes

_LOADING = "The lanes are loading."
_CLOCK_STEPS_S = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 86400)


def margins(width: int, chips: Sequence[ChipSnapshot]) -> tuple[int, int]:
    """The columns for the lanes' names on the left, and for their values on the right."""
    longest = max(cell_len(chip.setup.name) for chip in chips)
    return min(width // 5, max(9, min(longest, 10) + 8)), min(width // 5, 18)


def length_words(seconds: float) -> str:
    return elapsed(seconds) if seconds >= 1 else quantity(seconds, "s", 4)


def moment_words(clock: WallClock, t: float, end: float, decimals: int) -> str:
    """A moment as the log gives it, in a record that runs until `end`."""
    return clock.moment(t, decimals) if clock.is_used_at(end) else f"{t:.{decimals}f} s"


class TimelineSheet:
    """Draws a timeline. It keeps the lanes' cells, so that a move of the cursor costs little."""

    def __init__(self, timeline: Timeline, clock: WallClock) -> None:
        self._timeline, self._clock = timeline, clock
        self._cells: dict[tuple[str, str, int], tuple[Lane, list[Span]]] = {}
        self._drawn: tuple[object, dict[str, Columns], list[Lane], Row] | None = None
        self.hidden = 0  # lanes for which there was no room

    def title(self) -> Row:
        window = self._timeline.window
        across = length_words(window.columns * window.column_s)
        more = f" · {self.hidden} more lanes: choose their chip" * bool(self.hidden)
        loading = " · loading" * self._is_loading()
        return [("timeline", ACCENT), (f" · {across} across{more}{loading}", DIM)]

    def subtitle(self, chosen: str, width: int) -> Row:
        line = self._timeline
        if line.anchor is None:
            return []
        length = length_words(abs(line.cursor - line.anchor))
        if not (total := (line.totals or {}).get(chosen)):
            return [(f"{length} from the anchor", PICKED)]
        name, figures = printable(chosen), charge_words(total)
        unknown_s = 0 if total.mean(TOTAL) is None else total.unknown_s(TOTAL)
        lost = f" · {length_words(unknown_s)} unknown" * bool(unknown_s)
        forms: list[Row] = [
            [(length + since, PICKED), (f" · {name}{whose}: {figures}", STRONG), (lost, PLAIN)]
            for since, whose in ((" from the anchor", ", all LEDs"), ("", ", all LEDs"), ("", ""))
        ]
        return next((form for form in forms if width_of(form) <= width - 4), forms[-1])

    def rows(self, chosen: str, width: int, height: int) -> list[Row]:
        line, chips = self._timeline, self._timeline.moment.snapshot.chips
        left, right = margins(width, chips)
        line.fit(max(10, width - left - right))
        window, overview = line.window, line.overview
        about = window, overview.end, line.lanes, line.moment, line.totals, right
        if self._drawn is None or self._drawn[0] != about:
            columns = self._columns()
            self._drawn = about, columns, self._lanes(columns, right - 1), self._axis()
        _, columns, lanes, axis = self._drawn

        def row(name: Row, middle: Row, value: Row) -> Row:
            return [
                *fit(name, left - 1),
                (" ", PLAIN),
                *middle,
                *fit([(" ", PLAIN), *value], right),
            ]

        start, end = (
            self._words(t, 0 if overview.end >= 60 else 3) for t in (overview.start, overview.end)
        )
        strip = strip_row(overview, window.columns, line.cursor, window)
        rows = [row([(start.rjust(left - 1), DIM)], strip, [(end, DIM)])]
        marks = self._marks(columns)
        room = max(1, height - len(marks) - 2)
        body: list[Row] = []
        for lane, tall in self._fitted(lanes, chosen, room):
            name: Row = [(f" {printable(lane.chip)} ", ACCENT if lane.chip == chosen else DIM)]
            cells, name = self._cells_of(lane, tall), [*name, (lane.name, PLAIN)]
            for y in range(tall):
                middle = self._with_cursor([(text[y], role) for text, role in cells])
                scale: Row = [(f"top {lane.top}", DIM)] if lane.top and not y else []
                is_last = y == tall - 1
                body.append(
                    row(name if is_last else [], middle, [lane.value] if is_last else scale)
                )
        blank = row([], self._with_cursor([(" ", PLAIN)] * window.columns), [])
        if not body:
            words = _LOADING if self._is_loading() else "All is dark in this time."
            body = [row([], centred([(words, DIM)], window.columns), [])]
        rows += [*[blank] * (room - len(body)), *body]
        rows += (row([(f" {name}", DIM)], self._with_cursor(cells), []) for name, cells in marks)
        return [*rows, row([], axis, [])]

    def _is_loading(self) -> bool:
        """Whether some of the window is blank only because its columns are not ready."""
        line, window = self._timeline, self._timeline.window
        if not (ready := line.lanes):
            return True
        was, end = ready[0], min(window.end, line.overview.end)
        return window.start < was.start - window.column_s or end > was.end + window.column_s

    def _words(self, t: float, decimals: int) -> str:
        return moment_words(self._clock, t, self._timeline.overview.end, decimals)

    def _columns(self) -> dict[str, Columns]:
        """Each chip's columns. Until a new window's are ready, the last one's are laid over it."""
        line, window = self._timeline, self._timeline.window
        if not (ready := line.lanes):
            return {}
        was, lanes = ready
        times = [window.start + x * window.column_s for x in range(window.columns)]
        places = [was.column_of(t + window.column_s / 2) for t in times]
        places = [n if t <= line.overview.end else -1 for n, t in zip(places, times, strict=True)]
        return {
            chip: [each[n] if 0 <= n < len(each) else None for n in places]
            for chip, each in lanes.columns.items()
        }

    def _lanes(self, columns: dict[str, Columns], room: int) -> list[Lane]:
        line, moment = self._timeline, self._timeline.moment
        totals, ready = line.totals or {}, line.lanes
        lanes = [
            lane
            for chip in moment.snapshot.chips
            for lane in chip_lanes(
                chip,
                moment.now,
                columns.get(chip.setup.name, ()),
                totals.get(chip.setup.name),
                from_start=line.window.start <= line.overview.start,
                room=room,
            )
            if lane.ranges
        ]
        return [*lanes, *wire_lanes(ready[1].transfers if ready else (), line.window)]

    def _fitted(self, lanes: list[Lane], chosen: str, room: int) -> list[tuple[Lane, int]]:
        """The lanes that fit, each with its height. The wires and the chosen chip's come first."""
        ranked = sorted(
            range(len(lanes)),
            key=lambda n: (not lanes[n].is_wire, lanes[n].chip != chosen, not lanes[n].top),
        )
        heights = dict.fromkeys(ranked[:room], 1)
        self.hidden = len(lanes) - len(heights)
        for tall in range(2, room + 1):
            for n in heights:
                if sum(heights.values()) < room and tall <= lanes[n].tallest:
                    heights[n] = tall
        return [(lanes[n], heights[n]) for n in sorted(heights)]

    def _cells_of(self, lane: Lane, height: int) -> list[Span]:
        key, shape = (lane.chip, lane.name, height), lane._replace(value=("", PLAIN))
        if key not in self._cells or self._cells[key][0] != shape:
            self._cells[key] = shape, lane.cells(height)
        return self._cells[key][1]

    def _marks(self, columns: dict[str, Columns]) -> list[tuple[str, list[Span]]]:
        line, places = self._timeline, range(self._timeline.window.columns)
        is_ready = line.lanes and line.lanes[0] == line.window  # a write is in one column alone
        written = {x for each in columns.values() for x in places if (c := each[x]) and c.writes}
        rows: list[tuple[str, list[Span]]] = [
            ("writes", [("▲" if is_ready and x in written else " ", MOVING) for x in places])
        ]
        if troubled := episode_columns(line.overview.episodes, line.window):
            rows.append(("problem", [("!" if x in troubled else " ", ALARM) for x in places]))
        named = [(line.window.column_of(t), name) for name, t in line.overview.marks.items()]
        if named := sorted((x, name) for x, name in named if x in places):
            cells = [" "] * len(places)
            for x, name in named:  # a later one covers the end of an earlier one's name
                text = [MARK, *(char if cell_len(char) == 1 else "?" for char in name)]
                cells[x : x + len(text)] = text
            rows.append(("marks", [(char, PICKED) for char in cells[: len(places)]]))
        return rows

    def _with_cursor(self, cells: list[Span]) -> Row:
        line, cells = self._timeline, list(cells)
        if line.anchor is not None and 0 <= (x := line.window.column_of(line.anchor)) < len(cells):
            cells[x] = "┆", PICKED
        x = max(0, min(len(cells) - 1, line.window.column_of(line.cursor)))
        cells[x] = ("│", ACCENT) if cells[x][0] in " █" else (cells[x][0], CURSOR)
        return joined(cells)

    def _axis(self) -> Row:
        window, clock = self._timeline.window, self._clock
        decimals = max(0, -floor(log10(window.column_s * 10)))
        least_s = (len(self._words(window.end, decimals)) + 4) * window.column_s
        step_s, shift_s = round_step(least_s), 0.0
        if clock.is_used_at(self._timeline.overview.end) and (when := clock.at(window.start)):
            step_s = next((s for s in _CLOCK_STEPS_S if s >= least_s > 0.5), step_s)
            midnight = when.replace(hour=0, minute=0, second=0, microsecond=0)
            shift_s = (when - midnight).total_seconds() - window.start
        axis, decimals = "", max(0, -floor(log10(step_s) + 1e-9))
        for n in range(
            ceil((window.start + shift_s) / step_s), ceil((window.end + shift_s) / step_s)
        ):
            t = n * step_s - shift_s
            at, label = (
                window.column_of(t + window.column_s / 100),
                f"┬{self._words(t + 4e-7, decimals)}",
            )
            if len(axis) <= at <= window.columns - len(label):
                axis = axis.ljust(at, "─") + label
        return [(axis.ljust(window.columns, "─"), DIM)]
