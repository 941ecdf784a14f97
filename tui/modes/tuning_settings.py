"""The rows of the tuning page: what each shows, and the design that a step of it gives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

from msgspec import structs

from ...drivers.chips.level_steps import Goal, LitSteps, nearest_lit, strongest
from ...drivers.chips.lightness import current_ma, lightness
from ...drivers.commands.options import CURVES
from ...drivers.config.colour import channel_currents, hex_digits, in_words, mixed, parse_colour
from ...drivers.text.units import counted, duration, milliamps
from ...profiles.bench import ChipSetup
from ..state.choices import flash_currents
from ..state.design import BLINK, FADE, HIGH, LOW, SHAPES, STEPS, Design, FlashDesign, Level
from ..state.design_preview import Preview
from .next_values import beside, next_colour, stepped

# Finer at the dark end, where one point can be another of the chip's steps.
_PERCENTS = (*range(10), *range(10, 101, 5))
_TIMES_MS = (
    *(10, 20, 30, 50, 100, 150, 200, 300, 400, 500, 600, 800, 1000, 1200, 1500),
    *range(2000, 5000, 500),
    *(5000, 6000, 8000, 10_000, 15_000, 20_000, 30_000, 60_000),
)
_FLASH_MS = (1, 2, 5, 10, 20, 30, 50, 100, 150, 200, 250, 300, 400, 500)
_SHORTEST_PERIOD_MS = 100
_COUNTS = (1, 2, 3, 4, 5, 10, 20, 50, 100, inf)
_CHIPS_OWN = "the chip's"
_HSL = (
    ("hue", "°", range(0, 360, 10)),
    ("satur.", "%", range(0, 101, 10)),
    ("light", "%", _PERCENTS),
)


class Setting(NamedTuple):
    name: str
    value: str
    change: Callable[[int], Design | FlashDesign]  # takes the direction, 1 or -1
    aside: str = ""
    step: int | None = None  # the step or the pulse that it belongs to
    colour: str = ""  # the name of the setting whose hue, saturation or lightness it is


def settings_of(
    design: Design | FlashDesign, setup: ChipSetup, preview: Callable[[Design], Preview]
) -> list[Setting]:
    """The settings that the design's shape has, in the order in which the page lists them."""
    if isinstance(design, FlashDesign):
        return list(_pulses(design, setup))
    steps, ends_ma = preview(design).steps, preview(design).ends_ma

    def shape(direction: int) -> Design:
        return in_shape(design, beside(SHAPES, design.shape, direction), setup)

    rows = [Setting("shape", design.shape, shape)]
    if design.shape == STEPS:
        return [*rows, *_own_steps(design, setup, steps), *_timing(design)]
    is_group = design.target in setup.config.rgb
    names = (
        {LOW: "from", HIGH: "to"}
        if is_group or design.shape == FADE
        else {LOW: "low", HIGH: "high"}
    )
    for place, name in (
        {HIGH: "colour" if is_group else "level"} if design.shape == BLINK else names
    ).items():
        put = partial(_with_level, design, place)
        real_ma = ends_ma[place] if ends_ma else ()
        rows += _level(name, design.levels[place], put, design.target, setup, steps, real_ma)
    return [*rows, *(_pace(design, setup, preview) if design.shape == FADE else _timing(design))]


def in_shape(design: Design, shape: str, setup: ChipSetup) -> Design:
    """The design in another shape. A fade begins as the chip's own, where it has one."""
    if shape == FADE and design.shape != FADE:
        design = replace(design, rate_ms=max(own_rates_ms(design, setup), default=None))
    return design.with_shape(shape)


def own_rates_ms(design: Design, setup: ChipSetup) -> Sequence[float]:
    bank = setup.profile.banks.get(design.target)
    return setup.profile.fade_rates_ms if bank and bank.fade_rate else ()


def _with_level(design: Design, place: int, level: Level) -> Design:
    low, high = design.levels
    return replace(design, levels=(level, high) if place == LOW else (low, level))


def _timing(design: Design) -> Iterator[Setting]:
    def lit(direction: int) -> Design:
        shorter = [ms for ms in _TIMES_MS if ms < design.period_ms]
        return replace(design, on_ms=_along(shorter, design.lit_ms, direction))

    def period(direction: int) -> Design:
        periods = [ms for ms in _TIMES_MS if ms >= _SHORTEST_PERIOD_MS]
        return design.every(_along(periods, design.period_ms, direction))

    def count(direction: int) -> Design:
        times = _along(_COUNTS, design.times or inf, direction)
        return replace(design, times=None if times == inf else int(times))

    def curve(direction: int) -> Design:
        return replace(design, curve=beside(CURVES, design.curve, direction))

    if design.shape == BLINK:
        yield Setting("lit for", duration(design.lit_ms), lit)
    yield Setting("every", duration(design.period_ms), period)
    if design.shape != BLINK:
        yield Setting("curve", design.curve, curve)
    yield Setting("plays", counted(design.times, "time") if design.times else "endlessly", count)


