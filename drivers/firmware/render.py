"""Filling the templates of leds.h and leds.c."""

import textwrap
from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import ceil
from pathlib import Path

from ..chips.restore import SHUTDOWN_S, WAKE_S
from ..exports.c_text import c_comment
from ..plots.templates import load_template
from ..wire.i2c import I2C_WRITE_S
from . import banks, timing
from .c_chip import CChip
from .chip_writes import resent_on_lighting
from .constants import constant_groups, part_prefix
from .lights import CURVES
from .run_time import c_rails, flash_steps
from .scales import Fine, goes_by_currents, goes_by_gain, unit_ua
from .step_tables import StepTables
from .steps import PlannedSequence
from .unused import without_unused

_TEMPLATES = Path(__file__).parent / "templates"
_WIDTH = 100
# The templates of leds.c in their order, each with any value that it needs.
_PARTS = (
    *(("sempulse", ""), ("limits", ""), ("registers", ""), ("flash", "flash"), ("dispatch", "")),
    *(("banks", ""), ("sequences", "sequences"), ("currents", "by_currents")),
    *(("curves", "on_curves"), ("stairs", ""), ("gain", "gained"), ("tuning", "gained")),
    *(("steps", "tabled"), ("lights", "")),
    *(("time", ""), ("player", "sequences"), ("poll", ""), ("calls", ""), ("bank_calls", "")),
)
_ONLY_ASKED_FOR = ("STOP", "STOP_PATTERN", "ENABLE")


def render(chips: dict[str, CChip], sequences: Sequence[PlannedSequence]) -> dict[str, str]:
    """The text of leds.h and leds.c, by file name."""
    every = list(chips.values())
    profiles = {chip.setup.profile.part: chip.setup.profile for chip in every}
    flash = next((chip for chip in every if chip.setup.profile.flash), None)
    spec = flash and flash.setup.profile.flash
    wires = [wire for profile in profiles.values() if (wire := profile.sempulse)]
    values: dict[str, object] = {
        "chips": every,
        "pulsed": [chip for chip in every if chip.setup.profile.sempulse],
        "on_i2c": [chip for chip in every if chip.setup.profile.i2c],
        "powered": [chip for chip in every if chip.power_pin],
        "pins": [(c, pin) for c in every for pin in (c.power_pin, c.flen_pin) if pin],
        "flash": flash,
        "cuts_power": bool(flash and flash.power_pin and not flash.flen_pin),
        "can_cut": bool(flash and (flash.power_pin or flash.flen_pin)),
        "counts_time": bool(flash or sequences),
        "wait_type": "uint32_t" if flash else "uint16_t",
        "flash_steps": flash and flash_steps(flash),
        "rails": list(c_rails(every)),
        "rest": flash and Fraction(ceil(16 * flash.setup.flash_rest), 16),
        "timer_us": spec and round(spec.timer_s[2] * 1e6),
        "timing": timing,
        "i2c_write_us": round(I2C_WRITE_S * 1e6),
        "longest_pulse_us": int(min((wire.pulse_us[1] for wire in wires), default=0)),
        "budgeted": [chip for chip in every if chip.budget is not None],
        "guarded": any(resent_on_lighting(chip.setup) for chip in every),
        "owing": [chip for chip in every if chip.owes_layout],
        "part_prefix": part_prefix,
        "groups": [group for profile in profiles.values() for group in constant_groups(profile)],
        "sequences": sequences,
        "shutdown_us": round(SHUTDOWN_S * 1e6),
        "wake_us": round(WAKE_S * 1e6),
        "text": c_comment,
        "comment": _comment_lines,
        "listed": _listed,
        **_light_values(chips, sequences),
    }
    values["parts"] = [name for name, need in _PARTS if not need or values[need]]
    paths = {name: _TEMPLATES / f"{name}.j2" for name in ("leds.h", "leds.c")}
    texts = {name: load_template(path, is_markup=False)(values) for name, path in paths.items()}
    return texts | {"leds.c": without_unused(texts["leds.c"])}


def _comment_lines(text: str) -> str:
    """The inside of a block comment. A line that begins with spaces keeps them as it wraps."""
    lead = " * " + " " * (len(text) - len(text.lstrip()))
    deeper = lead if lead == " * " else lead + "  "
    wrapper = textwrap.TextWrapper(_WIDTH, lead, deeper, break_on_hyphens=False)
    return wrapper.fill(c_comment(text.strip()))


