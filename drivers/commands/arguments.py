"""The arguments of commands, held to the chip's ranges and the bench's limits."""

import re
from collections.abc import Iterable

from ...profiles.bench import ChipSetup
from ...profiles.errors import UsageError, quoted
from ..units import listed, milliamps, numbers_in, output_ranges, ranges
from .words import choose, parse_integer, whole_number

HOST_RATES_MS = (1, 10_000)
MAX_WAIT_MS = 24 * 3600 * 1000
MAX_TIMES = 1000


def outputs(chip: ChipSetup, items: Iterable[int | str]) -> int:
    """The mask of these outputs. Each item is a number, or text such as `1-2,BL4`."""
    names, mask = chip.profile.backlight.outputs, 0
    for item in items:
        for part, ends in _ranges_in(item):
            if len(ends) > 2 or not 1 <= ends[0] <= ends[-1] <= len(names):
                raise UsageError(
                    f"{quoted(part)} is not an output or a range of them",
                    f"Use 1 to {len(names)} as in 1-2,4, or all, or none.",
                )
            mask |= (1 << ends[-1]) - (1 << ends[0] - 1)
    if stray := mask & ~chip.wired_mask:
        raise UsageError(
            f"{output_ranges(names, numbers_in(stray))} has no LED on this bench",
            f"The wired outputs are: {ranges(numbers_in(chip.wired_mask)) or 'none'}.",
        )
    return mask


def _ranges_in(item: int | str) -> list[tuple[str, list[int]]]:
    if isinstance(item, int):
        return [(str(item), [item])]
    parts: list[str] = re.findall(r"[^,\s]+", re.sub(r"\s*-\s*", "-", item)) or [item]
    return [
        (part, [parse_integer(re.sub(r"(?i)^(bl|led)", "", end)) or 0 for end in part.split("-")])
        for part in parts
    ]


def bank_choices(chip: ChipSetup) -> list[str]:
    """With `all` where each output is its own bank."""
    return [*chip.profile.banks, "all"] if chip.profile.gain else list(chip.profile.banks)


def banks(chip: ChipSetup, word: str) -> tuple[str, ...]:
    name = choose(word, "bank", bank_choices(chip))
    if not chip.profile.gain:
        return (name,)
    wired = tuple(map(str, numbers_in(chip.wired_mask)))
    if name not in (*wired, "all"):
        remedy = f"The wired outputs are: {', '.join(wired) or 'none'}."
        raise UsageError(f"output {name} has no LED on this bench", remedy)
    return wired if name == "all" else (name,)


def current(chip: ChipSetup, ma: float) -> float:
    if not 0 <= ma <= chip.max_ma:
        own = chip.max_ma == chip.profile.backlight.max_ma
        limit = f"the {chip.profile.part.upper()}'s range" if own else "the bench's max_ma"
        raise UsageError(f"{milliamps(ma)} is beyond {limit}", f"Use 0 to {chip.max_ma:g} mA.")
    return ma


def rate(chip: ChipSetup, bank_names: tuple[str, ...], ms: float | None) -> float | None:
    if ms is None:
        return None
    profile = chip.profile
    if profile.fade and any(profile.banks[name].fade_rate for name in bank_names):
        rates = [rate for rate in profile.fade.rates_ms if rate]
        if ms not in rates:
            raise UsageError(f"the chip has no {ms:g} ms step", f"Use {listed(rates, 'ms')}.")
    elif not HOST_RATES_MS[0] <= ms <= HOST_RATES_MS[1]:
        raise UsageError(f"{ms:g} ms a step is out of range", "Use 1 ms to 10 s.")
    return ms


def count(times: int | str) -> int:
    return whole_number(times, "count", 1, MAX_TIMES)


def flash_current(chip: ChipSetup, ma: float, *, spot: bool) -> float:
    flash = chip.profile.flash
    assert flash is not None
    steps = [step for step in (*flash.spot_ma, *(() if spot else flash.flash_ma)) if step]
    allowed = [step for step in steps if step <= chip.max_flash_ma]
    if not allowed:
        raise UsageError(
            f"the bench's max_flash_ma of {chip.max_flash_ma:g} allows no flash or spotlight",
            "Raise it in the bench file if an LED is fitted.",
        )
    if not min(steps) <= ma <= min(max(steps), chip.max_flash_ma):
        own = not min(steps) <= ma <= max(steps)
        limit = (
            f"the {'spotlight' if spot else 'flash'} range" if own else "the bench's max_flash_ma"
        )
        raise UsageError(f"{milliamps(ma)} is beyond {limit}", f"Use {listed(allowed, 'mA')}.")
    return ma


def flash_length(chip: ChipSetup, ms: float) -> float:
    assert chip.profile.flash is not None
    if not 1 <= ms <= (most := chip.profile.flash.max_ms):
        raise UsageError(f"a flash of {ms:g} ms is out of range", f"Use 1 to {most:g} ms.")
    return ms


def duration_s(ms: float) -> float:
    if not 0 <= ms <= MAX_WAIT_MS:
        raise UsageError(f"{ms / 1000:g} s is out of range", "Use 0 s to 24 hours.")
    return ms / 1000
