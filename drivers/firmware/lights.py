"""Turning a level, fade or pattern command into the C driver's `struct light` for each bank."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise
from math import ceil
from typing import Literal, NamedTuple

from ...profiles.bench import ChipSetup
from ...profiles.sections import Bank
from ..chips.colour_pattern import patterns_on
from ..chips.level_steps import Goal
from ..chips.pattern import Staircase
from ..commands.lights import FadeTest, FadeTo, Level, LightCommand, Pace, PlayPattern
from ..control.driver import Driver
from ..control.targets import Placed
from ..events import Curve
from ..text.units import duration, milliamps
from .chip_writes import output_bits
from .fade_test_cycle import TestCycle
from .scales import c_current, c_lightness, goes_by_gain, steps_ma

LightKind = Literal[
    "LEVEL",
    "FADE_AT_RATE",
    "FADE_STEPS",
    "FADE_LINEAR",
    "FADE_EVEN",
    "FADE_SMOOTH",
    "PATTERN",
    "OWN_PATTERN",
    "BLINK",
    "STOP",
    "STOP_PATTERN",
    "ENABLE",
]
Stairs = tuple[tuple[int, int], ...]  # milliseconds, and the step that lasts them
Legs = tuple[tuple[int, float], ...]  # milliseconds, and the mA from which they go to the next
CURVES = ("FADE_LINEAR", "FADE_EVEN", "FADE_SMOOTH")
_FADES: dict[Curve, LightKind] = {
    "steps": "FADE_STEPS",
    "linear": "FADE_LINEAR",
    "even": "FADE_EVEN",
    "smooth": "FADE_SMOOTH",
}


class CLight(NamedTuple):
    """One `struct light` of the C driver. Its template explains the fields."""

    chip: str
    bank: str
    kind: LightKind
    goal: int = 0
    outputs: int = 0
    amount: int = 0
    to: int = 0
    stairs: Stairs = ()
    legs: Legs = ()
    curve: LightKind | None = None  # where the driver works it out in currents
    asked_ma: float = 0.0
    strongest_ma: float = 0.0
    has_more: bool = False
    group: str = ""
    channel: int = 0
    comment: str = ""

    @property
    def title(self) -> str:
        return f"{self.chip} {self.bank}: {self.comment or 'stop'}"

    @property
    def is_stepped(self) -> bool:
        return self.kind in ("FADE_AT_RATE", "FADE_STEPS")

    @property
    def cycle(self) -> Stairs | Legs:
        return self.stairs or self.legs


def together(setup: ChipSetup, lights: Iterable[CLight]) -> list[CLight]:
    """Mark all but the last of a command's lights, so that the C driver chooses one gain."""
    lights = list(lights)
    return [*(light._replace(has_more=goes_by_gain(setup)) for light in lights[:-1]), *lights[-1:]]


def c_lights(
    driver: Driver, placed: Placed, command: LightCommand, cycle: TestCycle | None = None
) -> list[CLight]:
    """One light for each bank of a command that this driver has just begun, or of a fade test."""
    return together(
        driver.setup, (_light(driver, placed, bank, command, cycle) for bank in placed.banks)
    )


