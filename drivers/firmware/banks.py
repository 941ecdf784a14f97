"""The tables from which the C driver sets a bank at run time."""

from collections.abc import Iterator, Sequence
from math import ceil, floor
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ...profiles.sections import Bank
from ..chips.gain_choice import gain_for
from ..chips.level_steps import Goal, nearest_lit
from ..chips.lightness import current_ma
from ..config.colour import channel_currents
from ..exports.c_text import c_names
from .c_chip import CChip
from .chip_writes import enable_registers, output_bits
from .scales import ONE, Fine, c_current, c_lightness, goes_by_gain, steps_ma, unit_ua

_FACTS = {
    "CHIP": "Its chip.",
    "TOP": "Its last step, or under a gain its highest code.",
    "FIRST_CODE": "The code of step 1. If that is 0, only the enables can darken the bank.",
    "ENABLE_REG": "The register that turns its outputs on.",
    "OFF_BITS": "That register's value with them off. Each is on while its own bits differ.",
    "ON_MASK": "The bits of it that can turn one on, which is none if only a level does.",
    "LEVEL_REG": "The register with its level.",
    "LEVEL_MASK": "The bits of that level.",
    "LEVEL_SHIFT": "The lowest of those bits.",
    "UNIT_UA": "The unit of its currents, in uA, so that two of them add up within 16 bits.",
    "LAYOUT_REG": "The register that says which outputs it has.",
    "LAYOUT_MASK": "The bits that say so, or 0 if there is no choice.",
    "LAYOUT_SHIFT": "The lowest of those bits.",
    "BOARD_LAYOUT": "The code of the board's own layout.",
    "FADE_REG": "The register of the chip's own fade for it.",
    "FADE_MASK": "The bits that are clear while that fade is off, or 0 if it has none.",
    "RATE_SHIFT": "The lowest bit of that fade's rate.",
    "RATE_MASK": "The bits of that rate.",
    "REDIRECTS": "Whether that fade takes a new level at any time, and begins as it is enabled.",
    "SKIPS_STEP_1": "Whether that fade cannot end at step 1, where a sequence asks for that.",
    "SLOWEST_MS": "The time of a step at that fade's slowest rate.",
    "HAS_GAIN": "Whether a gain scales it.",
    "GAIN_REG": "The register of that gain.",
    "LAST_GAIN": "The highest code of that gain that the limit leaves of use.",
}


class Fact(NamedTuple):
    """One constant that the C driver has for each bank."""

    name: str
    comment: str
    values: list[str]  # by bank

    @property
    def is_shared(self) -> bool:
        return len(set(self.values)) == 1


class CBank(NamedTuple):
    chip: CChip
    bank: Bank
    ids: tuple[str, ...]  # its name, its output's if it has only one, and its label

    @property
    def id(self) -> str:
        return self.ids[0]


class CGroup(NamedTuple):
    id: str
    channels: list[str]

    @property
    def rows(self) -> list[str]:
        return [f"{{ /* {self.id} */", *(f"    {each}," for each in self.channels), "},"]


def c_banks(chips: Sequence[CChip]) -> list[CBank]:
    found: list[CBank] = []
    for chip in chips:
        backlight = chip.setup.profile.backlight
        for bank in backlight.banks:
            names = [bank.name]
            own = {layout.get(bank.name, ()) for layout in backlight.layouts}
            names += [backlight.outputs[n[0] - 1] for n in own if len(own) == len(n) == 1]
            if label := chip.setup.bank_labels.get(bank.name):
                names += c_names([label], bank.name)
            ids = tuple(dict.fromkeys(f"LEDS_BANK_{chip.name}_{name}".upper() for name in names))
            found.append(CBank(chip, bank, ids))
    return found


def c_groups(chips: Sequence[CChip], fine: Fine) -> list[CGroup]:
    groups = [(chip, name) for chip in chips for name in chip.setup.config.rgb]
    ids = c_names([f"{chip.name}_{name}" for chip, name in groups], "group")
    return [
        CGroup(f"LEDS_GROUP_{own.upper()}", list(_channels(chip, name, fine)))
        for own, (chip, name) in zip(ids, groups, strict=True)
    ]


def most_ua(setup: ChipSetup) -> int:
    return floor(setup.max_ma * 1000 / unit_ua(setup) + 1e-6)


def level_rows(setup: ChipSetup, *, with_rungs: bool) -> Iterator[str]:
    profile = setup.profile
    codes = {ma: code for code, ma in profile.levels.items()} if profile.fade else {}
    for ma in steps_ma(setup):
        rung = f", {profile.rungs[codes[ma]] if ma in codes else 0}" if with_rungs else ""
        yield f"{{{c_current(setup, ma)}, {c_lightness(setup, ma)}{rung}}}"


def bank_facts(c_banks: Sequence[CBank], *, fades_to_step_1: bool) -> list[Fact]:
    rows = [_facts_of(each.chip, each.bank) for each in c_banks]
    if not fades_to_step_1:  # so that the compiler drops the code for that last step
        rows = [row | {"SKIPS_STEP_1": "0"} for row in rows]
    return [
        Fact(name, words, [row.get(name, "0") for row in rows]) for name, words in _FACTS.items()
    ]


