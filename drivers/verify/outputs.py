"""The checks of each output alone: that it works, that they match, and which bank it is in."""

from statistics import median_low

from ...profiles.chip import mask_of
from ..chips.power import quiescent_ma
from ..control.context import Steps
from ..events import Verdict
from ..meters.expected import QUIESCENT_DOUBT
from ..units import milliamps, numbers_in
from .results import Plot, Series, judge, worst
from .tester import ChipTester, LedCurrent, LevelCode

_OPEN, _SHORTED = 0.3, 2.5  # of the current that was set
_BANK_RATIO = 3  # between the levels that tell the banks apart; more than any pump's gain
_BANK_WITHIN = 0.25


def check_outputs(tester: ChipTester) -> Steps[None]:
    # Where the current is far too high, even the lowest level may be over the limit.
    level = tester.highest(1, tester.profile.accuracy.at_ma) or tester.first_light
    assert level is not None
    rises_ma: dict[int, float | None] = {}
    for number in numbers_in(tester.setup.wired_mask):
        tester.light(mask_of([number]), level)
        rises_ma[number] = yield from tester.read_rise()
        tester.darken()
    # A mode that is not expected is believed only if most outputs show it.
    usual = tester.led_current(median_low(ma or 0.0 for ma in rises_ma.values()), level.ma)
    modes = {usual.mode, *tester.expected_modes(level.ma) * usual.mode_is_expected}
    tester.modes_seen.add(usual.mode)
    working: dict[int, LedCurrent] = {}
    shown: list[tuple[float, float]] = []
    for number, rise_ma in rises_ma.items():
        current = None if rise_ma is None else tester.led_current(rise_ma, level.ma, modes)
        verdict, message = _judge_output(tester, current, level.ma)
        if verdict == "fail" and current and usual.ma < _OPEN * level.ma > current.ma:
            message += ". As most draw nothing, check the supply and that the chip is not hot"
        name = tester.profile.backlight.outputs[number - 1]
        label = tester.setup.config.labels.get(name)
        tester.report(f"output {name}", verdict, f"{label}: {message}" if label else message)
        if current:
            shown.append((number, current.ma))
        if current and verdict == "pass":
            working[number], tester.gains[number] = current, current.ma / level.ma
            tester.note_gain(current, level.ma)
    ends, percent = (
        (0.5, len(tester.profile.backlight.outputs) + 0.5),
        tester.profile.accuracy.percent,
    )
    lines = [Series("datasheet", [(x, level.ma) for x in ends])]
    lines += (
        Series("limit", [(x, level.ma * (1 + p / 100)) for x in ends]) for p in (-percent, percent)
    )
    title = f"Each output alone, set to {milliamps(level.ma)}"
    tester.result.plots.append(Plot(title, "output", "mA", [*lines, Series("measured", shown)]))
    if tester.setup.wired_mask.bit_count() > 1:
        tester.report("matching", *_judge_matching(tester, working, level))


def _judge_output(
    tester: ChipTester, current: LedCurrent | None, set_ma: float
) -> tuple[Verdict, str]:
    setting = f"when set to {milliamps(set_ma)}"
    if current is None:
        return "fail", f"OVERLOAD {setting}: the output is shorted"
    verdict = judge(current.ma, _OPEN * set_ma, _SHORTED * set_ma, current.error_ma)
    drawn = f"{max(0.0, current.ma):.2f} mA {setting}"
    if verdict == "unsure":
        why = "the chip's own current hides" if tester.at_supply else "this meter can be out by"
        return verdict, f"{drawn}, but {why} {current.error_ma:.2g} mA"
    if verdict == "fail" and current.ma > set_ma:
        return verdict, f"{drawn}: the output is shorted"
    if verdict == "fail":
        return verdict, f"{drawn}: the LED or its wire is open"
    percent = 100 * (current.ma / set_ma - 1)
    is_off = abs(percent) > tester.profile.accuracy.percent + 100 * current.error_ma / set_ma
    return verdict, f"it conducts, {drawn}" + f" ({percent:+.0f}%: see gain and matching)" * is_off