def _light(
    driver: Driver, placed: Placed, bank: Bank, command: LightCommand, cycle: TestCycle | None
) -> CLight:
    setup = driver.setup
    outputs = output_bits(setup.profile, placed.outputs & (driver.port.model.mask(bank) or 0))
    light = CLight(setup.name, bank.name, "LEVEL", outputs=outputs)
    if placed.target.is_group:
        light = light._replace(group=placed.name, channel=placed.banks[bank])
    match command:
        case Level():
            return _ending_at(setup, light, placed.goals(command.light)[bank])
        case FadeTo():
            pace, goal = command.pace, placed.goals(command.light)[bank]
            if light.group and not pace.ms:
                pace = Pace(ms=driver.lights.curves.runs[bank].period_s * 1000)
            return _fade(driver, bank, _ending_at(setup, light, goal), pace, goal.ma)
        case PlayPattern():
            levels, times_ms, curve = command.lights, command.times_ms, command.curve
            shape, times, rest = command.shape, command.times, command.resting
        case _:
            assert isinstance(command, FadeTest) and cycle is not None
            levels, times_ms, curve = command.ends, [cycle.seconds * 500] * 2, command.pace.curve
            shape, rest = "fadetest", levels[0]
            times = command.times or (command.for_s and ceil(command.for_s / cycle.seconds - 1e-9))
    light = _ending_at(setup, light, placed.goals(rest)[bank])._replace(
        kind="BLINK" if shape == "blink" else "PATTERN",
        amount=int(times or 0),
        comment=f"{shape} every {duration(sum(times_ms))}",
    )
    levels_ma = {b: [level.ma[n] for level in levels] for b, n in placed.banks.items()}
    if goes_by_gain(setup):
        return light._replace(legs=_legs(levels_ma[bank], times_ms), curve=_FADES[curve])
    if cycle and cycle.stairs:
        kind = "OWN_PATTERN" if cycle.own_rate_ms else "PATTERN"
        return light._replace(kind=kind, stairs=tuple(_stairs(cycle.stairs, steps_ma(setup))))
    patterns = patterns_on(setup, placed.name, list(levels_ma.values()), times_ms, curve)
    stairs = _stairs(patterns[list(levels_ma).index(bank)].staircase(), steps_ma(setup))
    return light._replace(stairs=tuple(stairs))


def _ending_at(setup: ChipSetup, light: CLight, goal: Goal) -> CLight:
    if goes_by_gain(setup) or light.group:
        strongest_ma = goal.strongest_ma or goal.ma * goal.by_eye
        comment = milliamps(goal.ma)
        return light._replace(asked_ma=goal.ma, strongest_ma=strongest_ma, comment=comment)
    steps = steps_ma(setup)
    ma = goal.step(steps[1:], setup.max_ma)
    return light._replace(goal=steps.index(ma), comment=milliamps(ma))


def _fade(driver: Driver, bank: Bank, light: CLight, pace: Pace, ma: float) -> CLight:
    if not (pace.ms or pace.rate_ms) and bank.fade_rate:
        comment = f"to {light.comment} at the chip's present rate"
        return light._replace(kind="FADE_AT_RATE", comment=comment)
    if not pace.ms:
        rate_ms, stepped = (
            driver.lights.rate_ms(bank, pace.rate_ms),
            driver.lights.host_fades.get(bank.name),
        )
        comment = f"to {light.comment} at {duration(rate_ms)} a step"
        # On the bench, a step takes as long as the bus needs for it.
        amount = rate_ms if bank.fade_rate else 16 * (stepped.step_s * 1000 if stepped else rate_ms)
        return light._replace(kind="FADE_AT_RATE", amount=round(amount), comment=comment)
    kind, ms = _FADES[pace.curve], max(1, round(pace.ms))
    light = light._replace(kind=kind, amount=ms, comment=f"to {light.comment} in {duration(ms)}")
    if light.group or (goes_by_gain(driver.setup) and pace.curve != "steps"):
        return light._replace(curve=kind)
    ends = {"steps": 0, "linear": c_current(driver.setup, ma)}
    return light._replace(to=ends.get(pace.curve, c_lightness(driver.setup, ma)))


def _legs(levels_ma: Sequence[float], times_ms: Sequence[float]) -> Legs:
    """A pattern's legs in whole ms. Their starts are rounded, so that errors do not add up."""
    *starts, period = map(round, accumulate(times_ms, initial=0.0))
    lengths = (end - start for start, end in pairwise([*starts, max(1, period)]))
    return tuple(zip(lengths, levels_ma, strict=True))


def _stairs(staircase: Staircase, steps: Sequence[float]) -> Iterator[tuple[int, int]]:
    """A pattern's steps in whole ms. Their starts are rounded, so that errors do not add up."""
    starts = [round(t * 1000) for t in staircase.times_s]
    ends = [*starts[1:], max(1, round(staircase.period_s * 1000))]
    for ma, start, end in zip(staircase.currents_ma, starts, ends, strict=True):
        if end > start:
            yield end - start, steps.index(ma)
