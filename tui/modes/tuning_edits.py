"""The changes to a design that are no step of one setting: of its steps, and of its banks."""

from dataclasses import replace
from typing import TypeVar

from ...drivers.commands.flashes import MAX_PULSES, Pulse
from ...drivers.errors import UsageError
from ...drivers.text.units import duration
from ...profiles.bench import ChipSetup
from ..state.choices import flash_currents
from ..state.design import BREATHE, FADE, STEPS, Design, FlashDesign, Step
from .tuning_settings import own_rates_ms

T = TypeVar("T")
Lane = Design | FlashDesign
Edit = tuple[Lane, int]  # the new design, and the step to choose in it
_PRE_FLASH_MS, _GAP_MS = 20, 100


def with_new_step(design: Lane, n: int, setup: ChipSetup) -> Edit:
    """Add a pulse before this one, as a pre-flash is, or a step after this one."""
    if isinstance(design, FlashDesign):
        return _with_new_pulse(design, n, setup), n
    steps = _steps_of(design)
    # It has the level of the step before, so that a blink becomes a double one by two keys.
    new = steps[n]._replace(level=steps[n - 1].level)
    return design.with_steps((*steps[: n + 1], new, *steps[n + 1 :])), n + 1


def without_step(design: Lane, n: int) -> Edit:
    if isinstance(design, FlashDesign):
        if len(design.pulses) < 2:
            raise UsageError("a flash needs one pulse")
        rest = design.pulses[:n] + design.pulses[n + 1 :]
        return replace(design, pulses=(Pulse(rest[0].ma, rest[0].ms), *rest[1:])), max(0, n - 1)
    steps = _steps_of(design)
    rest = steps[:n] + steps[n + 1 :]
    if len(rest) < 2 or not any(step.hold_ms or step.glide_ms for step in rest):
        raise UsageError("a pattern needs two steps, and some time")
    return design.with_steps(rest), max(0, n - 1)


def with_step_moved(design: Lane, n: int, direction: int) -> Edit:
    if isinstance(design, Design):
        steps, place = _moved(_steps_of(design), n, direction)
        return design.with_steps(steps), place
    moved, place = _moved(design.pulses, n, direction)
    pulses = (
        Pulse(new.ma, new.ms, old.gap_ms) for new, old in zip(moved, design.pulses, strict=True)
    )
    return replace(design, pulses=tuple(pulses)), place


def swapped(design: Lane) -> Design:
    """The design with its two levels in each other's place, as the other half of a cross-fade."""
    if isinstance(design, FlashDesign):
        raise UsageError("a flash has no two levels to swap")
    levels = list(dict.fromkeys(step.level for step in design.own_steps()))
    if design.shape in (FADE, BREATHE) or len(levels) != 2:
        if design.shape == STEPS:
            raise UsageError("only a pattern of two levels can swap them")
        return replace(design, levels=(design.levels[1], design.levels[0]))
    steps = (step._replace(level=levels[step.level == levels[0]]) for step in design.own_steps())
    return design.with_steps(tuple(steps))


def moved_to(design: Design, setup: ChipSetup, target: str, length_ms: float) -> Design:
    """The design for another bank or group. `length_ms` is how long it takes as a fade."""
    new = Design.new(setup, target)
    own = replace(design, chip=new.chip, target=target, name=new.name)
    if new.dark != design.dark:  # one has colours, and the other lightness
        own = replace(
            own, levels=new.levels, steps=(), shape=BREATHE if own.shape == STEPS else own.shape
        )
    return in_time_with(own, design, setup, length_ms)


def in_time_with(design: Design, leader: Design, setup: ChipSetup, length_ms: float) -> Design:
    """The design on another's time axis: both fade for as long, or both repeat as often."""
    if leader.shape != FADE:
        design = design.with_shape(BREATHE) if design.shape == FADE else design
        return replace(design.every(leader.period_ms), times=leader.times)
    is_own = design.chip == leader.chip and leader.rate_ms in own_rates_ms(design, setup)
    rate_ms = leader.rate_ms if is_own else None
    return replace(design, shape=FADE, fade_ms=max(1, round(length_ms, 3)), rate_ms=rate_ms)


def _steps_of(design: Design) -> tuple[Step, ...]:
    if design.shape == FADE:
        raise UsageError("a fade has no steps", "Choose another shape first.")
    return design.own_steps()


def _moved(items: tuple[T, ...], n: int, direction: int) -> tuple[tuple[T, ...], int]:
    moved, place = list(items), max(0, min(len(items) - 1, n + direction))
    moved.insert(place, moved.pop(n))
    return tuple(moved), place


def _with_new_pulse(design: FlashDesign, n: int, setup: ChipSetup) -> FlashDesign:
    assert setup.profile.flash is not None
    most_ms, pulses = setup.profile.flash.max_ms, design.pulses
    spare_ms = most_ms - sum(each.gap_ms + each.ms for each in pulses)
    if len(pulses) == MAX_PULSES:
        raise UsageError(f"a burst has at most {MAX_PULSES} pulses")
    if spare_ms < 2:
        raise UsageError(f"a burst lasts at most {duration(most_ms)}", "Shorten this one first.")
    ms = min(_PRE_FLASH_MS, spare_ms // 2)
    new = Pulse(flash_currents(setup)[0], ms, pulses[n].gap_ms)
    following = Pulse(pulses[n].ma, pulses[n].ms, min(_GAP_MS, spare_ms - ms))
    return replace(design, pulses=(*pulses[:n], new, following, *pulses[n + 1 :]))
