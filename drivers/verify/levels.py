"""The checks of the level codes: one gain over them all, each code's residual, and the pump."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

from ..chips.power import forward_v
from ..control.context import Steps
from ..events import Verdict
from ..meters.expected import QUIESCENT_DOUBT
from ..units import listed, milliamps, numbers_in, ranges, volts
from .results import Plot, Quantity, Series, judge, worst
from .tester import ChipTester, LedCurrent, LevelCode

_LEAST_TOLERANCE = 0.02  # of a code's current, where its neighbours are closer than twice this
_SUSPECT_PERCENT = 20  # of gain, beyond which the meter is a likelier cause than the chip
_LEAST_RISE = 0.25  # of the step between two codes


class _SweepPoint(NamedTuple):
    code: int
    set_ma: float  # of all the lit outputs together
    current: LedCurrent


class _Fit(NamedTuple):
    gain: float
    gain_error: float
    residuals_ma: list[float]
    errors_ma: list[float]


def check_levels(tester: ChipTester) -> Steps[None]:
    mask = tester.working_outputs()
    levels = tester.levels(mask.bit_count())
    tester.checking = "levels"
    points = yield from _sweep(tester, mask, {level.code: level for level in levels})
    if points is None:
        for name in ("gain", "levels", "gain steps", "pump"):
            if name in tester.result.pending:
                why = f"too few levels can be run: {tester.why_levels_lack}"
                tester.report(name, "unsure", why)
        return
    fit = _fit(tester, points)
    tester.report("gain", *_judge_gain(tester, mask, points, fit))
    verdict, message = _judge_codes(tester, "level", mask, points, fit)
    allowed = [c for c, ma in tester.profile.levels.items() if 0 < ma <= tester.setup.max_ma]
    if left_out := set(allowed) - {point.code for point in points}:
        why = tester.why_levels_lack if tester.part_is_proved else "the part is not proved"
        verdict = worst([verdict, "unsure"])
        message += f"; codes {ranges(left_out)} were not run, because {why}"
    is_capped = min(tester.most_ma, tester.room_ma) < tester.setup.max_ma
    if is_capped and levels[-1].ma < 0.9 * tester.setup.max_ma:
        beyond = f"currents above {milliamps(levels[-1].ma)}, because {tester.why_levels_lack}"
        tester.result.not_tested.append(beyond)
    tester.report("levels", verdict, message)
    if tester.profile.gain:
        yield from _check_gain_steps(tester, mask)
    if "pump" in tester.result.pending:
        tester.report("pump", *_judge_pump(tester, points))


def _check_gain_steps(tester: ChipTester, mask: int) -> Steps[None]:
    gain = tester.profile.gain
    assert gain is not None
    tester.checking = "gain steps"
    most_ma = min(tester.most_ma, tester.room_ma / mask.bit_count())
    code = min(gain.max_code, int(most_ma * 1000 / gain.steps_ua[-1] + 1e-9))
    levels = {n: LevelCode(code * ua / 1000, code, n) for n, ua in enumerate(gain.steps_ua) if code}
    if points := (yield from _sweep(tester, mask, levels)):
        fit = _fit(tester, points)
        tester.report("gain steps", *_judge_codes(tester, "gain", mask, points, fit))
    else:
        tester.report("gain steps", "unsure", "not every step is within the limits and the range")


def _sweep(
    tester: ChipTester, mask: int, levels: dict[int, LevelCode]
) -> Steps[list[_SweepPoint] | None]:
    points: list[_SweepPoint] = []
    for code, level in levels.items():
        # No datasheet says what a chip draws with an output enabled at 0 mA.
        if level.ma or not tester.at_supply:
            tester.light(mask, level)
            set_ma = level.ma * mask.bit_count()
            rise_ma = yield from tester.read_rise()
            # An output's own error must not be taken for a change of mode.
            gain = fmean(tester.gains[number] for number in numbers_in(mask))
            points.append(_SweepPoint(code, set_ma, tester.led_current(rise_ma, set_ma * gain)))
    tester.darken()
    return points if len(points) >= 3 else None


def _fit(tester: ChipTester, points: Sequence[_SweepPoint]) -> _Fit:
    """Fit the gain by least squares; at the supply on differences, to drop the chip's own draw."""
    xs, ys = [p.set_ma for p in points], [p.current.ma for p in points]
    own_ma = [p.current.quiescent_ma for p in points]
    x0, y0, own0 = (fmean(values) if tester.at_supply else 0.0 for values in (xs, ys, own_ma))
    errors = [
        p.current.noise_ma + QUIESCENT_DOUBT * abs(p.current.quiescent_ma - own0) for p in points
    ]
    squares = sum((x - x0) ** 2 for x in xs)
    gain = sum((x - x0) * (y - y0) for x, y in zip(xs, ys, strict=True)) / squares
    gain_error = sum(abs(x - x0) * e for x, e in zip(xs, errors, strict=True)) / squares
    residuals = [y - y0 - gain * (x - x0) for x, y in zip(xs, ys, strict=True)]
    return _Fit(gain, gain_error + gain * tester.meter.spec.gain_error, residuals, errors)


