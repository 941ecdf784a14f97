from itertools import product

import pytest

from ledbench.drivers.chips.model import Model
from ledbench.drivers.chips.outputs import outputs_at, uncertain_outputs
from ledbench.profiles.parts import load_profile
from standins import datasheets


def chip(part, *writes, known=True):
    model = Model(load_profile(part), known=known)
    for register, value in writes:
        model.write(0.0, register, value)
    return model


def at(model, output, t=0.0):
    return outputs_at(model, t)[output]


@pytest.mark.parametrize(
    ("part", "register", "setup", "output"),
    [
        ("sc662", 1, [(0, 0x3F), (5, 2)], "BL1"),
        ("sc662", 2, [(0, 0x3F), (5, 2)], "BL3"),
        ("sc662", 3, [(0, 0x3F), (5, 2)], "BL5"),
        ("sc644", 1, [(0, 0x3F), (10, 1)], "BL1"),
        ("sc644", 2, [(0, 0x3F), (10, 1)], "BL6"),
        ("sc621a", 0, [(1, 0x0F)], "BL4"),
    ],
)
def test_every_level_code(part, register, setup, output):
    found = [at(chip(part, *setup, (register, code)), output) for code in range(32)]
    assert found == datasheets.LEVELS_MA[part]


@pytest.mark.parametrize(("part", "register"), [("sc662", 0x05), ("sc644", 0x0A)])
def test_every_bank_layout(part, register):
    for code, letters in enumerate(datasheets.LAYOUTS[part]):
        model = chip(part, (0, 0x3F), (1, 5), (2, 7), (3, 9), (register, code))
        assert [at(model, f"BL{n}") for n in range(1, 7)] == ["xmst".index(c) for c in letters]


@pytest.mark.parametrize(("part", "output", "register", "shift", "volts"), datasheets.LDOS)
def test_every_ldo_code(part, output, register, shift, volts):
    assert [at(chip(part, (register, c << shift)), output) for c in range(len(volts))] == volts


def test_every_flash_and_spotlight_code():
    assert [at(chip("sc621a", (2, 0x10 | c << 1)), "FL") for c in range(8)] == datasheets.SPOT_MA
    assert [at(chip("sc621a", (2, 0x11 | c << 1)), "FL") for c in range(8)] == datasheets.FLASH_MA


def test_every_sc620_gain_and_code():
    for (gain, step_ua), code in product(enumerate(datasheets.SC620_STEPS_UA), range(64)):
        n = code % 8 + 1
        model = chip("sc620", (9, gain), (n, code), (0, 1 << n - 1))
        assert at(model, f"LED{n}") == pytest.approx(min(code, 50) * step_ua / 1000)
        assert uncertain_outputs(model, 0) == (f"LED{n}",) * (code > 50)


def test_every_sc662_fade_takes_the_difference_of_its_rungs():
    rungs, levels = datasheets.SC662_RUNGS, datasheets.LEVELS_MA["sc662"]
    for start, end in product(range(32), repeat=2):
        model, seconds = (
            chip("sc662", (0, 1), (1, start), (4, 1), (1, end)),
            abs(rungs[end] - rungs[start]) * 0.002,
        )
        assert at(model, "BL1", seconds) == levels[end]
        assert start == end or at(model, "BL1", seconds - 1e-4) != levels[end]


@pytest.mark.parametrize(
    ("part", "writes", "output", "steps", "ms"),
    [
        ("sc662", [(0, 1), (4, code), (1, 31)], "BL1", 106, ms)
        for code, ms in [(1, 2), (2, 4), (3, 6)]
    ]
    + [
        row
        for code, ms in enumerate([32, 24, 16, 8])
        for row in [
            ("sc644", [(0, 1), (1, 4), (9, 1 | code << 1), (1, 31)], "BL1", 27, ms),
            ("sc644", [(10, 1), (0, 32), (2, 4), (9, 8 | code << 4), (2, 31)], "BL6", 27, ms),
            ("sc621a", [(1, 1), (0, 0x3F | code << 6)], "BL1", 31, ms),
        ]
    ],
)
def test_every_fade_rate(part, writes, output, steps, ms):
    model = chip(part, *writes)
    assert at(model, output, (steps - 0.5) * ms / 1000) < 25 == at(model, output, steps * ms / 1000)


def test_an_sc662_fade_is_redirected_from_where_it_is():
    model = chip("sc662", (0, 1), (4, 1), (1, 31))
    model.write(0.128, 1, 13)  # on rung 64, 8 mA, towards rung 46
    assert [at(model, "BL1", t) for t in (0.128, 0.138, 0.164)] == [8, 7, 5]


def test_an_sc662_fade_changes_rate_and_jumps_when_turned_off():
    model = chip("sc662", (0, 1), (4, 1), (1, 31))
    model.write(0.128, 4, 3)
    assert at(model, "BL1", 0.128 + 8 * 0.006) == 10
    model.write(0.2, 4, 0)
    assert at(model, "BL1", 0.2) == 25


def test_an_sc662_ramps_from_zero_when_enabled_with_fade_on():
    model = chip("sc662", (0, 1), (1, 31), (4, 1), (0, 0))
    assert at(model, "BL1") == 0
    model.write(1.0, 0, 1)
    assert [at(model, "BL1", t) for t in (1.0, 1.02, 1.212)] == [0, 0.5, 25]


def test_an_sc644_fade_runs_only_while_something_is_enabled():
    model = chip("sc644", (1, 4), (9, 7), (1, 31))
    model.write(5.0, 0, 1)
    assert [at(model, "BL1", t) for t in (5.0, 5.008)] == [0.5, 1]


def test_an_sc644_fade_to_off_counts_codes_and_the_last_three_are_uncertain():
    model = chip("sc644", (0, 1), (1, 31), (9, 7), (1, 0))
    assert uncertain_outputs(model, 27 * 0.008) == ()
    assert uncertain_outputs(model, 28 * 0.008) == ("BL1",)
    assert at(model, "BL1", 30 * 0.008) > 0 == at(model, "BL1", 31 * 0.008)


def test_an_sc644_level_in_mid_fade_redirects_and_leaves_the_bank_uncertain():
    model = chip("sc644", (0, 1), (1, 4), (9, 7), (1, 31))
    model.write(0.08, 1, 8)
    assert (at(model, "BL1", 1), uncertain_outputs(model, 1)) == (2.5, ("BL1",))


@pytest.mark.parametrize("rearm", ["flen", "register"])
def test_the_safety_timer_trips_after_a_second_and_stays_tripped(rearm):
    model = chip("sc621a", (2, 0x14))
    assert [at(model, "FL", t) for t in (0.99, 1.0)] == [100, 0]
    assert [bool(uncertain_outputs(model, t)) for t in (0.7, 0.8, 1.2, 1.3)] == [0, 1, 1, 0]
    model.write(2.0, 2, 0x06)
    assert at(model, "FL", 2.0) == 0
    if rearm == "flen":
        model.set_flen(3.0, False)
        model.set_flen(3.0, True)
    else:
        model.write(3.0, 2, 0x00)
        model.write(3.0, 2, 0x06)
    assert at(model, "FL", 99.0) == 150


def test_49h_is_400_ma_with_no_timer():
    assert at(chip("sc621a", (2, 0x49)), "FL", 99) == 400


def test_an_output_is_known_once_its_enable_layout_and_level_are():
    model = chip("sc662", (0, 0x01), (1, 0x14), known=False)
    assert (at(model, "BL1"), at(model, "BL2")) == (None, 0)
    model.write(0, 5, 0)
    assert at(model, "BL1") == 12
