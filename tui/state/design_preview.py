"""What a chip would make of a design: its light through time, and its figures."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from ...drivers.bench.rehearsal import Rehearsal
from ...drivers.chips.colour_pattern import patterns_on
from ...drivers.chips.level_steps import LitSteps, lit_steps
from ...drivers.chips.lightness import lightness
from ...drivers.chips.pattern import Pattern, Staircase, staircase_of
from ...drivers.chips.pattern_figures import largest_step
from ...drivers.chips.snapshot import Activity, BenchSnapshot, ChipSnapshot
from ...drivers.commands.lights import PlayPattern
from ...drivers.commands.parse import Parser
from ...drivers.errors import LedbenchError
from ...drivers.events import Event, Fade, Write
from ...drivers.text.units import duration, milliamps, quantity, rough_current
from .design import FADE, Design, FlashDesign
from .targets import banks_of


class Line(NamedTuple):
    """One bank's light through time."""

    stairs: Staircase
    pattern: Pattern | None = None  # which it repeats; with none, its last current stays


@dataclass(frozen=True)
class Preview:
    lines: tuple[Line, ...] = ()  # a colour's three, or one; none if the chip would refuse it
    length_s: float = 0.0
    figures: tuple[tuple[str, str], ...] = ()  # each with its name
    remark: str = ""
    steps: LitSteps = ()  # that its levels are rounded to
    chip_steps: int = 0  # of a fade, if the chip does it by itself
    ends_ma: tuple[tuple[float, ...], ...] = ()  # of a fade: each line's before it, and after it
    writes: int = 0  # of a fade, with those of the chip's other fades on the page


def preview_of(
    design: Design | FlashDesign, chip: ChipSnapshot, steps: LitSteps, beside: Sequence[Design]
) -> Preview:
    """`steps` are those at a gain that other outputs have a say in, if there are such.

    `beside` are the fades that the same chip plays together with this one.
    """
    if isinstance(design, FlashDesign):
        return _flash(design, chip)
    parser = Parser({chip.setup.name: chip.setup}, simulated=False)
    with suppress(LedbenchError):
        if design.shape == FADE:
            return _fade(design, beside, chip, parser)
        return _pattern(design, parser, steps)
    return Preview()


def _pattern(design: Design, parser: Parser, steps: LitSteps) -> Preview:
    command, setup = parser.script(design.commands[0])[0].command, parser.chips[design.chip]
    assert isinstance(command, PlayPattern)
    levels = list(zip(*(light.ma for light in command.lights), strict=True))
    about = command.times_ms, command.curve, [steps] * len(levels) if steps else ()
    patterns = patterns_on(setup, command.target.name, levels, *about)
    lines = tuple(Line(staircase_of(each), each) for each in patterns)
    points = max(largest_step(each, staircase_of(each)).points for each in patterns)
    length_s = patterns[0].period_s
    return Preview(lines, length_s, _figures(lines, points, length_s), steps=patterns[0].steps_ma)


def _fade(design: Design, beside: Sequence[Design], chip: ChipSnapshot, parser: Parser) -> Preview:
    """Play the fade on a copy of the chip, since the driver alone knows which way it takes."""
    events: list[Event] = []
    still = replace(chip, activity=Activity(owes_layout=chip.activity.owes_layout))
    rehearsal = Rehearsal.copy_of(BenchSnapshot("", True, (still,)), begun=True, emit=events.append)
    together = zip(*(each.commands for each in (design, *beside)), strict=True)
    start, fade = (parser.script("; ".join(texts)) for texts in together)
    rehearsal.run([*start, *parser.script("wait idle")])
    rehearsal.follow_lights()
    (before,) = rehearsal.traced()
    banks, starts_ma = banks_in_order(before, design.target), before.history[-1].currents_ma
    places = [list(chip.setup.profile.banks).index(bank) for bank in banks]
    began, first = rehearsal.clock.now(), len(events)
    rehearsal.run([*fade, *parser.script("wait idle")])
    (after,) = rehearsal.traced()
    fades = [event for event in events[first:] if isinstance(event, Fade) and event.bank in banks]
    writes = sum(isinstance(event, Write) for event in events[first:])
    length_s = max((each.ms / 1000 for each in fades), default=0.0)
    began, lines = min((each.t for each in fades), default=began), list[Line]()
    for place in places:
        currents = {max(0.0, s.t - began): s.currents_ma[place] or 0.0 for s in after.history}
        lines.append(
            Line(
                Staircase(tuple(currents), tuple(currents.values()), max(length_s, *currents, 1e-3))
            )
        )
    rises = (
        abs(b - a)
        for line in lines
        for a, b in pairwise(lightness(ma, chip.setup.max_ma) for ma in line.stairs.currents_ma)
    )
    figures = _figures(tuple(lines), max(rises, default=0.0), length_s)
    own = next((each for each in fades if each.by == "chip"), None)
    if own and own.steps:
        remark = f"The chip does this fade by itself, at {own.ms / own.steps:g} ms a step"
    else:
        remark = (
            "The host steps this fade"
            if length_s
            else "Both levels are one step of the chip, so nothing fades"
        )
    steps = lit_steps(chip.setup, max(max(line.stairs.currents_ma) for line in lines))
    ends = starts_ma, after.history[-1].currents_ma
    ends_ma = tuple(tuple(end[place] or 0.0 for place in places) for end in ends)
    chip_steps = own.steps if own else 0
    return Preview(tuple(lines), length_s, figures, remark, steps, chip_steps, ends_ma, writes)


def banks_in_order(chip: ChipSnapshot, target: str) -> list[str]:
    """The target's bank, or a group's red, green and blue."""
    banks = banks_of(chip, target)
    outputs = chip.setup.group_outputs(target) if target in chip.setup.config.rgb else ()
    return [b for output in outputs for b in banks if output in chip.model.outputs_of(b)] or banks


def _figures(
    lines: tuple[Line, ...], points: float, length_s: float
) -> tuple[tuple[str, str], ...]:
    average = rough_current(sum(line.stairs.mean_ma for line in lines))
    time = duration(float(f"{length_s * 1000:.4g}"))
    return ("max step", f"{points:.1f} points"), ("time", time), ("average", average)


def _flash(design: FlashDesign, chip: ChipSnapshot) -> Preview:
    setup, flash = chip.setup, chip.setup.profile.flash
    assert flash is not None
    currents, ms = dict[float, float](), 0.0
    for pulse in design.pulses:
        currents[(ms := ms + pulse.gap_ms) / 1000] = pulse.ma
        currents[(ms := ms + pulse.ms) / 1000] = 0.0
    stairs = Staircase(tuple(currents), tuple(currents.values()), ms / 1000)
    lit_ms, peak_ma = sum(pulse.ms for pulse in design.pulses), max(currents.values())
    charge = quantity(sum(pulse.ma * pulse.ms for pulse in design.pulses) / 1000, "mC", 3)
    figures = (
        ("charge", charge),
        ("time", duration(ms)),
        ("rest", duration(lit_ms * setup.flash_rest)),
    )
    remark = (
        f"It takes {ms / flash.max_ms:.0%} of the {duration(flash.max_ms)} that the chip is rated "
        f"for, and {peak_ma / setup.max_flash_ma:.0%} of the {milliamps(setup.max_flash_ma)} that "
        "the bench allows."
    )
    return Preview((Line(stairs),), ms / 1000, figures, remark)
