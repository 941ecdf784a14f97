"""Filling the templates of leds.h and leds.c."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil
from pathlib import Path

from ...profiles.bench import ChipSetup
from ..chips.meaning import register_meaning
from ..chips.model import Model
from ..chips.restore import SHUTDOWN_S, WAKE_S, restore_plan
from ..exports.c_text import c_comment, c_names
from ..exports.script_chip import I2C_WRITE_S
from ..units import milliamps, numbers_in, output_ranges, volts
from .allowed import c_conditions, gain_budget
from .constants import constant_groups, register_name
from .steps import PlannedSequence, Step
from .timing import FLASH_INTERRUPT_US, MASKED_DELAY_US, MaskedWrite, longest_write

_WIDTH = 100


@dataclass(frozen=True)
class CChip:
    """A chip as the templates see it."""

    setup: ChipSetup
    name: str

    @property
    def id(self) -> str:
        return f"LEDS_CHIP_{self.name.upper()}"

    def pin(self, role: str) -> str:
        return f"LEDS_PIN_{self.name.upper()}_{role.upper()}"

    @property
    def power_pin(self) -> str:
        """The pin that shuts the chip down when it is held low, or "" if EN is tied high."""
        if self.setup.profile.sempulse:
            return self.pin("spif")
        return self.pin("en") if self.setup.config.en else ""

    @property
    def flen_pin(self) -> str:
        return self.pin("flen") if self.setup.config.flen else ""

    @property
    def longest_write(self) -> MaskedWrite:
        return longest_write(self.setup)

    def register(self, address: int) -> str:
        return register_name(self.setup.profile, address)

    def checks(self) -> list[tuple[list[str], list[tuple[str, str]]]]:
        """Each group of registers that share their conditions, with those conditions."""
        shared: dict[tuple[tuple[str, str], ...], list[str]] = {}
        for address in self.setup.profile.reset_values:
            conditions = tuple(c_conditions(self.setup, address))
            shared.setdefault(conditions, []).append(self.register(address))
        return [(registers, list(conditions)) for conditions, registers in shared.items()]

    def init_writes(self) -> list[tuple[str, int]]:
        """The writes that reset an I2C chip. After a pulse on EN, one only shows it is there."""
        profile = self.setup.profile
        plan = restore_plan(profile, profile.reset_values)
        if self.power_pin:
            plan = plan[:1]
        elif profile.flash:
            plan.insert(0, profile.flash_off[1:])
        return [(self.register(register), value) for register, value in plan]

    def restoring_writes(self) -> list[tuple[str, int | None]]:
        """The registers to send again after a reset, each with a mask if only part is sent."""
        used = self.setup.profile.used_bits
        _disable, *plan = restore_plan(self.setup.profile, used)
        return [(self.register(r), None if bits == used[r] else bits) for r, bits in plan]

    def limits(self) -> str:
        setup, profile = self.setup, self.setup.profile
        outputs = output_ranges(profile.backlight.outputs, numbers_in(setup.wired_mask))
        parts = [f"{outputs} up to {milliamps(setup.max_ma)}"]
        if profile.flash:
            parts.append(f"the flash output up to {milliamps(setup.max_flash_ma)}")
        parts += (f"{name} up to {volts(v)}" for name, v in setup.config.max_volts.items())
        return ", ".join(parts)


def c_chips(setups: dict[str, ChipSetup]) -> dict[str, CChip]:
    names = c_names(list(setups), "chip")
    return {name: CChip(setup, c) for (name, setup), c in zip(setups.items(), names, strict=True)}


def render(chips: dict[str, CChip], sequences: Sequence[PlannedSequence]) -> dict[str, str]:
    """The text of leds.h and leds.c, by file name."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    jinja = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    every = list(chips.values())
    profiles = {chip.setup.profile.part: chip.setup.profile for chip in every}
    flash = next((chip for chip in every if chip.setup.profile.flash), None)
    spec = flash and flash.setup.profile.flash
    budgeted = next((chip for chip in every if gain_budget(chip.setup) is not None), None)
    values = {
        "chips": every,
        "pulsed": [chip for chip in every if chip.setup.profile.sempulse],
        "on_i2c": [chip for chip in every if chip.setup.profile.i2c],
        "powered": [chip for chip in every if chip.power_pin],
        "pins": [(c, pin) for c in every for pin in (c.power_pin, c.flen_pin) if pin],
        "flash": flash,
        "cuts_power": bool(flash and flash.power_pin and not flash.flen_pin),
        "rest_sixteenths": flash and ceil(16 * flash.setup.flash_rest),
        "timer_us": spec and round(spec.timer_s[2] * 1e6),
        "flash_interrupt_us": FLASH_INTERRUPT_US,
        "i2c_write_us": round(I2C_WRITE_S * 1e6),
        "masked_delay_us": MASKED_DELAY_US,
        "budgeted": budgeted,
        "budget": budgeted and gain_budget(budgeted.setup),
        "groups": [group for profile in profiles.values() for group in constant_groups(profile)],
        "sequences": sequences,
        "shutdown_us": round(SHUTDOWN_S * 1e6),
        "wake_us": round(WAKE_S * 1e6),
        "text": c_comment,
        "comment": _comment_lines,
        "summary": partial(_summary, sequences),
        "rows": partial(_rows, chips),
    }
    return {name: jinja.get_template(f"{name}.j2").render(values) for name in ("leds.h", "leds.c")}


