"""The checks of each output alone: that it works, that they match, and which bank it is in."""

from statistics import median_low

from ...profiles.chip import mask_of
from ..chips.power import quiescent_ma
from ..control.context import Steps
from ..events import Verdict
from ..meters.expected import QUIESCENT_DOUBT
from ..units import milliamps, numbers_in
from .plan import layout_check, output_check
from .results import Plot, Quantity, Series, judge, worst
from .tester import ChipTester, LedCurrent, LevelCode

_OPEN, _SHORTED = 0.3, 2.5  # of the current that was set
_ALIKE = 1.5  # the most that one gain may be of another, for the two to have one cause
_BANK_RATIO = 3  # between the levels that tell the banks apart; more than any pump's gain
_BANK_WITHIN = 0.25


def check_outputs(tester: ChipTester) -> Steps[None]:
    # Where the current is far too high, even the lowest level may be over the limit.
    accuracy = tester.profile.accuracy
    level = (
        tester.highest(1, accuracy.at_ma if accuracy else tester.most_ma / 2) or tester.first_light
    )
    assert level is not None
    rises_ma: dict[int, float] = {}
    for number in numbers_in(tester.setup.wired_mask):
        tester.checking = output_check(tester.setup, number)
        tester.light(mask_of([number]), level)
        rises_ma[number] = yield from tester.read_rise()
        tester.darken()
    # A mode that is not expected is believed only if most outputs show it.
    usual = tester.led_current(median_low(rises_ma.values()), level.ma)
    modes = {usual.mode, *(tester.expected_modes(level.ma) if usual.mode_is_expected else ())}
    tester.modes_seen.add(usual.mode)
    currents = {n: tester.led_current(ma, level.ma, modes) for n, ma in rises_ma.items()}
    _plot_outputs(tester, level, currents)
    factor = _common_factor(tester, level, currents)
    working: dict[int, LedCurrent] = {}
    for number, current in currents.items():
        verdict, message = _judge_output(tester, current, level.ma)
        if factor:
            verdict, message = "unsure", f"{_drawn(current, level.ma)}: see gain"
        elif verdict == "fail" and usual.ma < _OPEN * level.ma > current.ma:
            message += ". As most draw nothing, check the supply and that the chip is not hot"
        if label := tester.setup.config.labels.get(tester.profile.backlight.outputs[number - 1]):
            message = f"{label}: {message}"
        name, limits = output_check(tester.setup, number), (_OPEN * level.ma, _SHORTED * level.ma)
        drawn = f"current at {milliamps(level.ma)}"
        tester.note_quantity(name, Quantity(drawn, current.ma, "mA", *limits, current.error_ma))
        tester.report(name, verdict, message)
        if verdict == "pass":
            working[number], tester.gains[number] = current, current.ma / level.ma
            tester.note_gain(current, level.ma)
    if len(currents) > 1:
        tester.report("matching", *_judge_matching(tester, working, level))
    if factor:
        found = f"every output reads {factor:.2g} times its setting"
        limits = (-accuracy.percent, accuracy.percent) if accuracy else (None, None)
        tester.note_quantity("gain", Quantity("gain error", 100 * (factor - 1), "%", *limits))
        tester.report("gain", "fail", f"{found}. {tester.scale_advice(factor)}")


def _common_factor(
    tester: ChipTester, level: LevelCode, currents: dict[int, LedCurrent]
) -> float | None:
    """The one factor by which every output is far out, if there is one.

    A short draws the same whatever is set, so it shows another factor than `hears` did.
    """
    assert tester.first_light is not None
    gains = [tester.first_gain, *(current.ma / level.ma for current in currents.values())]
    factor, first_ma = median_low(gains), tester.first_light.ma * len(currents)
    if _OPEN < factor < _SHORTED or not max(first_ma, level.ma) > _ALIKE * min(first_ma, level.ma):
        return None
    is_seen = all(current.ma > 2 * current.error_ma for current in currents.values())
    return factor if is_seen and max(gains) < _ALIKE * min(gains) else None


