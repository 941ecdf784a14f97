"""A small plot as inline SVG. The page's stylesheet gives the colours."""

from collections.abc import Callable, Iterator
from html import escape
from math import ceil, floor
from typing import NamedTuple

from ..units import round_step
from .results import Plot, Series

_WIDTH, _HEIGHT = 440, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 52, 14, 24, 36


class _Axis(NamedTuple):
    ticks: list[float]
    place: Callable[[float], float]


def plot_svg(plot: Plot) -> str:
    points = [point for series in plot.series for point in series.points]
    x = _axis([x for x, _ in points], _LEFT, _WIDTH - _RIGHT, 8)
    y = _axis([0.0, *(y for _, y in points)], _HEIGHT - _BOTTOM, _TOP, 5)
    parts = [
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(plot.title)}">',
        *_grid(x, y),
        _text(_WIDTH - _RIGHT, _HEIGHT - 4, plot.x_label, "end"),
        _text(4, 12, plot.y_label, "start"),
        *(_series(series, x, y) for series in plot.series if series.points),
        "</svg>",
    ]
    return "".join(parts)


def _axis(values: list[float], start: float, end: float, most_ticks: int) -> _Axis:
    low, high = min(values), max(values)
    span = max(high - low, 1e-3)
    low, high = low - 0.02 * span, low + 1.04 * span
    step = round_step((high - low) / most_ticks)
    ticks = [n * step for n in range(ceil(low / step), floor(high / step) + 1)]

    def place(value: float) -> float:
        return round(start + (value - low) / (high - low) * (end - start), 1)

    return _Axis(ticks, place)


def _grid(x: _Axis, y: _Axis) -> Iterator[str]:
    for tick in x.ticks:
        yield f'<path class="grid" d="M{x.place(tick)} {_TOP}V{_HEIGHT - _BOTTOM}"/>'
        yield _text(x.place(tick), _HEIGHT - _BOTTOM + 15, f"{tick:.6g}", "middle")
    for tick in y.ticks:
        yield f'<path class="grid" d="M{_LEFT} {y.place(tick)}H{_WIDTH - _RIGHT}"/>'
        yield _text(_LEFT - 6, y.place(tick) + 4, f"{tick:.6g}", "end")


def _series(series: Series, x: _Axis, y: _Axis) -> str:
    places = [f"{x.place(px)} {y.place(py)}" for px, py in series.points]
    # A line of no length with round ends is a dot.
    path = "".join(f"M{place}h0" for place in places)
    if series.role in ("datasheet", "limit"):
        path = "M" + "L".join(places)
    return f'<path class="{series.role}" d="{path}"/>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}">{escape(text)}</text>'