def _comment_lines(text: str) -> str:
    """The inside of a block comment. A line that begins with spaces keeps them as it wraps."""
    lead = " * " + " " * (len(text) - len(text.lstrip()))
    deeper = lead if lead == " * " else lead + "  "
    wrapper = textwrap.TextWrapper(_WIDTH, lead, deeper, break_on_hyphens=False)
    return wrapper.fill(c_comment(text.strip()))


def _summary(sequences: Sequence[PlannedSequence], index: int) -> Iterator[str]:
    sequence = sequences[index]
    yield f"From {sequence.title}: {sequence.size}."
    earlier = f"leds_play_{sequences[index - 1].name}()" if index else "leds_init()"
    yield f"It assumes the state after {earlier}{':' if sequence.before else '.'}"
    yield from (f"  {name}: {_state(model)}" for name, model in sequence.before.items())
    if sequence.after:
        yield "It leaves:"
    yield from (f"  {name}: {_state(model)}" for name, model in sequence.after.items())


def _state(model: Model) -> str:
    if not model.awake:
        return "shut down"
    changed = [r for r, value in model.known().items() if value != model.profile.reset_values[r]]
    parts = [register_meaning(model, register) for register in changed]
    if model.flash_since is not None:
        timed = model.timer_since is not None
        parts.append(
            "the spotlight is lit until its timer trips" if timed else "THE SPOTLIGHT STAYS LIT"
        )
    if len(changed) < len(model.registers):
        parts.append("all else as at power-on")
    return "; ".join(parts) if changed else "as at power-on"


def _rows(chips: dict[str, CChip], sequence: PlannedSequence) -> list[str]:
    rows = [(_code(chips, step), step.comment[:200]) for step in sequence.steps]
    width = max((len(code) for code, comment in rows if comment), default=0)
    return [
        f"{code:<{width + 1 if code else 0}}/* {c_comment(comment)} */" if comment else code
        for code, comment in rows
        if code or comment
    ]


def _code(chips: dict[str, CChip], step: Step) -> str:
    level = "true" if step.value else "false"
    match step.kind:
        case "write":
            where = f"{chips[step.chip].id}, {chips[step.chip].register(step.register)}"
            if step.mask is None:
                return f"WRITE({where}, 0x{step.value:02X}),"
            return f"WRITE_BITS({where}, 0x{step.mask:02X}, 0x{step.value & step.mask:02X}),"
        case "power":
            return f"POWER({chips[step.chip].id}, {level}),"
        case "flen":
            return f"FLEN({level}),"
        case "wait_us" if step.value % 1000 == 0:
            return f"WAIT_MS({step.value // 1000}),"
        case "wait_us" | "wait_s":
            return f"{step.kind.upper()}({step.value}),"
        case "flash":
            return f"FLASH_BEGINS({step.value}),"
        case "flash_over":
            return "FLASH_IS_OVER,"
        case "caption":
            return ""
