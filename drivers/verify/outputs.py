"""The checks of each output alone: that it conducts when it is on, and only then."""

from statistics import median_high, median_low

from ...profiles.chip import mask_of
from ..chips.power import MODES
from ..control.context import Steps
from ..events import Verdict
from ..meters.expected import dark_limit_ma
from ..text.units import milliamps, numbers_in
from .base_tester import LevelCode
from .causes import CommonFault, Finding
from .matching import check_matching
from .plan import output_check
from .pump_modes import currents_alone
from .results import Plot, Quantity, Series, judge
from .tester import OPEN, SHORTED, ChipTester, LedCurrent
from .trials import Trials, are_same, find_good_level

_NEAR = 1.5  # one output within this ratio of its setting rules out a gain error in them all


def check_outputs(tester: ChipTester) -> Steps[None]:
    # Where the current is far too high, even the lowest level may be over the limit.
    accuracy, wired = tester.profile.accuracy, tester.setup.wired_mask
    most_ma = min(tester.most_ma(wired), accuracy.at_ma if accuracy else tester.most_ma(wired) / 2)
    level = tester.highest(wired & -wired, most_ma) or tester.first_light
    assert level is not None
    rises_ma = yield from _light_each(tester, level)
    trials = yield from find_good_level(tester, mask_of([_usual(rises_ma, level)]), level)
    if trials.best.level != level:
        rises_ma = yield from _light_each(tester, level := trials.best.level)
    currents = yield from currents_alone(tester, level, rises_ma)
    tester.modes = {number: current.mode for number, current in currents.items()}
    _plot_outputs(tester, level, currents)
    conducting = _report_outputs(tester, trials, currents)
    check_matching(tester, {number: currents[number] for number in conducting}, level)


def _light_each(tester: ChipTester, level: LevelCode) -> Steps[dict[int, float]]:
    """Light each output alone, and return its rise in current. It first measures `stuck_ma`."""
    numbers, rises_ma = numbers_in(tester.setup.wired_mask), dict[int, float]()
    tester.checking = output_check(tester.setup, numbers[0])
    tester.light(0, level)
    rise_ma = (yield from tester.read()).ma - tester.dark_ma
    stuck = tester.led_current(rise_ma, level.ma, tester.setup.wired_mask)
    tester.stuck_ma = stuck.ma if stuck.ma > OPEN * level.ma + stuck.noise_ma else 0.0
    for number in numbers:
        tester.checking = output_check(tester.setup, number)
        tester.light(mask_of([number]), level)
        rises_ma[number] = yield from tester.read_rise()
        tester.darken()
    return rises_ma


def _usual(rises_ma: dict[int, float], level: LevelCode) -> int:
    """The output with the middle current. Of two, it is the one that is nearer to the setting."""
    middle = median_low(rises_ma.values()), median_high(rises_ma.values())
    numbers = (number for number, ma in rises_ma.items() if ma in middle)
    return min(numbers, key=lambda number: abs(rises_ma[number] - level.ma))


def _report_outputs(
    tester: ChipTester, trials: Trials, currents: dict[int, LedCurrent]
) -> list[int]:
    """Report each output, or a fault that they all share. Returns those that are left to match."""
    set_ma = trials.best.level.ma
    is_any_near = any(1 / _NEAR < each.ma / set_ma < _NEAR for each in currents.values())
    # A gain that they share is left to the check of the gain, so each is judged beside the others.
    gain = trials.good.gain if trials.good and trials.good.draws and not is_any_near else 1.0
    limits = OPEN * gain * set_ma, SHORTED * gain * set_ma
    verdicts: dict[int, Verdict] = {
        n: judge(c.ma, *limits, c.error_ma) for n, c in currents.items()
    }
    failed = [number for number, verdict in verdicts.items() if verdict == "fail"]
    silent = [number for number in failed if currents[number].ma < limits[0]]
    faults = dict.fromkeys(failed, "the output is shorted")
    faults |= dict.fromkeys(silent, _why_silent(tester, len(silent), gain * set_ma))
    shared, explained = None, list[int]()
    if not OPEN < gain < SHORTED:
        shared, explained = _wrong_gain(tester, gain), [n for n in currents if n not in failed]
    elif len(failed) == len(currents) and len(silent) in (0, len(failed)):
        shared, explained = _shared_fault(tester, trials, faults), failed
    for number, current in currents.items():
        verdict, message = verdicts[number], _drawn(current, set_ma)
        if shared and number in explained:
            verdict, message = "unsure", f"{message}: see {shared.check}"
        elif verdict == "fail":
            message += f": {faults[number]}"
        else:
            message = _conducts(tester, current, set_ma, verdict)
        if label := tester.setup.config.labels.get(tester.profile.backlight.outputs[number - 1]):
            message = f"{label}: {message}"
        name, drawn = output_check(tester.setup, number), f"current at {milliamps(set_ma)}"
        tester.quantities[name] = Quantity(drawn, current.ma, "mA", *limits, current.error_ma)
        tester.report(name, verdict, message)
        if verdict == "pass":
            tester.gains[number] = current.ma / set_ma
            tester.overdrive.pop(number, None)  # which came from all the outputs together
            tester.note_gain(mask_of([number]), current, set_ma)
    if tester.stuck_ma and not (silent or shared):
        flows = f"{tester.stuck_ma:.2f} mA flows with every output off"
        message = f"{flows} and set to {milliamps(set_ma)}: an output stays lit"
        shared = Finding("outputs", "fail", message)
    if shared:
        tester.report(*shared)
    if tester.stuck_ma and _explains_dark(tester, tester.stuck_ma / set_ma):
        first = shared.check if shared else output_check(tester.setup, silent[0])
        tester.causes.append(CommonFault([first, "dark"]))
    drawing = (number for number, current in currents.items() if current.ma > current.error_ma)
    return [number for number in drawing if number not in (*failed, *explained)]


