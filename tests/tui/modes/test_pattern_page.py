"""The pattern page: what its keys make the LED do, and what it says."""

import re
from pathlib import Path

import pytest

from ledbench.tui.state.keymap import load_keymap
from ledbench.tui.terminal.charset import to_ascii

RGB_SC662 = '[chips.c]\npart = "sc662"\n[chips.c.rgb.status]\noutputs = [2, 3, 4]'


def playing(bench, chip=0):
    return bench.state.snapshot.chips[chip].activity.patterns


def sheet(bench):
    return bench.router.mode.sheet()


def essence(pattern):
    return pattern.bank, pattern.levels_ma, pattern.times_ms, pattern.curve, pattern.times


def test_it_plays_at_once_and_the_led_follows_each_change_in_step(stage):
    bench = stage()
    bench.press("m", ">wait 2s")
    assert bench.outputs("sc662")["BL1"] == 14  # the nearest step to 80%
    bench.press("down down + + + +")
    assert bench.outputs("sc662")["BL1"] == 25
    assert sheet(bench).command == "sc662 breathe main 5% 100% every 4s"


@pytest.mark.parametrize(
    ("keys", "command"),
    [
        ("m + down - down -", "sc662 blink main 75% 150ms every 4s"),
        ("2 m - up - up -", "sc621a pattern main 80% 4s 5% 0ms times 100"),
        ("3 up m right right", "sc644 pattern main 5% 400ms 80% 560ms 5% 400ms 80% 1.04s 5% 1.6s"),
        ("4 m down down down - down +", "sc620 breathe LED1 5% 80% every 3.5s curve steps"),
        ("4 up up up m down +", "sc620 breathe status red cyan every 4s"),
    ],
)
def test_typing_the_shown_command_gives_the_same_pattern(stage, keys, command):
    bench = stage()
    bench.press(keys)
    shown, chip = sheet(bench).command, bench.state.chosen
    assert shown.removesuffix(" curve smooth") == command
    tuned = [*map(essence, playing(bench, chip).values())]
    bench.press("enter")
    assert playing(bench, chip) and bench.state.history.lines[-1] == shown
    bench.press(f">off; {shown}")
    assert [*map(essence, playing(bench, chip).values())] == tuned


@pytest.mark.parametrize(
    "typed",
    [
        "pattern LED1 1mA 1s 80% 0ms 30% 333ms 0% 2min curve linear times 7",
        "pattern LED1 9% 1ms 9% 1ms",
        "blink LED1 3mA 1ms every 2ms",
        "breathe status 0x0040FF black every 24h",
    ],
)
def test_it_starts_from_whatever_plays_and_esc_brings_that_back(stage, typed):
    bench = stage()
    bench.press(f">sc620 {typed}", "4 up up" if "status" in typed else "4")
    before = playing(bench, 3)
    bench.press("m")
    assert sheet(bench).command == f"sc620 {typed}" and playing(bench, 3) == before
    bench.press("down + down - down - down + down - down + up up up + +")
    assert sheet(bench).playing and playing(bench, 3) != before
    bench.press("escape")
    assert [*map(essence, playing(bench, 3).values())] == [*map(essence, before.values())]


@pytest.mark.parametrize(
    ("key", "chip", "before", "output", "ma"),
    [
        ("1", "sc662", "level main 5mA", "BL1", 5),
        ("2", "sc621a", "off", "BL1", 0),
        ("3", "sc644", "fade main 20mA in 3s", "BL1", 20),
        ("4 up up", "sc620", "level status red", "LED6", 20),
    ],
)
def test_esc_brings_back_the_level(stage, key, chip, before, output, ma):
    bench = stage()
    bench.press(f">{chip} {before}", key, "m", ">wait 1s", "+ +", "escape", ">wait idle")
    assert bench.outputs(chip)[output] == ma


