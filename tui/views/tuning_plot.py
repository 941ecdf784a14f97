"""A design through time, in lanes: the chip's staircase solid, and what it is held against dotted.

It is drawn in Braille, whose cells are two dots wide and four high. `charset.py` has stand-ins.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from math import ceil
from typing import NamedTuple

from ...drivers.chips.lightness import lightness
from ...drivers.text.units import duration, round_step
from ..state.design_preview import Line
from .text import DIM, MOVING, PLAIN, STRONG, Glow, Row

GUTTER = 7
_BLANK = 0x2800
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row from the top, and column
_LABEL_EVERY = 10  # columns, at least
_Cell = tuple[str, bool]  # a character, and whether the staircase passes through it


class PlotLane(NamedTuple):
    name: str
    line: Line
    other: Line | None  # of the other version
    ink: str | Glow
    max_ma: float  # of 100% lightness, or 0 for a lane in mA


def plot_rows(
    lanes: Sequence[PlotLane], span_s: float, width: int, height: int, at_s: float | None
) -> list[Row]:
    """The lanes above one time axis. `at_s` gets the mark for now."""
    columns, room = width - GUTTER, height - 1
    if columns < 2 or room < len(lanes) or not (lanes and span_s):
        return []
    rows, top = list[Row](), max(map(_top, lanes))
    now = None if at_s is None else min(columns - 1, int(at_s / span_s * columns))
    for index, lane in enumerate(lanes):
        tall = (room + len(lanes) - 1 - index) // len(lanes)
        labels = _labels(lane.name[: GUTTER - 1], top, tall, "%" * bool(lane.max_ma))
        mark_y = _dot_row(_between(lane.line, at_s or 0, at_s or 0)[0], lane.max_ma, top, tall) // 4
        for y, cells in enumerate(_canvas(lane._replace(ink=""), span_s, columns, tall, top)):
            spans: Row = [(char, lane.ink if solid else MOVING) for char, solid in cells]
            if now is not None and y == mark_y:
                spans[now] = ("●", STRONG)
            label = labels.get(y, "")
            edge: Row = [
                (label.rjust(GUTTER - 1), DIM if label[:1].isdigit() else PLAIN),
                ("┤" if label else "│", DIM),
            ]
            rows.append(edge + _joined(spans))
    return [*rows, _time_axis(span_s, columns)]


def _top(lane: PlotLane) -> int:
    """The value of a full lane: the next ten above all that is drawn."""
    lines = list(filter(None, (lane.line, lane.other)))
    wanted = (ma for line in lines if line.pattern for ma in line.pattern.levels_ma)
    peak = max([*wanted, *(ma for line in lines for ma in line.stairs.currents_ma)])
    return max(10, ceil(_value(peak, lane.max_ma) / 10 - 0.05) * 10)


def _labels(name: str, top: int, height: int, unit: str) -> dict[int, str]:
    """The labels of a lane's rows, by row."""
    if name:
        return {0: f"{top}{unit}", height - 1: name} if height > 3 else {height - 1: name}
    step = round_step(top * 3 / height) if height > 3 else top
    marks = [n * step for n in range(int(top / step) + 1)]
    labels = {round((1 - mark / top) * (4 * height - 1)) // 4: f"{mark:g}{unit}" for mark in marks}
    return {0: f"{top}{unit}"} | labels


def _value(ma: float, max_ma: float) -> float:
    return lightness(ma, max_ma) if max_ma else ma


def _dot_row(ma: float, max_ma: float, top: int, height: int) -> int:
    return round(max(0, 1 - _value(ma, max_ma) / top) * (4 * height - 1))


def _between(line: Line, start_s: float, end_s: float) -> list[float]:
    """Every current in this time, so that the shortest blink shows."""
    stairs = line.stairs
    first, last = (stairs.number_at(t) for t in (start_s, end_s))
    if not line.pattern:
        first, last = (min(number, len(stairs) - 1) for number in (first, last))
    return [stairs.ma_of(n) for n in range(first, min(last, first + len(stairs)) + 1)]


@lru_cache(16)
def _canvas(
    lane: PlotLane, span_s: float, columns: int, height: int, top: int
) -> list[list[_Cell]]:
    dots, dot_s = [[0] * columns for _ in range(height)], span_s / (2 * columns)
    solid = set[tuple[int, int]]()

    def heights(line: Line, x: int, dots_wide: int) -> range:
        currents = _between(line, x * dot_s, min(x + dots_wide, 2 * columns - 0.01) * dot_s)
        ys = [_dot_row(ma, lane.max_ma, top, height) for ma in currents]
        return range(min(ys), max(ys) + 1)

    for x in range(2 * columns):
        for y in heights(lane.line, x, 1):
            dots[y // 4][x // 2] |= _DOTS[y % 4][x % 2]
            solid.add((y // 4, x // 2))
        if x % 2:
            continue
        if lane.other:
            ys = heights(lane.other, x, 2)
            dotted = [*ys[:-1:2], ys[-1]]
        elif pattern := lane.line.pattern:
            dotted = [_dot_row(pattern.wanted_ma((x + 0.5) * dot_s), lane.max_ma, top, height)]
        else:
            dotted = []
        for y in dotted:
            dots[y // 4][x // 2] |= _DOTS[y % 4][0]
    return [
        [(chr(_BLANK + bits) if bits else " ", (y, x) in solid) for x, bits in enumerate(row)]
        for y, row in enumerate(dots)
    ]


def _joined(cells: Row) -> Row:
    """Cells as the fewest spans."""
    runs = groupby(cells, lambda cell: PLAIN if cell[0] == " " else cell[1])
    return [("".join(char for char, _ in run), role) for role, run in runs]


def _time_axis(period_s: float, columns: int) -> Row:
    step_s, axis = round_step(_LABEL_EVERY * period_s / columns), ""
    for n in range(ceil(period_s / step_s - 1e-9)):
        at = int(n * step_s / period_s * columns + 1e-9)
        label = duration(round(n * step_s * 1e3, 6))
        if len(axis) <= at < columns - len(label):
            axis = axis.ljust(at, "─") + ("┬" + label if n else "┬0")
    return [("└".rjust(GUTTER) + axis.ljust(columns, "─"), DIM)]