def _pace(
    design: Design, setup: ChipSetup, preview: Callable[[Design], Preview]
) -> Iterator[Setting]:
    rates, shown = own_rates_ms(design, setup), preview(design)
    steps = preview(replace(design, rate_ms=rates[0])).chip_steps if rates else 0
    own = {steps * rate: rate for rate in rates}  # by length
    ms = (steps * design.rate_ms or design.fade_ms) if design.rate_ms else design.fade_ms

    def takes(direction: int) -> Design:
        # From one of the chip's rates the next is another, as long as there is one.
        skips = design.rate_ms and steps
        lengths = [each for each in _TIMES_MS if not (skips and min(own) <= each <= max(own))]
        new = _along([*lengths, *filter(None, own)], ms, direction)
        return replace(design, fade_ms=new, rate_ms=own.get(new))

    def curve(direction: int) -> Design:
        curves = [*[_CHIPS_OWN] * bool(rates), *CURVES]
        new = beside(curves, _CHIPS_OWN if design.rate_ms else design.curve, direction)
        if new in CURVES:
            return replace(design, curve=new, fade_ms=ms, rate_ms=None)
        return replace(design, rate_ms=min(rates, key=lambda rate: abs(rate * steps - ms)))

    by = "by the chip" if shown.chip_steps else "by the host" if shown.length_s else ""
    # A rate has only the length that the steps between the two levels give it.
    length_ms = round(shown.length_s * 1000, 3) if design.rate_ms and not steps else ms
    yield Setting("takes", duration(length_ms), takes, by)
    yield Setting("curve", _CHIPS_OWN if design.rate_ms else design.curve, curve)


def _own_steps(design: Design, setup: ChipSetup, steps: LitSteps) -> Iterator[Setting]:
    def changed(n: int, **fields: object) -> Design:
        new = (*design.steps[:n], design.steps[n]._replace(**fields), *design.steps[n + 1 :])
        return design.with_steps(new) if any(ms for each in new for ms in each[1:]) else design

    def time(n: int, field: str, ms: float, direction: int) -> Design:
        return changed(n, **{field: _along((0, *_TIMES_MS), ms, direction)})

    for n, (level, hold_ms, glide_ms) in enumerate(design.steps):
        rows = _level(
            f"step {n + 1}",
            level,
            lambda new, n=n: changed(n, level=new),
            design.target,
            setup,
            steps,
        )
        rows.append(
            Setting(
                "  hold",
                duration(hold_ms) if hold_ms else "none",
                partial(time, n, "hold_ms", hold_ms),
            )
        )
        rows.append(
            Setting(
                "  glide",
                duration(glide_ms) if glide_ms else "jump",
                partial(time, n, "glide_ms", glide_ms),
            )
        )
        yield from (row._replace(step=n) for row in rows)


def _level(
    name: str,
    level: Level,
    put: Callable[[Level], Design],
    target: str,
    setup: ChipSetup,
    steps: LitSteps,
    real_ma: Sequence[float] = (),
) -> list[Setting]:
    """`real_ma` has a fade's currents at this end, where a shared gain may have other steps."""
    text, max_ma = level.text, setup.max_ma
    if target not in setup.config.rgb:
        number = float(text.rstrip("%mA"))
        ma = current_ma(number, max_ma) if text.endswith("%") else number
        percent = round(lightness(ma, max_ma), 3) if ma else 0
        aside = (
            milliamps(real_ma[0] if real_ma else nearest_lit(steps, ma, max_ma)) if steps else ""
        )

        def next_percent(direction: int) -> Design:
            return put(Level(f"{stepped(_PERCENTS, percent, direction)}%"))

        return [Setting(name, text, next_percent, aside)]
    rgb, hsl, white_ma = parse_colour(text), level.as_hsl(), setup.white_ma(target)
    wanted = channel_currents(rgb, white_ma)
    top_ma = wanted[strongest(wanted, white_ma)]
    rounded = [Goal(ma, True, top_ma).step(steps, max_ma) for ma in wanted]
    made = mixed(real_ma if len(real_ma) == len(rounded) else rounded, white_ma)

    def next_name(direction: int) -> Design:
        return put(Level(next_colour(rgb, direction)))

    def shifted(place: int, direction: int) -> Design:
        values = list(hsl)
        values[place] = _along(_HSL[place][2], hsl[place], direction)
        if not place and values[0] == hsl[0]:  # round the wheel
            values[0] = _HSL[0][2][0 if direction > 0 else -1]
        return put(Level.mixed((values[0], values[1], values[2])))

    aside = f"is {in_words(made)}" if steps else ""
    rows = [Setting(name, text, next_name, aside)]
    real = Level(f"0x{hex_digits(made)}").as_hsl()
    for n, (word, unit, _) in enumerate(_HSL):
        aside = f"gets {real[n]:g}{unit}" if steps and any(made) and real[n] != hsl[n] else ""
        rows.append(
            Setting(f"  {word}", f"{hsl[n]:g}{unit}", partial(shifted, n), aside, colour=name)
        )
    return rows


def _pulses(design: FlashDesign, setup: ChipSetup) -> Iterator[Setting]:
    assert setup.profile.flash is not None
    spare_ms = setup.profile.flash.max_ms - sum(each.gap_ms + each.ms for each in design.pulses)

    def changed(n: int, field: str, direction: int) -> FlashDesign:
        present = getattr(design.pulses[n], field)
        longest = present + spare_ms  # so that no key can pass the rating
        lengths = [*(ms for ms in _FLASH_MS if ms < longest), longest]
        new = _along(flash_currents(setup) if field == "ma" else lengths, present, direction)
        pulse = structs.replace(design.pulses[n], **{field: new})
        return replace(design, pulses=(*design.pulses[:n], pulse, *design.pulses[n + 1 :]))

    for n, pulse in enumerate(design.pulses):
        if n:
            yield Setting("gap", duration(pulse.gap_ms), partial(changed, n, "gap_ms"), step=n)
        yield Setting(f"pulse {n + 1}", milliamps(pulse.ma), partial(changed, n, "ma"), step=n)
        yield Setting("  lasts", duration(pulse.ms), partial(changed, n, "ms"), step=n)


def _along(steps: Sequence[float], present: float, direction: int) -> float:
    """The next step. A typed value beyond the last one stays, and never moves the wrong way."""
    return stepped(sorted({*steps, present}), present, direction)
