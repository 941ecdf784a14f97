"""Choosing what fits on the screen. The stylesheet says where each arrangement puts its boxes."""

from collections.abc import Callable
from typing import Literal, NamedTuple

_PANE_WIDTH, _LARGE_PANE_WIDTH, _MOST_COLUMNS = 58, 60, 3
_SIDE_TRACE_WIDTH, _WIDEST_SIDE_PANE = 56, 67
_LOG_HEIGHT = 6  # its top border and five rows
_LOWER_HEIGHT = 9  # for a trace beside the log
_STACKED_HEIGHT = 14  # for a trace above the log
_BESIDE_WIDTH, _LEAST_BESIDE_WIDTH = 100, 76
_REGISTERS_HEIGHT = 30
_LEAST_PAGE_HEIGHT, _GOOD_PAGE_HEIGHT = 14, 20
_LEAST_TIMELINE_HEIGHT, _GOOD_TIMELINE_HEIGHT, _LEAST_LOG_HEIGHT = 9, 12, 4

TracePlace = Literal["side", "beside-log", "above-log", "none"]
PaneHeight = Callable[[int, int, bool], int]  # of a chip by number, width and whether it is large


class Arrangement(NamedTuple):
    columns: int  # of panes; 0 where only the chosen chip has one
    width: int  # of all the panes together
    heights: tuple[int, ...]  # of each row of panes
    large: bool
    trace: TracePlace
    registers: bool = False
    lines: int = 0  # for the chips that have no pane
    page: int = 0  # the height of the tuning page or the timeline, while it is open


def arrange(
    width: int,
    height: int,
    count: int,
    pane_height: PaneHeight,
    *,
    message_rows: int,
    in_log: bool,
) -> Arrangement:
    """Choose the most detail that leaves room for the trace and the log."""
    for large, side in ((True, True), (True, False), (False, True), (False, False)):
        room = width - _SIDE_TRACE_WIDTH if side else width
        most = min(_MOST_COLUMNS, count, room // (_LARGE_PANE_WIDTH if large else _PANE_WIDTH))
        if most < 1:
            continue
        columns = -(-count // -(-count // most))  # as even as the rows allow
        room = min(room, columns * _WIDEST_SIDE_PANE) if side else room
        each = [pane_height(n, room // columns, large) for n in range(count)]
        heights = tuple(max(each[first : first + columns]) for first in range(0, count, columns))
        left = height - 1 - sum(heights)
        below = "side" if side else _trace_below(width, left, in_log)
        needed = _LOWER_HEIGHT if large or count > 1 else _LOG_HEIGHT
        if left >= needed and not (large and below == "none"):
            registers = side and sum(heights) >= _REGISTERS_HEIGHT
            return Arrangement(columns, room, heights, large, below, registers)
    room = height - message_rows
    room -= _LOG_HEIGHT if room >= 2 * _LOG_HEIGHT else 0
    if in_log:
        return Arrangement(0, width, (), False, "none", lines=max(0, min(count, room)))
    others = count - 1
    tallest = max(pane_height(n, width, False) for n in range(count))
    tall = min(tallest, room - 1 if others and room > 4 else room)
    lines = max(0, min(others, room - tall))
    below = _trace_below(width, height - 1 - tall - lines, in_log)
    return Arrangement(0, width, (max(0, tall),), False, below, lines=lines)


def arrange_page(width: int, height: int, count: int) -> Arrangement:
    """The tuning page, above a line for each chip, and the log if there is room to spare."""
    lines = max(0, min(count, height - _LEAST_PAGE_HEIGHT))
    log = max(_LOG_HEIGHT, height // 5)
    log = log if height - lines - log >= _GOOD_PAGE_HEIGHT else 0
    return Arrangement(0, width, (), False, "none", lines=lines, page=max(1, height - lines - log))


def arrange_past(
    width: int, height: int, count: int, pane_height: PaneHeight, *, in_log: bool
) -> Arrangement:
    """The timeline, above all the panes or the chosen one, and the log."""
    columns = max(1, min(count, width // _PANE_WIDTH))
    columns = -(-count // -(-count // columns))
    each = [pane_height(n, width // columns, False) for n in range(count)]
    heights = tuple(max(each[first : first + columns]) for first in range(0, count, columns))
    spare = height - sum(heights) - _GOOD_TIMELINE_HEIGHT - _LOG_HEIGHT
    if spare >= 0:
        return Arrangement(
            columns, width, heights, False, "none", page=_GOOD_TIMELINE_HEIGHT + spare * 2 // 3
        )
    tall = 0 if in_log else max(pane_height(n, width, False) for n in range(count))
    tall = max(0, min(tall, height - _LEAST_TIMELINE_HEIGHT - _LEAST_LOG_HEIGHT))
    spare = max(0, height - tall - _LEAST_TIMELINE_HEIGHT - _LEAST_LOG_HEIGHT)
    lines = count - bool(tall) if spare >= 2 * count else 0
    page = min(height, _LEAST_TIMELINE_HEIGHT + (spare - lines) * 2 // (5 if in_log else 3))
    return Arrangement(0, width, (tall,) * bool(tall), False, "none", lines=lines, page=page)


def _trace_below(width: int, height: int, in_log: bool) -> TracePlace:
    """Where the trace goes below the panes. Beside the log it is taller, but narrows the log."""
    if height >= _STACKED_HEIGHT:
        return "above-log"
    if width >= _BESIDE_WIDTH or (width >= _LEAST_BESIDE_WIDTH and not in_log):
        return "beside-log" if height >= _LOG_HEIGHT else "none"
    return "none"