def _light_values(
    chips: dict[str, CChip], sequences: Sequence[PlannedSequence]
) -> dict[str, object]:
    """What the templates need for banks, fades and patterns."""
    every = list(chips.values())
    c_banks = banks.c_banks(every)
    gained = [chip for chip in every if goes_by_gain(chip.setup)]
    by_currents = [chip for chip in every if goes_by_currents(chip.setup)]
    fine = Fine.for_chips(chip.setup for chip in by_currents)
    tables = StepTables(chips, c_banks, sequences, fine)
    under_gain = {light for light in tables.lights if chips[light.chip] in gained}
    by_steps = [light for light in tables.lights if not (light.curve or light in under_gain)]
    fades = [(c.setup.profile, fade) for c in every if (fade := c.setup.profile.fade)]
    redirects = any(fade.redirects for _, fade in fades)
    most_rungs = max((len(p.ladder) for p, fade in fades if not fade.redirects), default=1)
    longest_ms = max((len(p.ladder) * max(fade.rates_ms) for p, fade in fades), default=0)
    groups = banks.c_groups(every, fine)
    fading = {(each.chip.setup.name, each.bank.name) for each in c_banks if each.bank.fade_rate}
    stepped = ("FADE_AT_RATE", "FADE_STEPS")
    uses_own_fades = any(s.kind in stepped and (s.chip, s.bank) in fading for s in by_steps)
    to_step_1 = any(each.kind in stepped and each.goal == 1 for each in by_steps)
    default_rates = any(each.kind == "FADE_AT_RATE" and not each.amount for each in by_steps)
    return {
        "banks": c_banks,
        "facts": banks.bank_facts(c_banks, fades_to_step_1=to_step_1),
        "redirects": redirects,
        "bank_tables": banks,
        "rate_rows": list(map(banks.rates_row, c_banks)),
        "fine": fine,
        "unit_ua": unit_ua,
        "most_rungs": most_rungs,
        "most_rates": max((len(fade.rates_ms) for _, fade in fades), default=0),
        "longest_own_ms": ceil(1.2 * longest_ms),
        "default_rates": default_rates,
        "no_light": ", ".join(
            ["0"] * 6 + ["0, 0, false"] * bool(by_currents) + ["0, 0"] * bool(groups)
        ),
        "most_layouts": max(len(chip.setup.profile.backlight.layouts) for chip in every),
        "has_curves": any(each.kind in CURVES for each in tables.lights),
        "walking": any(each.kind in stepped for each in tables.lights),
        "host_rates": any(
            each.kind == "FADE_AT_RATE" and (each.chip, each.bank) not in fading
            for each in tables.lights
        ),
        "own_fades": bool(fading),
        "uses_own_fades": uses_own_fades,
        "shares_enables": any(map(_shares_enables, c_banks)),
        "on_curves": bool(gained) or any(light.curve for light in tables.lights),
        "gained": gained,
        "tabled": [chip for chip in every if chip not in gained],
        "by_currents": by_currents,
        "colour_groups": groups,
        "curves": {light.curve for light in tables.lights},
        "mixes": any(light.curve and light.group for light in tables.lights),
        "tables": tables,
        "sequence_lights": tables.lights,
        "kinds": {light.kind for light in by_steps}
        | {light.kind for light in under_gain if light.kind in _ONLY_ASKED_FOR},
        "patterns": [sequence for sequence in sequences if sequence.patterns],
    }


def _shares_enables(c_bank: banks.CBank) -> bool:
    """Whether a register has both the enables of a bank and its level or its fade."""
    profile, bank = c_bank.chip.setup.profile, c_bank.bank
    own = {profile.slots[field].register for field in (bank.level, bank.fade_rate) if field}
    return not own.isdisjoint(profile.switches.registers)


def _listed(items: Iterable[str], indent: int = 4) -> str:
    """The members of a C initialiser, in lines that break only between members."""
    text, lead = ", ".join(item.replace(" ", "\0") for item in items), " " * indent
    wrapped = textwrap.fill(text, _WIDTH, initial_indent=lead, subsequent_indent=lead)
    return wrapped.replace("\0", " ")
