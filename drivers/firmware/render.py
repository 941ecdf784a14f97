"""Filling the templates of leds.h and leds.c."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import partial
from math import ceil
from pathlib import Path

from ...profiles.bench import ChipSetup
from ..chips.restore import SHUTDOWN_S, WAKE_S
from ..exports.c_text import c_comment
from ..plots.templates import load_template
from ..wire.i2c import I2C_WRITE_S
from . import banks, timing
from .c_chip import CChip, flash_chip
from .constants import constant_groups, part_prefix
from .features import features
from .folding import folded
from .run_time import c_rails, flash_steps
from .scales import Fine, goes_by_currents, goes_by_gain, unit_ua
from .step_tables import StepTables
from .steps import PlannedSequence
from .unused import without_unused

_TEMPLATES = Path(__file__).parent / "templates"
_WIDTH = 100
# The templates of leds.c in their order, each with any feature that it needs.
_PARTS = (
    *(("wires", ""), ("limits", ""), ("registers", ""), ("flash", "HAS_FLASH"), ("dispatch", "")),
    *(("banks", ""), ("own_fades", "HAS_OWN_FADES"), ("sequences", "HAS_SEQUENCES")),
    *(("currents", "HAS_CURRENTS"), ("curves", "FOLLOWS_CURVES"), ("mix", "HAS_MIXES")),
    *(("progress", ""), ("gain", "HAS_GAINS"), ("tuning", "HAS_GAINS"), ("steps", "HAS_TABLES")),
    *(("lights", ""), ("time", ""), ("player", "HAS_SEQUENCES"), ("poll", "")),
    *(("calls", ""), ("flash_calls", ""), ("bank_calls", "")),
)


def render(chips: dict[str, CChip], sequences: Sequence[PlannedSequence]) -> dict[str, str]:
    """The text of leds.h and leds.c, by file name."""
    every = list(chips.values())
    c_banks = banks.c_banks(every)
    fine = Fine.for_chips(chip.setup for chip in every if goes_by_currents(chip.setup))
    tables = StepTables(chips, c_banks, sequences, fine)
    has = features(chips, c_banks, tables)
    groups, rails = banks.c_groups(every, fine), list(c_rails(every))
    pins = [pin for chip in every for pin in (chip.power_pin, chip.flen_pin) if pin]
    names = {
        "CHIPS": [[chip.id] for chip in every],
        "BANKS": [bank.ids for bank in c_banks],
        "GROUPS": [[group.id] for group in groups],
        "RAILS": [[rail.id] for rail in rails],
        "PINS": [[pin] for pin in pins],
    }
    values: dict[str, object] = {
        "has": has,
        "parts": [name for name, need in _PARTS if not need or has[need]],
        "numbered": names,
        "sequences": sequences,
        "patterns": [sequence for sequence in sequences if sequence.patterns],
        "tables": tables,
        "fine": fine,
        "banks": c_banks,
        "facts": banks.bank_facts(c_banks, fades_to_step_1=has["FADES_TO_STEP_1"]),
        "bank_tables": banks,
        "channel_rows": [row for group in groups for row in group.rows],
        "voltage_rows": [row for rail in rails for row in rail.rows],
        "no_light": ", ".join(
            ["0"] * 6 + ["0, 0, false"] * has["HAS_CURRENTS"] + ["0, 0"] * has["HAS_COLOURS"]
        ),
        "timing": timing,
        "part_prefix": part_prefix,
        "unit_ua": unit_ua,
        "text": c_comment,
        "comment": _comment_lines,
        "braced": _braced,
        "lined": _lined,
        "by_chip": partial(_by_chip, "chip", "chip"),
        "by_bank": partial(_by_chip, "bank", "CHIP(bank)"),
        **_chip_values(every),
    }
    paths = {name: _TEMPLATES / f"{name}.j2" for name in ("leds.h", "leds.c")}
    texts = {name: load_template(path, is_markup=False)(values) for name, path in paths.items()}
    return texts | {"leds.c": without_unused(folded(texts["leds.c"], has))}


def _chip_values(chips: Sequence[CChip]) -> dict[str, object]:
    """What the templates need that rests on the chips alone."""
    profiles = {chip.setup.profile.part: chip.setup.profile for chip in chips}.values()
    flash = flash_chip(chips)
    spec = flash and flash.setup.profile.flash
    wires = [wire for profile in profiles if (wire := profile.sempulse)]
    fades = [(len(profile.ladder), fade) for profile in profiles if (fade := profile.fade)]
    longest_ms = max((rungs * max(fade.rates_ms) for rungs, fade in fades), default=0)
    resends_bits = any(step.bits for chip in chips for step in chip.resent_writes)
    return {
        "chips": chips,
        "pulsed": [chip for chip in chips if chip.is_pulsed],
        "on_i2c": [chip for chip in chips if chip.setup.profile.i2c],
        "powered": [chip for chip in chips if chip.power_pin],
        "budgeted": [chip for chip in chips if chip.budget is not None],
        "owing": [chip for chip in chips if chip.owes_layout],
        "gained": [chip for chip in chips if goes_by_gain(chip.setup)],
        "tabled": [chip for chip in chips if not goes_by_gain(chip.setup)],
        "by_currents": [chip for chip in chips if goes_by_currents(chip.setup)],
        "groups": [group for profile in profiles for group in constant_groups(profile)],
        "resends_bits": resends_bits,
        "resent_rows": [row for chip in chips for row in chip.resent_rows(with_bits=resends_bits)],
        "flash": flash,
        "flash_steps": flash and flash_steps(flash),
        "rest": flash and Fraction(ceil(16 * flash.setup.flash_rest), 16),
        "timer_us": spec and round(spec.timer_s[2] * 1e6),
        "wait_type": "uint32_t" if flash else "uint16_t",
        "i2c_write_us": round(I2C_WRITE_S * 1e6),
        "longest_pulse_us": int(min((wire.pulse_us[1] for wire in wires), default=0)),
        "shutdown_us": round(SHUTDOWN_S * 1e6),
        "wake_us": round(WAKE_S * 1e6),
        "most_rungs": max((rungs for rungs, fade in fades if not fade.redirects), default=1),
        "most_rates": max((len(fade.rates_ms) for _, fade in fades), default=0),
        "longest_own_ms": ceil(1.2 * longest_ms),
        "most_layouts": max(len(profile.backlight.layouts) for profile in profiles),
    }


def _by_chip(
    variable: str, own: str, chips: Sequence[CChip], value: str | Callable[[ChipSetup], object]
) -> str:
    """A C expression for a value that each chip has: an attribute, or a function of its setup."""
    found = (getattr(c, value) if isinstance(value, str) else value(c.setup) for c in chips)
    *others, last = [str(v).lower() if isinstance(v, bool) else str(v) for v in found] or ["0"]
    tests = [f"{own} == {c.id} ? {v} : " for c, v in zip(chips, others, strict=False) if v != last]
    return f"({''.join(tests)}{last})" if tests else f"((void)({variable}), {last})"


def _comment_lines(text: str) -> str:
    """The inside of a block comment. A line that begins with spaces keeps them as it wraps."""
    lead = " * " + " " * (len(text) - len(text.lstrip()))
    deeper = lead if lead == " * " else lead + "  "
    wrapper = textwrap.TextWrapper(_WIDTH, lead, deeper, break_on_hyphens=False)
    return wrapper.fill(c_comment(text.strip()))


def _braced(items: Iterable[str], indent: int = 0) -> str:
    """A C initialiser, in lines that break only between members."""
    text = ", ".join(item.replace(" ", "\0") for item in items)
    lines = textwrap.wrap(text, _WIDTH - 4 - indent)
    return _lined((line.replace("\0", " ") for line in lines), indent)


def _lined(rows: Iterable[str], indent: int = 0) -> str:
    """A C initialiser with a line for each row, which brings its own comma."""
    lead = " " * indent
    return "".join(["{\n", *(f"{lead}    {row}\n" for row in rows), lead, "}"])
