"""A level, a fade or a pattern as the C driver is asked for it, whatever state its bank is in."""

from collections.abc import Iterator, Sequence
from math import ceil, floor
from typing import Literal, NamedTuple

from ...profiles.bench import ChipSetup
from ...profiles.chip import Bank, Gain
from ..chips.level_steps import lit_steps, nearest, nearest_lit
from ..chips.lightness import lightness
from ..chips.pattern import Pattern
from ..commands import kinds
from ..control.driver import Driver
from ..control.targets import Placed
from ..events import Curve
from ..units import milliamps

Kind = Literal[
    "LEVEL",
    "FADE_AT_RATE",
    "FADE_STEPS",
    "FADE_LINEAR",
    "FADE_EVEN",
    "FADE_SMOOTH",
    "PATTERN",
    "BLINK",
    "STOP",
    "STOP_PATTERN",
]
Stairs = tuple[tuple[int, int], ...]  # milliseconds, and the step that lasts them
_FADES: dict[Curve, Kind] = {
    "steps": "FADE_STEPS",
    "linear": "FADE_LINEAR",
    "even": "FADE_EVEN",
    "smooth": "FADE_SMOOTH",
}
_LONGEST_STAIR_MS = 0xFFFF


class CLight(NamedTuple):
    """The C driver's `struct light`, which says what each field means."""

    chip: str
    bank: str
    kind: Kind
    goal: int = 0
    outputs: int = 0
    amount: int = 0
    to: int = 0
    stairs: Stairs = ()
    comment: str = ""


def steps_ma(setup: ChipSetup) -> tuple[float, ...]:
    """The currents of the C driver's steps, of which the first is dark."""
    return 0.0, *lit_steps(setup)


def c_lightness(setup: ChipSetup, ma: float) -> int:
    return round(512 * lightness(ma, setup.max_ma)) if ma else 0


def unit_ua(setup: ChipSetup) -> int:
    """The unit of a chip's currents in the C driver, in which two add up within 16 bits."""
    return next(unit for unit in (1, 10, 100) if setup.max_ma * 1000 / unit < 0x8000)


def c_current(setup: ChipSetup, ma: float) -> int:
    return round(ma * 1000 / unit_ua(setup))


def fine_units(gain: Gain) -> int:
    """The parts into which the C driver divides the smallest step, to keep within 16 bits."""
    codes = 1 << gain.max_code.bit_length()
    return min(254, 0x10000 // ((codes + 1) * len(gain.steps_ua)) // 2 * 2)


def fine(setup: ChipSetup, ma: float) -> float:
    """A current in those parts, or 0 on a chip with no gain."""
    gain = setup.profile.gain
    return ma * 1000 / gain.steps_ua[0] * fine_units(gain) if gain else 0.0


def most_fine(setup: ChipSetup) -> int:
    return floor(fine(setup, setup.max_ma) + 1e-6)


def c_lights(driver: Driver, placed: Placed, command: kinds.LightCommand) -> Iterator[CLight]:
    """One light for each bank of a command that this driver has just begun."""
    setup = driver.setup
    for bank, member in placed.banks.items():
        outputs = placed.outputs & (driver.port.model.mask(bank) or 0)
        light = CLight(setup.name, bank.name, "LEVEL", outputs=outputs)
        match command:
            case kinds.Level():
                yield _ending_at(setup, light, command.light, member)
            case kinds.FadeTo():
                pace = command.pace
                if placed.target.is_group and not pace.ms:
                    pace = kinds.Pace(ms=driver.lights.curves.runs[bank].period_s * 1000)
                by_eye = command.light.by_eye or pace.curve != "steps"
                goal = kinds.Light(command.light.ma, by_eye)
                yield _fade(
                    driver, bank, _ending_at(setup, light, goal, member), pace, goal, member
                )
            case kinds.PlayPattern():
                levels_ma = [each.ma[member] for each in command.lights]
                pattern = Pattern.on(
                    setup, levels_ma, command.times_ms, command.curve, lit_steps(setup)
                )
                yield _pattern(setup, light, pattern, command.shape, command.times)
            case _:
                assert isinstance(command, kinds.FadeTest)
                test = driver.tests.running[placed.name]
                levels_ma = [each.ma[member] for each in command.ends]
                pattern = Pattern.on(
                    setup, levels_ma, [test.cycle_s * 500] * 2, command.pace.curve, lit_steps(setup)
                )
                times = test.times or (test.for_s and ceil(test.for_s / test.cycle_s - 1e-9))
                yield _pattern(setup, light, pattern, "fadetest", int(times or 0))


def _ending_at(setup: ChipSetup, light: CLight, goal: kinds.Light, member: int) -> CLight:
    steps, asked = steps_ma(setup), goal.ma[member]
    ma = nearest_lit(steps[1:], asked, setup.max_ma) if goal.by_eye else nearest(steps, asked)
    comment = milliamps(asked if setup.profile.gain else ma)
    return light._replace(goal=steps.index(ma), to=round(fine(setup, asked)), comment=comment)


def _fade(
    driver: Driver, bank: Bank, light: CLight, pace: kinds.Pace, goal: kinds.Light, member: int
) -> CLight:
    if not (pace.ms or pace.rate_ms) and bank.fade_rate:
        comment = f"to {light.comment} at the chip's present rate"
        return light._replace(kind="FADE_AT_RATE", comment=comment)
    if not pace.ms:
        rate_ms = max(1, round(driver.lights.rate_ms(bank, pace.rate_ms)))
        comment = f"to {light.comment} at {rate_ms} ms a step"
        return light._replace(kind="FADE_AT_RATE", amount=rate_ms, comment=comment)
    ma, ms = goal.ma[member], max(1, round(pace.ms))
    ends = {"steps": light.to, "linear": c_current(driver.setup, ma)}
    to = ends.get(pace.curve, c_lightness(driver.setup, ma))
    comment = f"to {light.comment} in {ms} ms"
    return light._replace(kind=_FADES[pace.curve], amount=ms, to=to, comment=comment)


def _pattern(
    setup: ChipSetup, light: CLight, pattern: Pattern, shape: str, times: int | None
) -> CLight:
    steps, is_blink = steps_ma(setup), shape == "blink"
    return light._replace(
        kind="BLINK" if is_blink else "PATTERN",
        goal=0 if is_blink else steps.index(pattern.nearest(pattern.levels_ma[0])),
        amount=times or 0,
        stairs=tuple(_stairs(pattern, steps)),
        comment=f"{shape} every {pattern.period_s:g} s",
    )


def _stairs(pattern: Pattern, steps: Sequence[float]) -> Iterator[tuple[int, int]]:
    """The bench's own staircase. Each start is rounded, and not each length, so none drifts."""
    staircase = pattern.staircase()
    starts = [round(t * 1000) for t in staircase.times_s]
    ends = [*starts[1:], max(1, round(staircase.period_s * 1000))]
    for ma, start, end in zip(staircase.currents_ma, starts, ends, strict=True):
        for part in range(start, end, _LONGEST_STAIR_MS):
            yield min(_LONGEST_STAIR_MS, end - part), steps.index(ma)
