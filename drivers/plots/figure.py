"""The plotter: panels of series, stacked over one x axis, as SVG."""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from math import ceil, floor
from pathlib import Path
from typing import NamedTuple

from ..text.units import round_step
from .templates import load_template

Point = tuple[float, float]
_Scale = Callable[[float], float]


class Axis(NamedTuple):
    label: str
    low: float
    high: float
    ticks: dict[float, str]


class Panel(NamedTuple):
    y: Axis
    series: Sequence[tuple[str, Sequence[Point]]]  # each named by its style in the template
    heading: str = ""  # shown once, above the neighbouring panels that share it
    colour: str = ""  # as RRGGBB, in place of the style's own
    captions: Sequence[tuple[float, str]] = ()  # values of x, each with a few words
    shaded: Sequence[tuple[float, float]] = ()  # spans of x


class Figure(NamedTuple):
    title: str
    x: Axis
    panels: Sequence[Panel]
    marks: Sequence[float] = ()  # values of x, each a dashed line across every panel
    note: str = ""
    legend: Sequence[tuple[str, str]] = ()  # styles, each with what it stands for
    tall: bool = False


def round_axis(label: str, low: float, high: float, most_steps: int, unit: str = "") -> Axis:
    """An axis whose ticks are at round values."""
    step = round_step((high - low) / most_steps)
    ticks = (n * step for n in range(ceil(low / step), floor(high / step) + 1))
    return Axis(label, low, high, {tick: f"{tick:.10g} {unit}".strip() for tick in ticks})


def peak_axis(label: str, peak: float, unit: str) -> Axis:
    """An axis from zero to a peak. It has one tick if that is zero too."""
    return Axis(label, 0, peak or 1, {0: "0", peak: f"{peak:.4g} {unit}"})


def figure_svg(figure: Figure, *, inline: bool = False) -> str:
    """A whole SVG file, or with `inline` a small plot for an HTML page to caption and style."""
    fill = load_template(Path(__file__).with_name("figure.svg.j2"))
    return fill(figure=figure, inline=inline, scale=_scale, path=_path)


def fluid_svg(figure: Figure) -> str:
    """A plot for an HTML page, which takes the width that it is given and keeps its text's size."""
    fill = load_template(Path(__file__).with_name("fluid.svg.j2"))
    return fill(figure=figure, scale=_scale, path=_path)


def _scale(axis: Axis, start: float, end: float) -> _Scale:
    """A function from a value to its pixel, on an axis that is drawn from `start` to `end`."""

    @cache  # steps repeat their times and their values, and rounding is slow
    def pixel(value: float) -> float:
        return round(start + (value - axis.low) / (axis.high - axis.low) * (end - start), 1)

    return pixel


def _path(points: Sequence[Point], x_of: _Scale, y_of: _Scale, *, dots: bool) -> str:
    places = [(x_of(x), y_of(y)) for x, y in points]
    if dots:  # a line of no length with round ends is a dot
        return "".join(f"M{x} {y}h0" for x, y in places)
    path = f"M{places[0][0]} {places[0][1]}"
    for (last_x, last_y), (x, y) in pairwise(places):
        if (x, y) != (last_x, last_y):  # with H and V, this keeps the file small
            path += f"V{y}" if x == last_x else f"H{x}" if y == last_y else f"L{x} {y}"
    return path
