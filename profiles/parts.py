"""Loading and checking the chip profiles."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import msgspec

from .chip import Profile

_FOLDER = Path(__file__).parent / "chips"
PARTS = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))


@cache
def load_profile(part: str) -> Profile:
    """The profile of one of `PARTS`, read once."""
    return parse_profile((_FOLDER / f"{part}.toml").read_bytes())


def i2c_profiles() -> dict[int, Profile]:
    """The I2C parts, by address."""
    return {p.i2c.address: p for p in map(load_profile, PARTS) if p.i2c}


def lookalikes(profile: Profile) -> list[Profile]:
    """The other parts that look the same as this one on the wire."""
    others = (load_profile(part) for part in PARTS if part != profile.part)
    return [other for other in others if other.sempulse and profile.sempulse]


def parse_profile(toml: bytes) -> Profile:
    """Parse and check a profile. Raises ValueError for one that does not hold together."""
    profile = msgspec.toml.decode(toml, type=Profile)
    for fault in _faults(profile):
        raise ValueError(f"the profile of the {profile.part.upper()} is wrong: {fault}")
    return profile


def _faults(profile: Profile) -> Iterator[str]:
    if (profile.sempulse is None) == (profile.i2c is None):
        yield "a chip has exactly one of [sempulse] and [i2c]"
    for register in profile.registers:
        used = 0
        for slot in profile.slots_in[register.address]:
            if slot.mask & used or not 0 < slot.mask <= profile.highest[1]:
                yield f"{slot.name} overlaps another field or lies outside its register"
            used |= slot.mask
        if register.reset & ~used:
            yield f"the reset value of {register.name} sets a reserved bit"
    for name, size in _tables(profile):
        if name not in profile.slots:
            yield f"no register has the field {name}"
        elif size is not None and size != profile.slots[name].codes:
            yield f"the table for {name} has {size} rows, not {profile.slots[name].codes}"
    backlight = profile.backlight
    for code, layout in enumerate(backlight.layouts):
        members = sorted(n for outputs in layout.values() for n in outputs)
        if members != list(range(1, len(backlight.outputs) + 1)) or layout.keys() - profile.banks:
            yield f"layout {code} must put each output in exactly one bank"
    if set(profile.levels.values()) - set(profile.ladder):
        yield "a level is not on the fade ladder"


def _tables(profile: Profile) -> Iterator[tuple[str, int | None]]:
    """Each field that the profile gives a meaning, with the length of its table."""
    backlight = profile.backlight
    yield backlight.enable, 1 << len(backlight.outputs)
    if backlight.layout:
        yield backlight.layout, len(backlight.layouts)
    for bank in backlight.banks:
        yield bank.level, None if profile.gain else len(backlight.levels_ma)
        if bank.fade_rate:
            yield bank.fade_rate, len(profile.fade.rates_ms) if profile.fade else 0
        if bank.fade_enable:
            yield bank.fade_enable, 2
    for ldo in profile.ldos:
        yield ldo.name, len(ldo.volts)
    if profile.gain:
        yield profile.gain.field, len(profile.gain.steps_ua)
    if profile.pump and profile.pump.field:
        yield profile.pump.field, len(profile.pump.khz)
    if flash := profile.flash:
        yield from ((flash.level, len(flash.spot_ma)), (flash.level, len(flash.flash_ma)))
        yield from ((flash.mode, 2), (flash.timer, 2))
