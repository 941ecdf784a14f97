"""A whole record in one row, with its episodes, its marks and a place in it."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from math import sqrt

from ...drivers.chips.lanes import TOTAL, UNKNOWN
from ...drivers.events import Episode
from ..state.overview import Overview, Window
from .text import ACCENT, ALARM, DIM, LIT, PICKED, Row, Span, column

MARK = "▼"


def strip_row(overview: Overview, columns: int, t: float, shown: Window | None = None) -> Row:
    """`shown` is a part to put in brackets, if it is not the whole."""
    window, chips = overview.window(columns), overview.strip(columns).values()
    totals = [
        sum(max(0, it.most[TOTAL]) for each in chips if (it := each[x])) for x in range(columns)
    ]
    top = max(totals)  # by its root, so that one flash does not flatten a night
    cells: list[Span] = [(column(0.7 * sqrt(ua / top)), LIT) if ua else ("─", DIM) for ua in totals]
    unknown = {x for each in chips for x, it in enumerate(each) if it and it.most[TOTAL] == UNKNOWN}
    for x in {x for x in unknown if not totals[x]} | _columns_of(overview.gaps, window):
        cells[x] = "?", DIM
    for x in map(window.column_of, overview.marks.values()):
        cells[max(0, min(columns - 1, x))] = MARK, PICKED
    for x in episode_columns(overview.episodes, window):
        cells[x] = "!", ALARM
    here = max(0, min(columns - 1, window.column_of(t)))
    if shown and shown.column_s < window.column_s:
        first, last = (window.column_of(each) for each in (shown.start, shown.end))
        for x, mark in ((min(first, here - 1), "["), (max(last, here + 1), "]")):
            if 0 <= x < columns and cells[x][0] not in ("!", MARK):
                cells[x] = mark, ACCENT
    cells[here] = "●", ALARM if cells[here][0] == "!" else ACCENT
    return joined(cells)


def episode_columns(episodes: Sequence[Episode], window: Window) -> set[int]:
    return _columns_of(((each.t, each.end) for each in episodes), window)


def _columns_of(times: Iterable[tuple[float, float]], window: Window) -> set[int]:
    spans = {
        (max(0, window.column_of(t)), min(window.columns - 1, window.column_of(end)))
        for t, end in times
        if t < window.end and end >= window.start
    }
    return {x for first, last in spans for x in range(first, last + 1)}


def joined(cells: Iterable[Span]) -> Row:
    """Cells as a row, with neighbours of one style in one span."""
    runs = groupby(cells, lambda cell: cell[1])
    return [("".join(text for text, _ in run), role) for role, run in runs]
