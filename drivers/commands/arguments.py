"""The arguments of chip commands, held to the chip's ranges and the bench's limits."""

import re
from pathlib import Path

from ...profiles.bench import ChipSetup
from ...profiles.errors import UsageError, quoted
from ...profiles.text import user_path
from ..units import listed, milliamps, numbers_in, output_ranges, ranges, volts
from .words import Words, parse_integer

HOST_RATES_MS = (1, 10_000)
MAX_WAIT_MS = 24 * 3600 * 1000
MAX_TIMES = 1000


def outputs(words: Words, chip: ChipSetup) -> int:
    if words.flag("all"):
        return chip.wired_mask
    if words.flag("none"):
        return 0
    names = chip.profile.backlight.outputs
    text = re.sub(r"\s*-\s*", "-", f"{words.take('the list of outputs')} {words.rest()}")
    mask = 0
    for part in re.findall(r"[^,\s]+", text) or [text]:
        ends = [parse_integer(re.sub(r"(?i)^(bl|led)", "", end)) or 0 for end in part.split("-")]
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


def banks(words: Words, chip: ChipSetup) -> tuple[str, ...]:
    """One bank, or `all` where each output is its own."""
    names = list(chip.profile.banks)
    if not chip.profile.gain:
        return (words.choice("bank", names),)
    name = words.choice("bank", [*names, "all"])
    wired = tuple(map(str, numbers_in(chip.wired_mask)))
    if name not in (*wired, "all"):
        remedy = f"The wired outputs are: {', '.join(wired) or 'none'}."
        raise UsageError(f"output {name} has no LED on this bench", remedy)
    return wired if name == "all" else (name,)


def current(words: Words, chip: ChipSetup) -> float:
    ma = 0.0 if words.flag("off") else words.quantity("current", "mA")
    if not 0 <= ma <= chip.max_ma:
        own = chip.max_ma == chip.profile.backlight.max_ma
        limit = f"the {chip.profile.part.upper()}'s range" if own else "the bench's max_ma"
        raise UsageError(f"{milliamps(ma)} is beyond {limit}", f"Use 0 to {chip.max_ma:g} mA.")
    return ma


def rate(words: Words, chip: ChipSetup, bank_names: tuple[str, ...]) -> float | None:
    if not words.flag("rate"):
        return None
    ms, profile = words.quantity("rate", "ms"), chip.profile
    if profile.fade and any(profile.banks[name].fade_rate for name in bank_names):
        rates = [rate for rate in profile.fade.rates_ms if rate]
        if ms not in rates:
            raise UsageError(f"the chip has no {ms:g} ms step", f"Use {listed(rates, 'ms')}.")
    elif not HOST_RATES_MS[0] <= ms <= HOST_RATES_MS[1]:
        raise UsageError(f"{ms:g} ms a step is out of range", "Use 1 ms to 10 s.")
    return ms


def flash_current(words: Words, chip: ChipSetup, *, spot: bool) -> float:
    flash = chip.profile.flash
    assert flash is not None
    ma = words.quantity("current", "mA")
    if spot and not ma:
        return 0.0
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


def flash_length(words: Words, chip: ChipSetup) -> float:
    assert chip.profile.flash is not None
    ms, most = words.quantity("length", "ms"), chip.profile.flash.max_ms
    if not 1 <= ms <= most:
        raise UsageError(f"a flash of {ms:g} ms is out of range", f"Use 1 to {most:g} ms.")
    return ms


def duration_s(words: Words) -> float:
    ms = words.quantity("time", "ms")
    if not 0 <= ms <= MAX_WAIT_MS:
        raise UsageError(f"{ms / 1000:g} s is out of range", "Use 0 s to 24 hours.")
    return ms / 1000


def ldo_code(words: Words, chip: ChipSetup) -> tuple[str, int]:
    by_word = {word: ldo for ldo in chip.profile.ldos for word in (ldo.name[3:], ldo.name)}
    ldo = by_word[words.choice("LDO", sorted(by_word))]
    v = 0.0 if words.flag("off") else words.quantity("voltage", "V")
    allowed = chip.allowed_volts(ldo.name)
    if v and v not in allowed:
        cause = "is above the bench's max_volts for" if v in ldo.volts else "is not a voltage of"
        remedy = f"Use {listed(allowed, 'V')}, or off." if allowed else "Only off is allowed."
        raise UsageError(f"{volts(v)} {cause} {ldo.name}", remedy)
    return ldo.name, ldo.volts.index(v)


def path(words: Words) -> Path:
    return user_path(words.take("the file"))