def _why_silent(tester: ChipTester, count: int, each_ma: float) -> str:
    """Why this many outputs add no current when they are switched on."""
    if not tester.stuck_ma:
        return "the LED or its wire is open"
    fault = f"it stays lit when it is off, as {tester.stuck_ma:.2f} mA then flows"
    if count > max(1, round(tester.stuck_ma / each_ma)):
        return f"either the LED or its wire is open, or {fault}"
    return fault


def _explains_dark(tester: ChipTester, outputs: float) -> bool:
    """Whether this many outputs that stay lit could have drawn all of the dark current."""
    most_ma = _NEAR * outputs * tester.dark_level_ma
    if most_ma and tester.at_supply:
        most_ma = most_ma * MODES[-1] + tester.most_own_ma(most_ma)
    return tester.dark_ma <= most_ma + dark_limit_ma(tester.profile, at_supply=tester.at_supply)


def _wrong_gain(tester: ChipTester, gain: float) -> Finding:
    tester.note_gain_error(100 * (gain - 1))
    found = f"every output reads {gain:.2g} times its setting"
    starved = gain < 1 and tester.voltage_advice(tester.setup.wired_mask)
    return Finding("gain", "fail", f"{found}. {starved or tester.scale_advice(gain)}")


def _shared_fault(tester: ChipTester, trials: Trials, faults: dict[int, str]) -> Finding | None:
    """The one fault that explains why all outputs fail alike, or None if there is just one."""
    first = trials.tried[0]
    # A short or an open LED draws the same whatever is set.
    if not all(are_same(first.current, trial.current) for trial in trials.tried):
        drawn = ", ".join(_drawn(trial.current, trial.set_ma) for trial in trials.tried)
        return Finding("levels", "fail", f"the codes are far off the datasheet's table: {drawn}")
    if len(faults) == 1:
        return None
    found = f"each of {tester.names(mask_of(faults))} draws {_drawn(first.current, first.set_ma)}"
    message = f"{found}: {next(iter(faults.values()))}"
    if first.gain < 1 and not tester.stuck_ma:
        message += ". Check the wire that they share, the supply, and that the chip is not hot"
    return Finding("outputs", "fail", message)


def _plot_outputs(tester: ChipTester, level: LevelCode, currents: dict[int, LedCurrent]) -> None:
    ends, percents = (0.5, len(tester.profile.backlight.outputs) + 0.5), tester.gain_limits
    series = [Series("datasheet", [(x, level.ma) for x in ends])]
    series += (Series("limit", [(x, level.ma * (1 + p / 100)) for x in ends]) for p in percents)
    series.append(Series("measured", [(number, each.ma) for number, each in currents.items()]))
    title = f"Each output alone, set to {milliamps(level.ma)}"
    tester.result.plots.append(Plot(title, "output", "mA", series))


def _drawn(current: LedCurrent, set_ma: float) -> str:
    return f"{max(0.0, current.ma):.2f} mA when set to {milliamps(set_ma)}"


def _conducts(tester: ChipTester, current: LedCurrent, set_ma: float, verdict: Verdict) -> str:
    """The message for an output that did not fail."""
    drawn = _drawn(current, set_ma)
    if verdict == "unsure":
        why = "the chip's own current hides" if tester.at_supply else "this meter can be out by"
        return f"{drawn}, but {why} {current.error_ma:.2g} mA"
    percent = 100 * (current.ma / set_ma - 1)
    if abs(percent) > tester.usual_percent + 100 * current.error_ma / set_ma:
        drawn += f" ({percent:+.0f}%: see gain and matching)"
    return f"it conducts, {drawn}"
