from itertools import pairwise

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ledbench.drivers.chips.level_steps import lit_steps
from ledbench.drivers.chips.lightness import current_ma, lightness
from ledbench.drivers.chips.pattern import Pattern
from ledbench.drivers.chips.pattern_figures import largest_step
from ledbench.profiles.bench import ChipConfig, ChipSetup, Supply
from standins import curves

PARTS = ["sc620", "sc621a", "sc644", "sc662"]


def setup_of(part, max_ma=25):
    return ChipSetup(part, ChipConfig(part, max_ma=max_ma), Supply())


def pattern_of(part, percents, ms, curve, max_ma=25):
    levels = [curves.current(percent, max_ma) for percent in percents]
    return Pattern.on(setup_of(part, max_ma), levels, ms, curve)


@pytest.mark.parametrize(("percent", "ma"), [(0, 0), (5, 0.1384), (50, 4.6047), (100, 25)])
def test_lightness_is_cie_lightness(percent, ma):
    assert current_ma(percent, 25) == pytest.approx(ma, abs=1e-4)
    assert lightness(ma, 25) == pytest.approx(percent, abs=0.01)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("max_ma", [0.01, 0.4, 1.5625, 1.6, 10, 25])
def test_the_steps_are_the_datasheets_within_the_limit(part, max_ma):
    assert list(lit_steps(setup_of(part, max_ma))) == curves.lit_currents(part, max_ma)


@given(
    st.sampled_from(PARTS),
    st.sampled_from([1, 7.3, 25]),
    st.lists(
        st.tuples(st.sampled_from([0, 0, 0.1, 5, 8, 33, 100]), st.sampled_from([0, 7, 250, 1000])),
        min_size=2,
        max_size=5,
    ),
    st.sampled_from(["linear", "even", "smooth"]),
)
def test_the_step_in_force_is_the_lit_one_nearest_to_the_curve(part, max_ma, legs, curve):
    percents, ms = zip(*legs, strict=True)
    assume(any(ms))
    pattern = pattern_of(part, percents, ms, curve, max_ma)
    stairs, seconds = pattern.staircase(), [each / 1000 for each in ms]
    assert all(a < b for a, b in pairwise((*stairs.times_s, stairs.period_s)))
    top_ma = curves.current(max(percents), max_ma)
    for n in range(60):
        t = (n + 0.31415) * sum(seconds) / 47
        percent = curves.wanted_percent(percents, seconds, curve, t, max_ma)
        assert curves.is_nearest(stairs.ma_at(t), percent, part, max_ma, top_ma)
        assert pattern.wanted_ma(t) == pytest.approx(curves.current(percent, max_ma), abs=1e-4)


def test_steps_gives_each_of_the_chips_steps_an_equal_time():
    stairs = Pattern.on(setup_of("sc644"), [0, 2], [400, 0], "steps").staircase()
    assert stairs.currents_ma == (0, 0.5, 1, 1.5)
    assert stairs.times_s == pytest.approx((0, 0.1, 0.2, 0.3))


@pytest.mark.parametrize(
    ("part", "low", "step"),
    [("sc662", 5, (8.26, 0.2, 0.5)), ("sc644", 5, (8.18, 0.5, 1)), ("sc644", 0, (15.49, 0, 0.5))],
)
def test_the_largest_step_is_at_the_dark_end(part, low, step):
    pattern = pattern_of(part, [low, 80], [2000, 2000], "smooth")
    assert largest_step(pattern, pattern.staircase()) == pytest.approx(step, abs=0.01)