def output_rows(c_banks: Sequence[CBank]) -> Iterator[str]:
    for c_bank in c_banks:
        setup, name = c_bank.chip.setup, c_bank.bank.name
        wired = (masks.get(name, 0) & setup.wired_mask for masks in setup.profile.bank_masks)
        bits = ", ".join(_hex(output_bits(setup.profile, outputs)) for outputs in wired)
        yield f"{{{bits}}}, /* {c_bank.id} */"


def rate_rows(c_banks: Sequence[CBank]) -> Iterator[str]:
    for c_bank in c_banks:
        fade = c_bank.chip.setup.profile.fade if c_bank.bank.fade_rate else None
        yield f"{{{', '.join(f'{ms:g}' for ms in (fade.rates_ms if fade else [0]))}}}"


def _facts_of(chip: CChip, bank: Bank) -> dict[str, str]:
    setup, profile = chip.setup, chip.setup.profile
    level, (enables,) = profile.slots[bank.level], enable_registers(profile, bank)
    first_code = min(code for code, ma in profile.dimming.ranges[0].items() if ma)
    facts = {
        "CHIP": chip.id,
        "TOP": str(len(steps_ma(setup)) - 1),
        "FIRST_CODE": str(first_code),
        "ENABLE_REG": chip.register(enables),
        "OFF_BITS": _hex(profile.switches.put(enables, 0, 0)),
        "ON_MASK": _hex(0 if profile.switches.are_levels else 0xFF),
        "LEVEL_REG": chip.register(level.register),
        "LEVEL_MASK": _hex(level.mask),
        "LEVEL_SHIFT": str(level.shift),
        "UNIT_UA": str(unit_ua(setup)),
        "BOARD_LAYOUT": str(setup.config.banks or 0),
    }
    if profile.backlight.layout:
        layout = profile.slots[profile.backlight.layout]
        facts |= {"LAYOUT_REG": chip.register(layout.register), "LAYOUT_MASK": _hex(layout.mask)}
        facts["LAYOUT_SHIFT"] = str(layout.shift)
    if goes_by_gain(setup):
        facts |= {"HAS_GAIN": "1", "GAIN_REG": chip.gain, "LAST_GAIN": str(chip.last_gain)}
        facts["TOP"] = str(profile.dimming.codes[-1])
    if bank.fade_rate and (fade := profile.fade):
        rate = profile.slots[bank.fade_rate]
        facts |= {
            "FADE_REG": chip.register(rate.register),
            "FADE_MASK": _hex(profile.slots[bank.fade_enable or bank.fade_rate].mask),
            "RATE_SHIFT": str(rate.shift),
            "RATE_MASK": _hex(rate.mask),
            "REDIRECTS": str(int(fade.redirects)),
            "SKIPS_STEP_1": str(int(fade.start_code is not None)),
            "SLOWEST_MS": f"{max(fade.rates_ms):g}",
        }
    return facts


def percents_ua(setup: ChipSetup) -> Iterator[str]:
    """The current for 0% to 100%, each adjusted so that `leds_set` picks the bench's own step."""
    steps, most = steps_ma(setup), most_ua(setup)
    uas = [*(c_current(setup, ma) for ma in steps), 2 * most + 1]
    yield "0"
    for percent in range(1, 101):
        ma = current_ma(percent, setup.max_ma)
        if len(steps) == 1:
            yield str(min(most, ceil(ma * 1000 / unit_ua(setup))))
            continue
        if goes_by_gain(setup):
            yield str(_current_under_gain(setup, ma))
            continue
        step = steps.index(nearest_lit(steps[1:], ma, setup.max_ma))
        least, highest = (uas[step - 1] + uas[step]) // 2 + 1, (uas[step] + uas[step + 1]) // 2
        yield str(min(max(c_current(setup, ma), least), highest, most))


def _current_under_gain(setup: ChipSetup, ma: float) -> int:
    """The current nearest to `ma` that sets a lone output as the percentage for `ma` would."""

    def level_ma(goal: Goal) -> float:
        dimming, max_ma = setup.profile.dimming, setup.max_ma
        code = gain_for(dimming, max_ma, [0], (goal,), ())
        return round(goal.step(dimming.steps(code, max_ma), max_ma), 9)

    wanted_ma, unit_ma = level_ma(Goal(ma, by_eye=True)), unit_ua(setup) / 1000
    first, last = min(c_current(setup, ma), most_ua(setup)), floor(wanted_ma / unit_ma + 1e-6)
    nearer = range(first, last, 1 if last > first else -1)
    return next((n for n in nearer if level_ma(Goal(n * unit_ma)) == wanted_ma), last)


def srgb_shares() -> Iterator[str]:
    return (f"{round(channel_currents((v, v, v), [ONE] * 3)[0])}ul" for v in range(256))


def _channels(chip: CChip, group: str, fine: Fine) -> Iterator[str]:
    outputs, white_ma = chip.setup.config.rgb[group].outputs, chip.setup.white_ma(group)
    ranked = sorted(range(3), key=lambda n: (white_ma[n], -n))
    for n, (output, ma) in enumerate(zip(outputs, white_ma, strict=True)):
        figures = f"{fine.of(ma)}ul, {round(ONE * min(white_ma) / ma)}ul, {ranked.index(n)}"
        register = chip.register(chip.setup.profile.switches.each[output - 1].register)
        bits = _hex(output_bits(chip.setup.profile, 1 << output - 1))
        yield f"{{{figures}, {chip.id}, {register}, {bits}}}"


def _hex(value: int) -> str:
    return f"0x{value:02X}"