@pytest.mark.parametrize("then", ["escape", "enter", "+ escape", "space escape"])
@pytest.mark.parametrize("off", ["x", ">off", "? x ?"])
def test_after_all_off_closing_the_page_lights_nothing(stage, off, then):
    bench = stage()
    bench.press(">sc662 level main 5mA", "m", off, "down", ">wait 1s")
    assert (sheet(bench).playing, sheet(bench).why_idle) == (None, "stopped")
    bench.press(then, ">wait 1s")
    assert not playing(bench) and bench.outputs("sc662")["BL1"] == 0


def test_a_counted_pattern_is_said_to_have_ended(stage):
    bench = stage()
    bench.press(">sc662 blink main 50% 100ms every 1s times 2", "m", ">wait 3s")
    assert (sheet(bench).playing, sheet(bench).why_idle) == (None, "ended")


def test_a_command_typed_over_the_page_becomes_its_design(stage):
    bench = stage()
    bench.press("m", ">sc662 blink main 2mA 30ms every 1s")
    assert sheet(bench).command == "sc662 blink main 2mA 30ms every 1s"


def test_a_key_for_another_box_does_not_lose_the_design(stage):
    bench = stage()
    bench.press("m 2 tab l")
    assert sheet(bench).playing and "Close the page first" in bench.state.message[0]


def test_a_refusal_is_shown_and_space_tries_again(stage, bench_file):
    bench = stage(bench_file(RGB_SC662))
    text = bench.screen("up up up m", size=(80, 24))
    assert "refused" in text and "playing" not in text
    layout = re.search(r"c banks \d", sheet(bench).refusal)[0]
    bench.press(f">{layout}", "space")
    assert len(playing(bench)) == 3 and not sheet(bench).refusal


def test_a_change_that_is_no_command_leaves_the_page_on_what_still_plays(stage):
    bench = stage()
    bench.press(">sc662 breathe main 5% 9% every 1ms", "m +")
    assert sheet(bench).command == "sc662 breathe main 5% 9% every 1ms"
    assert "out of range" in bench.state.message[0]


def test_a_bench_that_allows_no_lit_step_is_refused(stage, bench_file):
    bench = stage(bench_file('[chips.c]\npart = "sc644"\nmax_ma = 0.1'))
    assert "dimmest step" in bench.screen("m down + escape m") and not playing(bench)


def test_the_page_at_80_by_24(stage, snap_compare, text_of):
    bench = stage()

    async def act(pilot):
        await bench.play(pilot, "m", ">wait 5300ms")
        text = text_of(bench.app)
        assert "playing, cycle 2" in text and "sc662 breathe main 5% 80% every 4s" in text
        assert "largest step 0.2 → 0.5 mA, 8.3 points of lightness · 21 codes" in text

    assert snap_compare(bench.app, terminal_size=(80, 24), run_before=act)


def test_a_long_command_is_wholly_in_view_and_the_plot_is_ascii_when_asked(stage):
    command = "sc662 pattern main " + " ".join(f"{n}% {n}0ms" for n in range(1, 30))
    text = stage(characters=to_ascii).screen(f">{command}", "m", size=(80, 24))
    assert command in " ".join(text.replace("|", " ").split())
    assert text.isascii() and text.count("?") == 1  # the key for help


def test_a_users_keys_file_wins_and_can_give_the_page_another_key(stage):
    Path("keys.toml").write_text('format = 1\n[keys]\nfade = "m"')
    bench = stage(keymap=load_keymap(Path("keys.toml")))
    bench.press("m", ">wait idle")
    assert bench.outputs("sc662")["BL1"] == 25
    Path("keys.toml").write_text('format = 1\n[keys]\nfade = "m"\npattern = "v"')
    bench = stage(keymap=load_keymap(Path("keys.toml")))
    bench.press("v")
    assert playing(bench)


def test_where_nothing_can_be_sent_the_key_says_so(stage):
    bench = stage()
    bench.state.feed.link, bench.router.mode.scope = None, "watch"
    bench.press("m")
    assert "needs a live bench" in bench.state.message[0] and len(bench.router.modes) == 1
