import pytest

from ledbench.profiles.checks import first_fault
from ledbench.profiles.parts import PARTS, load_profile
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


@pytest.mark.parametrize("part", PARTS)
def test_the_built_ins_pass_the_checks_of_a_users_profile(part):
    assert first_fault(load_profile(part)) is None


@pytest.mark.parametrize(
    ("part", "high_v"), [("sc620", 1.6), ("sc621a", 1.6), ("sc644", 1.6), ("sc662", 1.4)]
)
def test_input_thresholds(part, high_v):
    assert load_profile(part).logic_v == (0.4, high_v)
