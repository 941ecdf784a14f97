"""The app on a bench whose file gives the layout, before and after it is sent."""

from pathlib import Path

import pytest

LCD = '[chips.lcd]\npart = "sc662"\nbanks = 2\nlabels = { sub = "keypad" }\n'


@pytest.fixture
def lcd(stage, bench_file):
    return stage(bench_file(LCD))


@pytest.mark.parametrize("size", [(80, 24), (120, 40)])
def test_the_pane_shows_the_boards_layout_as_not_sent(lcd, size):
    screen = lcd.screen(size=size)
    assert "bank layout 2, not sent yet" in screen and "─ keypad ─" in screen
    assert "no outputs in this layout" not in screen and not lcd.writes("lcd")


def test_a_key_sends_it_and_names_the_bank_by_its_label(lcd):
    screen = lcd.screen("down + +")
    assert "bank layout 2 ·" in screen and "lcd level keypad 0.1mA" in screen
    assert [name for name, ma in lcd.outputs("lcd").items() if ma] == ["BL3", "BL4"]


def test_space_switches_the_outputs_of_the_boards_bank(lcd):
    lcd.press("down space")
    assert lcd.writes("lcd") == [(0, 0b001100)]


def test_a_bank_whose_leds_a_raw_write_lit_is_not_called_dark(lcd):
    assert "lit by another bank" in lcd.screen(">lcd enable all; lcd write 1 20")


def test_n_blinks_the_output_under_the_cursor(lcd):
    lcd.press("up right right n")
    assert lcd.writes("lcd").count((0, 0b100)) == 3


@pytest.mark.parametrize(
    ("before", "head"),
    [("status", []), ("lcd level main off", []), ("lcd banks 0", ["lcd banks 0"])],
)
def test_keep_sets_a_layout_only_if_it_is_not_the_boards(lcd, before, head):
    for text in (before, "say so", "keep a.txt", "lcd level keypad 5mA", "keep b.txt"):
        lcd.state.submit(text, typed=True).result(30)
        lcd.settle()
    lines = [n for n in Path("b.txt").read_text().splitlines() if n and not n.startswith("#")]
    assert lines == [*head, "lcd level keypad 5mA"]
