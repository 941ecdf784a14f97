from importlib.resources import files

import pytest

from ledbench.profiles.parts import PARTS, load_profile, parse_profile
from standins import datasheets


@pytest.mark.parametrize("part", ["sc620", "sc621a", "sc644", "sc662"])
def test_registers_and_reset_values(part):
    assert part in PARTS
    assert load_profile(part).reset_values == datasheets.RESET[part]


@pytest.mark.parametrize(
    ("part", "used"),
    [
        ("sc620", [0xFF, *[0x3F] * 8, 0x0F]),
        ("sc621a", [0xFF, 0x0F, 0x1F, 0x7F]),
        ("sc644", [0x3F, 0x1F, 0x1F, 0x0F, 0x07, 0x0F, 0x0F, 0x3F, 0x07]),
        ("sc662", [0x3F, 0x1F, 0x1F, 0x1F, 0x03, 0x0F]),
    ],
)
def test_the_bits_that_may_be_set(part, used):
    assert list(load_profile(part).used_bits.values()) == used


def test_the_sc662_ladder_has_32_settings_and_75_hidden_rungs():
    profile = load_profile("sc662")
    assert len(profile.ladder) == 32 + 75
    assert list(profile.rungs) == datasheets.SC662_RUNGS


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("redirects = true", "redirect = true", "unknown field `redirect`"),
        ("16, 17, 18,", "16, 18,", "MBL has 31 rows"),
        ("bits = [3, 3]", "bits = [3, 2]", "FSEL overlaps"),
        ("sub = [3], third = [4]", "sub = [3], third = [3]", "layout 3"),
        ("to_ma = 8, step_ma = 0.2", "to_ma = 8, step_ma = 0.4", "not on the fade ladder"),
        ('level = "SBL"', 'level = "XBL"', "no register has the field XBL"),
    ],
)
def test_a_wrong_profile_is_refused(old, new, complaint):
    text = (files("ledbench.profiles") / "chips/sc662.toml").read_text(encoding="utf-8")
    with pytest.raises(ValueError, match=complaint):
        parse_profile(text.replace(old, new).encode())


@pytest.mark.parametrize(
    ("part", "high_v"), [("sc620", 1.6), ("sc621a", 1.6), ("sc644", 1.6), ("sc662", 1.4)]
)
def test_input_thresholds(part, high_v):
    assert load_profile(part).logic_v == (0.4, high_v)
