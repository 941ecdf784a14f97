"""The pump's mode while each output is lit alone, which a meter at the supply needs to know."""

from ...profiles.chip import mask_of
from ..chips.power import MODES
from ..control.context import Steps
from ..meters.expected import QUIESCENT_DOUBT
from .base_tester import LevelCode
from .tester import OPEN, ChipTester, LedCurrent

_PAIR_WITHIN = 0.03  # of the sum of two outputs' currents, when they are lit together

_Options = dict[int, list[LedCurrent]]  # by output, its current in each mode that it may have had


def currents_alone(
    tester: ChipTester, level: LevelCode, rises_ma: dict[int, float]
) -> Steps[dict[int, LedCurrent]]:
    """The LED current behind each output's rise.

    A weak output with the pump running reads like a good one without. So an output whose mode is
    in doubt is lit again beside a reference, whose share of that reading shows the mode.
    """
    options = _options(tester, level, rises_ma)
    usable = [n for n, each in options.items() if _may_light_again(tester, level, each[0])]
    reference = min(
        usable or options, key=lambda n: (len(options[n]), abs(options[n][0].ma - level.ma))
    )
    pairs_ma: dict[int, float] = {}
    for number in usable:
        if number != reference and len(options[number]) > 1:
            tester.light(mask_of([reference, number]), level)
            pairs_ma[number] = yield from tester.read_rise()
            tester.darken()

    def fitting(known: LedCurrent, number: int) -> list[LedCurrent]:
        if number not in pairs_ma:
            return [known] if number == reference else options[number]
        mask, rise_ma = mask_of([reference, number]), pairs_ma[number]
        return [each for each in options[number] if _add_up(tester, mask, known, each, rise_ma)]

    # One case for each mode of the reference. If none fits the pairs, they rule nothing out.
    cases = [{n: fitting(known, n) for n in options} for known in options[reference]]
    cases = [case for case in cases if all(case.values())] or [
        options | {reference: [known]} for known in options[reference]
    ]
    tester.scale_is_known = len(cases) == 1

    def misfit(currents: dict[int, LedCurrent]) -> list[float]:
        misfits = (tester.misfit(each, level.ma) for each in currents.values())
        return [*map(sum, zip(*misfits, strict=True))]

    return min((_nearest(case, case[reference][0].ma) for case in cases), key=misfit)


def _nearest(options: _Options, ma: float) -> dict[int, LedCurrent]:
    """For each output, its possible current nearest to `ma`, so that a guess adds no mismatch."""
    return {
        number: min(each, key=lambda c: abs(c.ma - ma))._replace(mode_is_guess=len(each) > 1)
        for number, each in options.items()
    }


def _options(tester: ChipTester, level: LevelCode, rises_ma: dict[int, float]) -> _Options:
    """Each output's currents in the modes that its own LED could need, the likeliest first."""
    best = [tester.led_current(ma, level.ma, mask_of([n])) for n, ma in rises_ma.items()]
    if any(current.ma < OPEN * level.ma for current in best):
        tester.top_mode = MODES[-1]  # a pump runs at its highest into an open LED
    expected = {n: tester.expected_modes(level.ma, mask_of([n])) for n in rises_ma}
    # A mode that is not expected is believed only if most outputs show it.
    odd = [current.mode for current in best if not current.mode_is_expected]
    others = set(odd if 2 * len(odd) > len(best) else ())
    if tester.stuck_ma and len({mode for modes in expected.values() for mode in modes}) > 1:
        others = set(MODES)  # the output that stays lit is pumped too
    options = _Options()
    for n, ma in rises_ma.items():
        currents = (tester.in_mode(ma, level.ma, mask_of([n]), m) for m in {*expected[n], *others})
        options[n] = sorted(currents, key=lambda current: tester.misfit(current, level.ma))
    return options


def _may_light_again(tester: ChipTester, level: LevelCode, current: LedCurrent) -> bool:
    """Whether an output conducts, and a pair like it fits the bench's limit and the meter."""
    most_ma = min(tester.setup.max_ma * (1 + tester.usual_percent / 100), tester.room_ma / 2)
    return not tester.stuck_ma and OPEN * level.ma < current.ma <= most_ma


def _add_up(
    tester: ChipTester, mask: int, one: LedCurrent, other: LedCurrent, rise_ma: float
) -> bool:
    """Whether two outputs with these currents would give this rise together."""
    led_ma = one.ma + other.ma
    for mode in {max(one.mode, other.mode), *tester.expected_modes(led_ma, mask)}:
        both = tester.in_mode(rise_ma, led_ma, mask, mode)
        # The chip's own current is out by the same share in all three readings.
        own_ma = QUIESCENT_DOUBT * abs(one.quiescent_ma + other.quiescent_ma - both.quiescent_ma)
        noise_ma = one.noise_ma + other.noise_ma + both.noise_ma
        if abs(both.ma - led_ma) <= _PAIR_WITHIN * led_ma + own_ma + noise_ma:
            return True
    return False
