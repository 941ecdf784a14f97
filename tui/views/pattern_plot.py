"""One cycle of a pattern in lightness: the wanted curve dotted, and the chip's staircase solid.

It is drawn in Braille, whose cells are two dots wide and four high. `charset.py` has stand-ins.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import groupby
from math import ceil

from ...drivers.chips.lightness import lightness
from ...drivers.chips.pattern import Pattern, staircase_of
from ...drivers.text.units import duration, round_step
from .text import DIM, MOVING, PLAIN, STRONG, Glow, Row

GUTTER = 6
_BLANK = 0x2800
_DOTS = ((0x01, 0x08), (0x02, 0x10), (0x04, 0x20), (0x40, 0x80))  # by row from the top, and column
_LABEL_EVERY = 10  # columns, at least
_Cell = tuple[str, bool]  # a character, and whether the staircase passes through it


def plot_rows(
    lanes: Sequence[tuple[str, Pattern, str | Glow]], width: int, height: int, at_s: float | None
) -> list[Row]:
    """A lane for each name, pattern and ink, above one time axis. `at_s` gets the mark for now."""
    columns, room = width - GUTTER, height - 1
    if columns < 2 or room < len(lanes) or not lanes:
        return []
    period_s, rows = lanes[0][1].period_s, list[Row]()
    now = None if at_s is None else min(columns - 1, int(at_s % period_s / period_s * columns))
    top = max(_top(pattern) for _, pattern, _ in lanes)
    for index, (name, pattern, ink) in enumerate(lanes):
        tall = (room + len(lanes) - 1 - index) // len(lanes)
        labels = _labels(name, top, tall)
        mark_y = _dot_row(pattern, staircase_of(pattern).ma_at(at_s or 0), top, tall) // 4
        for y, cells in enumerate(_canvas(pattern, columns, tall, top)):
            spans: Row = [(char, ink if solid else MOVING) for char, solid in cells]
            if now is not None and y == mark_y:
                spans[now] = ("●", STRONG)
            label = labels.get(y, "")
            edge: Row = [
                (label.rjust(GUTTER - 1), PLAIN if label == name else DIM),
                ("┤" if label else "│", DIM),
            ]
            rows.append(edge + _joined(spans))
    return [*rows, _time_axis(period_s, columns)]


def _top(pattern: Pattern) -> int:
    """The lightness of a full lane: the next ten above both the curve and the staircase."""
    peak = max(*pattern.levels_ma, *staircase_of(pattern).currents_ma)
    return max(10, ceil(lightness(peak, pattern.max_ma) / 10 - 0.05) * 10)


def _labels(name: str, top: int, height: int) -> dict[int, str]:
    """The labels of a lane's rows, by row."""
    if name:
        return {0: f"{top}%", height - 1: name} if height > 3 else {height - 1: name}
    step = round_step(top * 3 / height) if height > 3 else top
    marks = [n * step for n in range(int(top / step) + 1)]
    labels = {round((1 - mark / top) * (4 * height - 1)) // 4: f"{mark:g}%" for mark in marks}
    return {0: f"{top}%"} | labels


def _dot_row(pattern: Pattern, ma: float, top: int, height: int) -> int:
    return round(max(0, 1 - lightness(ma, pattern.max_ma) / top) * (4 * height - 1))


@lru_cache(8)
def _canvas(pattern: Pattern, columns: int, height: int, top: int) -> list[list[_Cell]]:
    stairs, dot_s = staircase_of(pattern), pattern.period_s / (2 * columns)
    dots = [[0] * columns for _ in range(height)]
    solid = set[tuple[int, int]]()
    for x in range(2 * columns):
        # Every step within the dot's time is joined up, so that the shortest blink shows.
        first, last = (stairs.number_at(n * dot_s) for n in (x, min(x + 1, 2 * columns - 0.01)))
        ys = [_dot_row(pattern, stairs.ma_of(n), top, height) for n in range(first, last + 1)]
        for y in range(min(ys), max(ys) + 1):
            dots[y // 4][x // 2] |= _DOTS[y % 4][x % 2]
            solid.add((y // 4, x // 2))
        if not x % 2:
            y = _dot_row(pattern, pattern.wanted_ma((x + 0.5) * dot_s), top, height)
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
