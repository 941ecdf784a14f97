"""The tables from which the C driver sets a rail or the flash output at run time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..exports.c_text import c_names
from .c_chip import CChip
from .timing import DELAYS_MAY_RUN


class CRail(NamedTuple):
    id: str
    rows: list[str]  # one for each voltage that it may have


class FlashSteps(NamedTuple):
    rows: list[str]  # each has the highest current that is nearest to it, and the register's value
    least_ua: int
    most_ua: int
    most_spot_ua: int
    without_timer: int  # a mask for the register
    longest_us: int


def c_rails(chips: Sequence[CChip]) -> Iterator[CRail]:
    for chip in chips:
        for ldo in chip.setup.profile.ldos:
            name, slot = c_names([ldo.name], "rail")[0], chip.setup.profile.slots[ldo.name]
            own = f"LEDS_RAIL_{chip.name}_{name}".upper()
            where = f"{own}, {chip.id}, {chip.register(slot.register)}, 0x{slot.mask:02X}"
            codes = {
                round(v * 1000): ldo.volts.index(v)
                for v in (0, *chip.setup.allowed_volts(ldo.name))
            }
            yield CRail(
                own,
                [f"{{{mv}u, {where}, 0x{slot.put(0, code):02X}}}," for mv, code in codes.items()],
            )


def flash_steps(chip: CChip) -> FlashSteps | None:
    """None if the bench file allows no light of the flash output."""
    profile, limit_ma = chip.setup.profile, chip.setup.max_flash_ma
    flash = profile.flash
    assert flash is not None
    level, mode, timer = (profile.slots[name] for name in (flash.level, flash.mode, flash.timer))
    values = {
        ma: level.put(mode.put(profile.flash_off[2], is_flash), table.index(ma))
        for is_flash, table in ((1, flash.flash_ma), (0, flash.spot_ma))  # which is liked better
        for ma in table
        if 0 < ma <= limit_ma
    }
    if not (steps := sorted(values)):
        return None
    most_ma = min(limit_ma, max(*flash.flash_ma, *flash.spot_ma))
    ends = [*((a + b) / 2 for a, b in pairwise(steps)), most_ma]
    rows = [
        f"{{{int(end * 1000)}ul, 0x{values[ma]:02X}}}" for ma, end in zip(steps, ends, strict=True)
    ]
    # With the timer off only a spotlight's step may be lit, so its range ends at the first other.
    first_flash = next((n for n, ma in enumerate(steps) if ma not in flash.spot_ma), len(steps))
    spot_ma = min(max(flash.spot_ma), ends[first_flash - 1]) if first_flash else 0
    longest_us = round(flash.max_ms * 1000 * (2 - DELAYS_MAY_RUN))
    least_ua, most_ua, spot_ua = (int(ma * 1000) for ma in (steps[0], most_ma, spot_ma))
    return FlashSteps(rows, least_ua, most_ua, spot_ua, 0xFF & ~timer.mask, longest_us)
