"""A chip's names, pins and fixed writes in the generated driver."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

from ...profiles.bench import ChipSetup
from ...profiles.chip import Slot
from ..chips.restore import RestoreStep, restore_steps
from ..exports.c_text import c_names
from ..text.units import milliamps, numbers_in, output_ranges, volts
from .allowed import c_conditions, gain_budget
from .chip_writes import first_values, lighting_bits, resent_on_lighting
from .constants import register_names
from .timing import MaskedWrite, longest_write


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
    def is_pulsed(self) -> bool:
        return bool(self.setup.profile.sempulse)

    @property
    def address(self) -> str:
        assert self.setup.profile.i2c is not None
        return f"0x{self.setup.profile.i2c.address:02X}"

    @property
    def pulse_us(self) -> int:
        return int(self.setup.pulse_us)

    @property
    def hold_us(self) -> int:
        return int(self.setup.hold_us)

    @property
    def held(self) -> str:
        return f"held_by_{self.name}"

    @property
    def first(self) -> str:
        return f"first_values_of_{self.name}"

    @property
    def levels(self) -> str:
        return f"levels_of_{self.name}"

    @property
    def flen_pin(self) -> str:
        return self.pin("flen") if self.setup.config.flen else ""

    @property
    def longest_write(self) -> MaskedWrite:
        return longest_write(self.setup)

    @cached_property
    def _register_names(self) -> dict[int, str]:
        return register_names(self.setup.profile)

    def register(self, address: int) -> str:
        return self._register_names[address]

    @property
    def owes_layout(self) -> bool:
        """Whether a reset leaves it in another layout than the board's."""
        profile, field = self.setup.profile, self.setup.profile.backlight.layout
        return bool(field) and self.setup.config.banks not in (None, profile.reset_code(field))

    @property
    def layout(self) -> Slot:
        return self.setup.profile.slots[self.setup.profile.backlight.layout or ""]

    @property
    def held_count(self) -> int:
        """The length of the array in which the driver keeps this chip's registers."""
        return max(self.setup.profile.used_bits) + 1

    @property
    def first_values(self) -> list[str]:
        values = first_values(self.setup)
        return [f"0x{values.get(address, 0):02X}" for address in range(self.held_count)]

    @property
    def enables(self) -> str:
        return self.register(self.setup.profile.switches.registers[0])

    def darkening(self) -> Iterator[str]:
        """The writes that switch every output off, as a C chip, register, mask and value."""
        profile = self.setup.profile
        for register in profile.switches.registers:
            bits = profile.switches.bits(register)
            mask = bits if profile.used_bits[register] & ~bits else 0xFF
            value = profile.idle_values[register]
            yield f"{self.id}, {self.register(register)}, 0x{mask:02X}, 0x{value:02X}"

    def after_a_write(self) -> Iterator[tuple[str, str]]:
        """C tests of `reg` and `value`, each with the wait or the write that must then follow."""
        profile = self.setup.profile
        for setting in (each for each in profile.setup if each.wait_us):
            slot = profile.slots[setting.field]
            holds = f"(value & 0x{slot.mask:02X}) == 0x{slot.put(0, setting.value):02X}"
            test = f"reg == {self.register(slot.register)} && {holds}"
            yield test, f"wait_us({ceil(setting.wait_us)}u);"
        for register, value in profile.applying:
            tests = (f"reg == {self.register(each)}" for each in sorted(profile.light_registers))
            send = "send_pulses" if self.is_pulsed else "i2c_write"
            write = f"ok = ok && {send}(chip, {self.register(register)}, 0x{value:02X});"
            note = "/* a new level or enable shows only after this */"
            yield "({})".format("\n        || ".join(tests)), f"{write} {note}"

    def guards(self) -> Iterator[tuple[str, list[str]]]:
        """C tests of `reg` and `value`, each with the registers that go first if it holds."""
        if resent := resent_on_lighting(self.setup):
            tests = [
                f"(reg == {self.register(register)} && (value & 0x{mask:02X}) != 0x{dark:02X})"
                for register, (mask, dark) in lighting_bits(self.setup.profile).items()
            ]
            lights = "\n         || ".join(tests)
            yield f"({lights})\n        && is_unguarded(chip)", list(map(self.register, resent))
        if self.budget is not None:
            yield f"!keeps_limit_on_{self.name}(reg, value, false, {self.reset_gain})", [self.gain]

    @property
    def gain(self) -> str:
        return self.register(self._gain_register)

    @property
    def budget(self) -> int | None:
        return gain_budget(self.setup)

    @property
    def last_gain(self) -> int:
        """The highest gain code at which the chip's power-on level codes are within max_ma."""
        count = len(self.setup.profile.dimming.ranges)
        allowed = count if self.budget is None else self.budget // max(1, self.reset_code)
        return max(1, min(count, allowed)) - 1

    @property
    def reset_gain(self) -> int:
        return self.setup.profile.reset_values[self._gain_register]

    @property
    def reset_code(self) -> int:
        """The highest power-on level code of any output, on a chip with a gain."""
        return max(map(self.setup.profile.reset_values.__getitem__, self._code_registers))

    def code_registers(self) -> list[str]:
        return list(map(self.register, self._code_registers))

    @property
    def _gain_register(self) -> int:
        assert self.setup.profile.range_register is not None
        return self.setup.profile.range_register

    @property
    def _code_registers(self) -> list[int]:
        profile = self.setup.profile
        banks = sorted(profile.backlight.banks, key=lambda bank: profile.bank_masks[0][bank.name])
        return [profile.slots[bank.level].register for bank in banks]

    @property
    def may_write(self) -> str:
        """The C test of `reg` and `value` against the bench's limits."""
        allowed = f"allowed_on_{self.name}(reg, value)"
        if self.budget is None:
            return allowed
        gain = f"{self.held}[{self.gain}]"
        return f"({allowed} && keeps_limit_on_{self.name}(reg, value, false, {gain}))"

    def checks(self) -> list[tuple[list[str], list[tuple[str, str]]]]:
        """Each group of registers that share their conditions, with those conditions."""
        shared: dict[tuple[tuple[str, str], ...], list[str]] = {}
        for address in self.setup.profile.used_bits:
            conditions = tuple(c_conditions(self.setup, address))
            shared.setdefault(conditions, []).append(self.register(address))
        return [(registers, list(conditions)) for conditions, registers in shared.items()]

    @property
    def resent_writes(self) -> list[RestoreStep]:
        """The writes that bring a chip back from any state. Each write brings its own `apply`."""
        held = self.setup.profile.reset_values
        return [step for step in restore_steps(self.setup.profile, held) if step.register in held]

    def resent_rows(self, *, with_bits: bool) -> Iterator[str]:
        for step in self.resent_writes:
            bits = f", 0x{step.bits:02X}" * with_bits
            yield f"{{{self.id}, {self.register(step.register)}, 0x{step.kept:02X}{bits}}}"

    def limits(self) -> str:
        setup, profile = self.setup, self.setup.profile
        outputs = output_ranges(profile.backlight.outputs, numbers_in(setup.wired_mask))
        parts = [f"{outputs} up to {milliamps(setup.max_ma)}"]
        if profile.flash:
            parts.append(f"the flash output up to {milliamps(setup.max_flash_ma)}")
        parts += (f"{name} up to {volts(v)}" for name, v in setup.config.max_volts.items())
        return ", ".join(parts)


def flash_chip(chips: Iterable[CChip]) -> CChip | None:
    return next((chip for chip in chips if chip.setup.profile.flash), None)


def c_chips(setups: dict[str, ChipSetup]) -> dict[str, CChip]:
    names = c_names(list(setups), "chip")
    return {name: CChip(setup, c) for (name, setup), c in zip(setups.items(), names, strict=True)}