def _judge_gain(
    tester: ChipTester, mask: int, points: Sequence[_SweepPoint], fit: _Fit
) -> tuple[Verdict, str]:
    accuracy, count = tester.profile.accuracy, mask.bit_count()
    percent, error = 100 * (fit.gain - 1), 100 * fit.gain_error
    limits = (-accuracy.percent, accuracy.percent) if accuracy else (None, None)
    tester.note_quantity("gain", Quantity("gain error", percent, "%", *limits, error))

    def line(factor: float) -> list[tuple[float, float]]:
        return [(p.code, p.set_ma * factor / count) for p in points]

    series = [Series("limit", line(1 + p / 100)) for p in limits if p is not None]
    series += [Series("datasheet", line(1))]
    series += [Series("measured", [(p.code, p.current.ma / count) for p in points])]
    tester.result.plots.append(Plot("Current of each level code", "code", "mA an output", series))
    message = (
        f"{percent:+.1f}% on {tester.names(mask)} up to {milliamps(points[-1].set_ma / count)}, "
        f"known to {error:.1f}%"
    )
    if accuracy is None:
        return "unsure", f"{message}; the limit is not known"
    message += f"; the limit is ±{accuracy.percent:g}%"
    if accuracy.assumed:
        message += " (assumed: the datasheet gives none)"
    if not (top := points[-1].current).mode_is_expected:
        return "unsure", f"{message}. This holds only if the pump runs at {top.mode:g}×"
    if abs(percent) - error > _SUSPECT_PERCENT:
        message += f". {tester.scale_advice(fit.gain)}"
    return judge(percent, -accuracy.percent, accuracy.percent, error), message


def _judge_codes(
    tester: ChipTester, kind: str, mask: int, points: Sequence[_SweepPoint], fit: _Fit
) -> tuple[Verdict, str]:
    """Judge each code: it must be nearer its own current than a neighbour's, and above the last."""
    gaps = [fit.gain * (high.set_ma - low.set_ma) for low, high in pairwise(points)]
    tolerances = [
        max(min(gaps[max(0, n - 1) : n + 1]) / 2, _LEAST_TOLERANCE * fit.gain * point.set_ma)
        for n, point in enumerate(points)
    ]
    codes: dict[Verdict, list[int]] = {"pass": [], "fail": [], "unsure": []}
    for n, (point, residual, error, most) in enumerate(
        zip(points, fit.residuals_ma, fit.errors_ma, tolerances, strict=True)
    ):
        verdict = judge(residual, -most, most, error)
        if n:
            rise = gaps[n - 1] + residual - fit.residuals_ma[n - 1]
            if rise + error + fit.errors_ma[n - 1] < _LEAST_RISE * gaps[n - 1]:
                verdict = "fail"
        codes[verdict].append(point.code)
    count, numbers = mask.bit_count(), [point.code for point in points]

    def line(values: Sequence[float], sign: int = 1) -> list[tuple[float, float]]:
        return [(code, sign * ma / count) for code, ma in zip(numbers, values, strict=True)]

    series = [Series("limit", line(tolerances, sign)) for sign in (-1, 1)]
    series += [Series("measured", line(fit.residuals_ma))]
    title = f"Residual of each {kind} code"
    tester.result.plots.append(Plot(title, "code", "mA an output", series))
    # Each code has a limit of its own, so the one to keep is the one that uses most of it.
    n = max(range(len(points)), key=lambda n: abs(fit.residuals_ma[n] / (tolerances[n] or 1)))
    value, most, error = (each[n] / count for each in (fit.residuals_ma, tolerances, fit.errors_ma))
    tightest = Quantity(f"residual at code {numbers[n]}", value, "mA", -most, most, error)
    tester.note_quantity("levels" if kind == "level" else "gain steps", tightest)
    code, residual = max(line(fit.residuals_ma), key=lambda point: abs(point[1]))
    parts = [
        f"{'codes' if codes[verdict][1:] else 'code'} {ranges(codes[verdict])} {words}"
        for verdict, words in _CODE_WORDS.items()
        if codes[verdict]
    ]
    parts.append(f"the largest residual is {residual:+.3f} mA an output, at code {code:g}")
    return worst(verdict for verdict, found in codes.items() if found), "; ".join(parts)


_CODE_WORDS: dict[Verdict, str] = {
    "fail": "off the datasheet's table",
    "unsure": "too fine for this meter",
    "pass": "as in the table",
}


def _judge_pump(tester: ChipTester, points: Sequence[_SweepPoint]) -> tuple[Verdict, str]:
    set_ma, top = points[-1].set_ma, points[-1].current
    ratio, where = top.ma * top.mode / set_ma, f"{milliamps(set_ma)} from {tester.supply_v:.2f} V"
    error = top.error_ma * top.mode / set_ma
    tester.note_quantity("pump", Quantity("input over LED current", ratio, "×", error=error))
    found = f"the input is {ratio:.2f}× the LED current at {where}"
    percent = tester.usual_percent + 100 * top.error_ma / set_ma
    if abs(top.ma / set_ma - 1) * 100 > percent:
        return "unsure", f"{found}, which is no mode of the pump unless the gain is wrong"
    if not top.mode_is_expected:
        modes, vf = listed(tester.expected_modes(set_ma), "×"), volts(forward_v(tester.setup))
        return "fail", (
            f"{found}, where LEDs of {vf} need {modes.replace(' ×', '×')}. Check led_vf in the "
            "bench file, and the pump's capacitors"
        )
    bearing = ", which agrees with the manual's reading that the mode counts once"
    return "pass", f"{found}: it runs at {top.mode:g}×{bearing if top.mode > 1 else ''}"
