"""The rows of the pattern page: what each shows, and the design that a step of it gives."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

from ...drivers.chips.level_steps import LitSteps, nearest_lit
from ...drivers.chips.lightness import current_ma, lightness
from ...drivers.commands.options import CURVES
from ...drivers.config.colour import in_words, parse_colour
from ...drivers.text.units import counted, duration, milliamps
from ...profiles.bench import ChipSetup
from ..state.pattern_design import BLINK, HIGH, LOW, OUTLINES, Design
from .next_values import beside, next_colour, stepped

# Finer at the dark end, where one point can be another of the chip's steps.
_PERCENTS = (*range(10), *range(10, 101, 5))
_TIMES_MS = (
    *(10, 20, 30, 50, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 1200, 1500),
    *range(2000, 5000, 500),
    *(5000, 6000, 8000, 10_000, 15_000, 20_000, 30_000, 60_000),
)
_SHORTEST_PERIOD_MS = 100
_COUNTS = (1, 2, 3, 4, 5, 10, 20, 50, 100, inf)


class Setting(NamedTuple):
    name: str
    value: str
    step: Callable[[int], Design]  # takes the direction, 1 or -1
    aside: str = ""


def settings_of(design: Design, setup: ChipSetup, steps: LitSteps) -> list[Setting]:
    """The settings that the design's shape has, in the order in which the page lists them."""
    outlines = (*OUTLINES, design.typed) if design.typed else OUTLINES

    def shape(direction: int) -> Design:
        return replace(design, outline=beside(outlines, design.outline, direction))

    def lit(direction: int) -> Design:
        shorter = [ms for ms in _TIMES_MS if ms < design.period_ms]
        return replace(design, on_ms=_along(shorter, design.lit_ms, direction))

    def period(direction: int) -> Design:
        periods = [ms for ms in _TIMES_MS if ms >= _SHORTEST_PERIOD_MS]
        return replace(design, period_ms=_along(periods, design.period_ms, direction))

    def curve(direction: int) -> Design:
        return replace(design, curve=beside(CURVES, design.curve, direction))

    def count(direction: int) -> Design:
        times = _along(_COUNTS, design.times or inf, direction)
        return replace(design, times=None if times == inf else int(times))

    settings = [Setting("shape", design.outline.name, shape)]
    settings += (_level(design, setup, steps, n) for n in sorted(set(design.outline.order)))
    every = Setting("every", duration(design.period_ms), period)
    if design.outline == BLINK:
        settings += [Setting("lit for", duration(design.lit_ms), lit), every]
    else:
        settings += [every, Setting("curve", design.curve, curve)]
    plays = counted(design.times, "time") if design.times else "endlessly"
    return [*settings, Setting("plays", plays, count)]


def _level(design: Design, setup: ChipSetup, steps: LitSteps, place: int) -> Setting:
    text, is_group = design.levels[place], design.target in setup.config.rgb
    names = {LOW: "from", HIGH: "to"} if is_group else {LOW: "low", HIGH: "high"}
    if design.outline == BLINK:
        names[HIGH] = "colour" if is_group else "level"
    if is_group:
        aside = in_words(parse_colour(text)) if text[0].isdigit() else ""
        following = partial(next_colour, parse_colour(text))
    else:
        number, max_ma = float(text.rstrip("%mA")), setup.max_ma
        ma = current_ma(number, max_ma) if text.endswith("%") else number
        aside = milliamps(nearest_lit(steps, ma, max_ma)) if steps else ""
        following = partial(_next_percent, round(lightness(ma, max_ma), 3) if ma else 0)

    def step(direction: int) -> Design:
        levels = (*design.levels[:place], following(direction), *design.levels[place + 1 :])
        return replace(design, levels=levels)

    return Setting(names.get(place, f"level {place + 1}"), text, step, aside)


def _next_percent(percent: float, direction: int) -> str:
    return f"{stepped(_PERCENTS, percent, direction)}%"


def _along(steps: Sequence[float], present: float, direction: int) -> float:
    """The next step. A typed value beyond the last one stays, and never moves the wrong way."""
    return stepped(sorted({*steps, present}), present, direction)