def _judge_matching(
    tester: ChipTester, working: dict[int, LedCurrent], level: LevelCode
) -> tuple[Verdict, str]:
    if len(working) < 2:
        return "unsure", "fewer than two outputs work"
    if len({current.mode for current in working.values()}) > 1:
        return "unsure", "the pump's mode differs between the outputs. Put the meter in the LEDs"
    lowest, *_, highest = sorted(working, key=lambda number: working[number].ma)
    low, high = working[lowest], working[highest]
    percent = 100 * (high.ma - low.ma) / (high.ma + low.ma)
    # The chip's own current is the same in both, so it only scales their difference.
    error = (100 * high.noise_ma + 2 * percent * high.error_ma) / (high.ma + low.ma)
    limit = tester.profile.accuracy.matching_percent
    ends = f"{tester.names(mask_of([lowest]))} lowest, {tester.names(mask_of([highest]))} highest"
    return judge(percent, -100, limit, error), (
        f"±{percent:.1f}% at {milliamps(level.ma)} ({ends}), known to {error:.1f}%; "
        f"the limit is ±{limit:g}%"
    )


def check_layouts(tester: ChipTester) -> Steps[None]:
    """Each bank gets a level of its own, so an output's current names its bank."""
    backlight = tester.profile.backlight
    assert backlight.layout is not None
    levels = _bank_levels(tester)
    for code, layout in enumerate(backlight.layouts):
        name = f"layout {code}"
        if not tester.may_write(backlight.layout):
            register = tester.profile.slots[backlight.layout].register
            why = f"the other part takes {register:02X}h as a rail, and the part is not proved"
            tester.report(name, "unsure", f"not run, because {why}")
            continue
        if levels is None:
            tester.report(
                name, "unsure", f"too few levels tell the banks apart: {tester.why_levels_lack}"
            )
            continue
        codes = {tester.profile.banks[bank].level: level.code for bank, level in levels.items()}
        tester.darken()
        tester.set_fields({backlight.layout: code, **codes})
        verdicts, remarks = list[Verdict](), list[str]()
        for number in tester.gains:
            tester.set_fields({backlight.enable: mask_of([number])})
            reading = yield from tester.read()
            tester.darken()
            own = next(bank for bank, members in layout.items() if number in members)
            fitting = [b for b, level in levels.items() if _fits(tester, reading.ma, number, level)]
            verdicts.append("pass" if fitting == [own] else "unsure" if own in fitting else "fail")
            if verdicts[-1] != "pass":
                found = " or ".join(fitting) or "no bank"
                remarks.append(
                    f"{tester.names(mask_of([number]))} follows {found}, and is in {own}"
                )
        tested = {
            bank: mask_of(set(numbers) & set(tester.gains)) for bank, numbers in layout.items()
        }
        as_tabled = ", ".join(f"{bank} is {tester.names(m)}" for bank, m in tested.items() if m)
        if dead := tester.setup.wired_mask & ~mask_of(tester.gains):
            as_tabled += f"; {tester.names(dead)} not tested"
        tester.report(name, worst(verdicts), "; ".join(remarks) or as_tabled)


def _bank_levels(tester: ChipTester) -> dict[str, LevelCode] | None:
    levels: dict[str, LevelCode] = {}
    most_ma = 18.0
    for bank in tester.profile.banks:
        if (level := tester.highest(1, most_ma)) is None:
            return None
        levels[bank], most_ma = level, level.ma / _BANK_RATIO
    return levels


def _fits(tester: ChipTester, ma: float | None, number: int, level: LevelCode) -> bool:
    if ma is None:
        return False
    led_ma = level.ma * tester.gains[number]
    modes = sorted({*tester.expected_modes(level.ma), *tester.modes_seen})
    own = [quiescent_ma(tester.profile.power, led_ma, mode) * tester.at_supply for mode in modes]
    least = led_ma * modes[0] * (1 - _BANK_WITHIN) + own[0] * (1 - QUIESCENT_DOUBT)
    most = led_ma * modes[-1] * (1 + _BANK_WITHIN) + own[-1] * (1 + QUIESCENT_DOUBT)
    return least - tester.noise_ma <= ma - tester.dark_ma <= most + tester.noise_ma