def _plot_outputs(tester: ChipTester, level: LevelCode, currents: dict[int, LedCurrent]) -> None:
    ends = 0.5, len(tester.profile.backlight.outputs) + 0.5
    accuracy = tester.profile.accuracy
    percents = (-accuracy.percent, accuracy.percent) if accuracy else ()
    series = [Series("datasheet", [(x, level.ma) for x in ends])]
    series += (Series("limit", [(x, level.ma * (1 + p / 100)) for x in ends]) for p in percents)
    series.append(Series("measured", [(number, each.ma) for number, each in currents.items()]))
    title = f"Each output alone, set to {milliamps(level.ma)}"
    tester.result.plots.append(Plot(title, "output", "mA", series))


def _drawn(current: LedCurrent, set_ma: float) -> str:
    return f"{max(0.0, current.ma):.2f} mA when set to {milliamps(set_ma)}"


def _judge_output(tester: ChipTester, current: LedCurrent, set_ma: float) -> tuple[Verdict, str]:
    verdict = judge(current.ma, _OPEN * set_ma, _SHORTED * set_ma, current.error_ma)
    drawn = _drawn(current, set_ma)
    if verdict == "unsure":
        why = "the chip's own current hides" if tester.at_supply else "this meter can be out by"
        return verdict, f"{drawn}, but {why} {current.error_ma:.2g} mA"
    if verdict == "fail":
        fault = "the output is shorted" if current.ma > set_ma else "the LED or its wire is open"
        return verdict, f"{drawn}: {fault}"
    percent = 100 * (current.ma / set_ma - 1)
    if abs(percent) > tester.usual_percent + 100 * current.error_ma / set_ma:
        drawn += f" ({percent:+.0f}%: see gain and matching)"
    return verdict, f"it conducts, {drawn}"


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
    limit = tester.profile.accuracy and tester.profile.accuracy.matching_percent
    spread = f"spread at {milliamps(level.ma)}"
    tester.note_quantity("matching", Quantity(spread, percent, "%", None, limit, error))
    ends = f"{tester.names(mask_of([lowest]))} lowest, {tester.names(mask_of([highest]))} highest"
    found = f"±{percent:.1f}% at {milliamps(level.ma)} ({ends}), known to {error:.1f}%"
    if limit is None:
        return "unsure", f"{found}; the limit is not known"
    return judge(percent, -100, limit, error), f"{found}; the limit is ±{limit:g}%"


def check_layouts(tester: ChipTester) -> Steps[None]:
    """Check each layout's banks. Each bank has its own level, so a current names its bank."""
    backlight = tester.profile.backlight
    assert backlight.layout is not None
    levels = _bank_levels(tester)
    for code, layout in enumerate(backlight.layouts):
        name = tester.checking = layout_check(code)
        if why := tester.why_layout_stays:
            tester.report(name, "unsure", f"not run, because {why}")
            continue
        if levels is None:
            why = tester.why_levels_lack
            tester.report(name, "unsure", f"too few levels tell the banks apart: {why}")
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
                output, found = tester.names(mask_of([number])), " or ".join(fitting) or "no bank"
                remarks.append(f"{output} follows {found}, and is in {own}")
        working = mask_of(tester.gains)
        tested = {bank: mask_of(numbers) & working for bank, numbers in layout.items()}
        as_tabled = ", ".join(f"{bank} is {tester.names(m)}" for bank, m in tested.items() if m)
        if dead := tester.setup.wired_mask & ~working:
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


def _fits(tester: ChipTester, ma: float, number: int, level: LevelCode) -> bool:
    led_ma, power = level.ma * tester.gains[number], tester.profile.power
    modes = sorted({*tester.expected_modes(level.ma), *tester.modes_seen})
    own = [quiescent_ma(power, led_ma, mode) if tester.at_supply else 0.0 for mode in modes]
    least = led_ma * modes[0] * (1 - _BANK_WITHIN) + own[0] * (1 - QUIESCENT_DOUBT)
    most = led_ma * modes[-1] * (1 + _BANK_WITHIN) + own[-1] * (1 + QUIESCENT_DOUBT)
    return least - tester.noise_ma <= ma - tester.dark_ma <= most + tester.noise_ma
