"""The datasheets' rules for a write. Guards refuse a breach, and a capture reports it."""

from collections.abc import Iterator
from math import isnan
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ...profiles.chip import Profile
from ...profiles.sections import Bank
from ..events import MID_FADE
from ..text.units import hex_byte, milliamps, output_ranges, ranges
from .model import Model, flash_setting
from .outputs import backlights

JOINS_FADE, JOINS_FADE_REMEDY = "joins-fade", "Use `wait idle` first, or `enable` or `banks`."


class Breach(NamedTuple):
    code: str
    cause: str
    remedy: str
    legal: bool = False  # the datasheet allows it on the wire, though it is of no use
    rests_on: tuple[str | None, ...] = ()  # the fields whose earlier values make this a breach


def breaches(
    before: Model, after: Model, t: float, register: int, value: int, *, cautious: bool
) -> Iterator[Breach]:
    """The rules that a write breaks. `cautious` allows for a fade that runs slow."""
    profile = before.profile
    if register not in profile.slots_in:
        known = ", ".join(map(hex_byte, profile.slots_in))
        cause = f"there is no register {hex_byte(register)}"
        yield Breach("no-register", cause, f"The registers are {known}.")
        return
    if stray := value & ~profile.used_bits[register]:
        kind = "unused" if profile.unused_bits_are_free else "reserved"
        yield Breach(
            "stray-bits",
            f"{hex_byte(value)} sets {kind} bits ({hex_byte(stray)}) in {hex_byte(register)}",
            f"Only the bits of {hex_byte(profile.used_bits[register])} may be set.",
            legal=profile.unused_bits_are_free,
        )
    if register not in before.registers:
        if (register, value) not in profile.applying and profile.apply:
            cause = f"the profile's `apply` is {profile.apply.value}, and has no other value"
            yield Breach("bad-code", cause, f"Write {profile.apply.value}.")
        return
    written = {s.name for s in profile.slots_in[register] if s.get(value) != before.field(s.name)}
    for ldo in profile.ldos:
        if ldo.name in written and isnan(ldo.volts[code := after.field(ldo.name) or 0]):
            last = max(c for c, v in enumerate(ldo.volts) if not isnan(v))
            cause = f"{ldo.name} code {code} is not to be used"
            yield Breach("bad-code", cause, f"Use 0 to {last}.")
    for bank in profile.backlight.banks:
        if bank.level in written:
            yield from _level_breaches(before, after, t, bank, cautious)
    if register == profile.flash_register:
        ma, is_flash, timer = flash_setting(profile, value)
        if is_flash and not timer:
            cause = f"flash current ({milliamps(ma)}) with the safety timer off"
            yield Breach("timer-off", cause, "Set the timer's bit too, or use `flash`.")


def may_do_anything(setup: ChipSetup, register: int, value: int) -> bool:
    """Whether a write sets what a user's profile does not list, which may be a range or a reset."""
    profile = setup.profile
    if not (setup.config.user_profile and profile.i2c):
        return False
    is_stray = value & ~profile.used_bits.get(register, 0) and not profile.unused_bits_are_free
    is_listed = register in profile.reset_values or (register, value) in profile.applying
    return not is_listed or bool(is_stray)


def may_breach(profile: Profile, register: int, value: int) -> bool:
    """Whether this write breaks a rule in any state of the chip."""
    before, after, fade = Model(profile), Model(profile), profile.fade
    after.write(0.0, register, value)
    if any(breaches(before, after, 0.0, register, value, cautious=False)):
        return True
    levels = [profile.slots[b.level].register for b in profile.backlight.banks if b.fade_rate]
    return bool(fade and (fade.start_code or not fade.redirects) and register in levels)


def cautions(before: Model, after: Model, t: float) -> Iterator[Breach]:
    """The extra rules that a raw write breaks. Other commands plan their writes to avoid them."""
    profile = after.profile
    start = profile.fade.start_code if profile.fade else None
    for bank in profile.backlight.banks if start is not None else ():
        if after.field(bank.level) == start != before.field(bank.level) and after.step_s(bank):
            level = milliamps(profile.levels[start or 0])
            cause = f"the datasheet says that {bank.name} cannot fade to {level}"
            yield Breach("fade-target", cause, "`fade` gets there another way.")
    if not after.ramps or (old := backlights(before, t)) == (new := backlights(after, t)):
        return
    final = backlights(after)
    over = {
        number: ma
        for number, (name, ma) in enumerate(new.items(), 1)
        if ma and ma > max(old[name] or 0, final[name] or 0)
    }
    if over:
        cause = (
            f"this takes {output_ranges(profile.backlight.outputs, over)} to "
            f"{milliamps(max(over.values()))} in mid-fade, above both its old and its final current"
        )
        yield Breach(JOINS_FADE, cause, JOINS_FADE_REMEDY)


def _level_breaches(
    before: Model, after: Model, t: float, bank: Bank, cautious: bool
) -> Iterator[Breach]:
    profile, code = before.profile, after.field(bank.level) or 0
    if code not in (codes := profile.dimming.ranges[0]):
        is_legal = profile.dimming.saturates(code)
        cause = (
            f"{bank.level} code {code} is above {max(codes)}"
            if is_legal
            else f"{bank.name} level code {code} is reserved"
        )
        usable = f"0 to {max(codes)}" if is_legal else ranges(codes)
        yield Breach("bad-code", cause, f"Use {usable}.", legal=is_legal)
    if not (fade := profile.fade) or not after.step_s(bank):
        return
    ramp, backlight = before.ramps.get(bank.name), profile.backlight
    fields = (
        bank.level,
        bank.fade_rate,
        bank.fade_enable,
        backlight.layout,
        *profile.switches.fields,
    )
    fading = ramp and ramp.running and t < ramp.end(fade.margin if cautious else 1.0) - 1e-9
    if fading and not fade.redirects:
        cause = f"a new {bank.name} level in mid-fade is forbidden"
        remedy = "Use `wait idle` first, or `level` or `fade`."
        yield Breach(MID_FADE, cause, remedy, rests_on=fields)
    elif (
        fade.start_code and code and (before.field(bank.level) == 0 or after.enabled(bank) is False)
    ):
        yield Breach(
            "fade-order",
            f"{bank.name} fade-in from off is out of order",
            f"The order is fade off, level {hex_byte(fade.start_code)}, fade on, enable, level; "
            "`fade` does that.",
            rests_on=fields,
        )
