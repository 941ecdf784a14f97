"""The generated driver sends the bench file's layout when the bench would."""

from pathlib import Path

import pytest

from ledbench.drivers import UsageError
from ledbench.profiles.bench import BENCHES_FOLDER

LCD = '[chips.lcd]\npart = "sc662"\nbanks = 2\nlabels = { sub = "Key pad", third = "*/ é" }\n'
BENCH = f"{LCD}rgb.mood.outputs = [1, 3, 5]\nrgb.mixed.outputs = [2, 4, 6]\n"
SCRIPTS = {
    "first": 'lcd level "key pad" 5mA',
    "second": "lcd level main 5mA",
    "again": "lcd reset; lcd pump 1MHz",
    "chosen": "lcd banks 0",
    "whole": "lcd level main 5mA",
    "standby": "lcd reset; lcd breathe sub 5mA 6mA every 1s",
}
SET = "set BANK_LCD_KEY_PAD 5000"


@pytest.fixture(scope="module")
def firmware(built_once):
    return built_once(BENCH, **SCRIPTS)


def play(name):
    return f"play SEQUENCE_{name.upper()}"


@pytest.mark.parametrize(
    ("calls", "layout", "enables"),
    [
        ([], 0, 0),
        ([SET], 2, 0b001100),
        ([play("first")], 2, 0b001100),
        ([play("second")], 2, 0b000011),
        ([play("whole")], 2, 0b000011),
        (["pattern PATTERN_STANDBY"], 2, 0b001100),
        (["colour GROUP_LCD_MOOD 255"], 2, 0b010000),
        ([SET, play("again"), SET], 2, 0b001100),
        ([SET, "init", SET], 2, 0b001100),
        ([play("chosen"), play("whole")], 0, 0b111111),
        ([play("chosen"), play("first")], 0, 0),
        (["write CHIP_LCD 5 1", SET], 1, 0b111000),
        (["set BANK_LCD_KEY_PAD 26000"], 0, 0),
    ],
)
def test_the_first_light_after_a_reset_has_the_boards_layout(firmware, calls, layout, enables):
    firmware.run("init", *calls)
    held = firmware.chips["lcd"].model.registers
    assert (held[5] & 7, held[0]) == (layout, enables) and not firmware.problems


def test_a_colour_that_the_boards_layout_cannot_mix_sends_nothing(built):
    firmware = built(f"{LCD}rgb.mood.outputs = [1, 3, 4]\n")
    _, colour = firmware.run("init", "colour GROUP_LCD_MOOD 255")
    assert not colour.ok and not colour.writes


def test_a_reset_by_writes_owes_the_layout_again(built):
    text = (BENCHES_FOLDER.parent / "chips/sc662.toml").read_text("utf-8")
    bus = (
        "[i2c]\naddress = 0x30\nmax_khz = 400\nmin_low_us = 1.3\nmin_high_us = 0.6\nspike_ns = 50\n"
    )
    wire = text[text.index("[sempulse]") : text.index("[backlight]")]
    Path("mine.toml").write_text(text.replace(wire, bus).replace('"sc662"', '"mine"'))
    firmware = built(LCD.replace("sc662", "./mine.toml"), again="lcd reset")
    firmware.run("init", SET, play("again"), SET)
    assert firmware.chips["lcd"].model.registers[0] == 0b001100


def test_identify_over_a_pattern_is_refused(generated):
    with pytest.raises(UsageError, match="cannot hold a fade or a pattern"):
        generated(LCD, find="lcd breathe main 1mA 5mA every 1s; lcd identify BL3")
