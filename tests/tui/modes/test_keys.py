import os
import re
import threading
from pathlib import Path

import pytest

from ledbench.drivers import UsageError
from ledbench.drivers.records.recorder import Recorder
from ledbench.tui.state.keymap import load_keymap
from standins.terminal import eventually


def typed(text):
    return " ".join("space" if char == " " else char for char in text)


def test_the_app_opens_on_the_first_bank_and_steps_it(stage):
    bench = stage()
    assert "0.1 mA" in bench.screen("+ + + -")
    assert bench.writes("sc662") == [(1, 1), (0, 0x3F), (1, 2), (1, 3), (1, 2)]


@pytest.mark.parametrize(
    ("keys", "chip", "output"),
    [
        ("1", "sc662", "BL1"),
        ("1 b down enter down", "sc662", "BL4"),
        ("2", "sc621a", "BL1"),
        ("3", "sc644", "BL1"),
        ("4 down", "sc620", "LED2"),
    ],
)
def test_f_fades_to_full_and_then_to_dark(stage, keys, chip, output):
    bench = stage()
    bench.press(keys, "f", ">wait idle")
    assert bench.outputs(chip)[output] == 25
    bench.press("f", ">wait idle")
    assert bench.outputs(chip)[output] == 0


def test_the_keys_stop_at_the_benchs_limit(stage, bench_file):
    bench = stage(bench_file('[chips.c]\npart = "sc662"\nmax_ma = 10'))
    bench.press("f", ">wait idle", "+ +")
    assert bench.outputs("c")["BL1"] == 10


@pytest.mark.parametrize(
    ("steps", "flashes"),
    [
        (["a g"], 1),
        (["g"], 0),
        (["a a a"], 0),
        (["a g g g"], 1),
        (["a down g"], 0),
        (["a", ">wait 4s", "g"], 0),
        (["a g a g a g"], 1),
    ],
)
def test_a_flash_takes_arm_then_fire_and_is_never_queued(stage, steps, flashes):
    bench = stage()
    bench.press("2", *steps, ">wait 10s")
    assert bench.writes("sc621a").count((2, 0x13)) == flashes


def test_an_ldo_is_picked_first_and_sent_on_enter(stage):
    bench = stage()
    bench.press("3 down down + + + + +")
    assert bench.writes("sc644") == []
    bench.press("enter")
    assert bench.writes("sc644") == [(5, 0x0B)]


def test_outputs_are_switched_one_by_one_or_by_the_bank(stage):
    bench = stage()
    bench.press("up right right space", "down space space")
    assert bench.writes("sc662") == [(0, 0x04), (0, 0), (0, 0x3F)]


@pytest.mark.parametrize("keys", ["", "?", "i", "l", "l enter", "b", ": n o enter escape"])
@pytest.mark.parametrize("x", ["x", "X"])
def test_x_is_all_off_from_anywhere_and_with_caps_lock(stage, keys, x):
    bench = stage()
    bench.press(">sc620 level all 9mA; sc621a spot 50mA continuous", keys, x)
    assert not any(bench.outputs("sc620").values()) and bench.outputs("sc621a")["FL"] == 0


def test_x_and_q_are_only_letters_in_a_text_field(stage):
    bench = stage()
    bench.press(": x q")
    assert (bench.router.mode.text, bench.quits, bench.writes("sc662")) == ("xq", [], [])
    bench.press("escape q")
    assert bench.quits == [0]


def test_a_held_key_builds_no_backlog(stage):
    bench, release = stage(), threading.Event()
    bench.session._inbox.put(release.wait)
    for _ in range(500):
        bench.router.press("+")
    release.set()
    bench.settle()
    assert bench.writes("sc662") == [(1, 0x1F), (0, 0x3F)]


def test_the_command_line_completes_and_remembers(stage):
    bench = stage()
    bench.press(": s c 6 6 tab l e tab m tab 5 m A enter")
    assert bench.outputs("sc662")["BL1"] == 5
    bench.press(": up left left backspace 7 enter")
    assert bench.outputs("sc662")["BL1"] == 7 and len(bench.router.modes) == 1


def test_a_bad_line_sends_none_of_its_commands(stage):
    bench = stage()
    bench.press(f": {typed('sc662 level main 1mA; sc662 level main 99mA')} enter")
    assert "0 to 25 mA" in bench.router.mode.error and bench.writes("sc662") == []


def test_a_paste_is_never_keys_and_waits_for_enter(stage):
    bench = stage()
    bench.router.paste("2ag f")
    bench.press(":")
    bench.router.paste("sc662 enable 1 # first\r\nsc662 level main 2mA\n")
    assert not [event for event in bench.events if event.kind == "write"]
    bench.press("enter")
    assert bench.writes("sc662") == [(0, 1), (1, 7)]


def test_a_command_with_no_chip_is_for_the_chosen_one(stage):
    bench = stage()
    bench.press(f"3 : {typed('level main 5mA; sc620 level LED2 1mA; ldo 1 2.8V')} enter")
    assert (bench.outputs("sc644")["BL1"], bench.outputs("sc644")["LDO1"]) == (5, 2.8)
    bench.press(": l e tab m tab 7 m A enter")
    assert bench.outputs("sc644")["BL1"] == 7
    bench.press(": o f f enter")  # this one has always meant every chip
    assert not any(bench.outputs("sc620").values())


def test_q_quit_and_help_can_be_typed_unless_a_chip_has_that_name(stage, bench_file):
    bench = stage()
    assert "help: sc662" in bench.screen(": q enter", f": {typed('QUIT')} enter", ": h e l p enter")
    assert bench.quits == [0, 0]
    named = stage(bench_file('[chips.q]\npart = "sc662"'))
    named.press(f": {typed('q level main 5mA')} enter", ": q enter")
    assert (named.outputs("q")["BL1"], named.quits) == (5, [])


def test_a_mistyped_command_stays_to_be_mended_and_later_keys_stay_text(stage):
    bench = stage()
    line = bench.screen(f": {typed('level main 5')} enter").splitlines()[-2]
    assert line.startswith(" :level main 5 ") and "has no unit" in line
    bench.press("f + 2 a g backspace backspace backspace backspace backspace")
    assert not [event for event in bench.events if event.kind == "write"]
    bench.press(f"{typed('level main 5mA')} enter")
    assert bench.outputs("sc662")["BL1"] == 5 and len(bench.router.modes) == 1


def test_what_is_typed_past_the_limit_is_neither_keys_nor_sent(stage):
    bench = stage()
    bench.press(":")
    bench.router.paste("level main 5mA".ljust(4000))
    assert "over 4000 characters" in bench.screen("; f + enter 2 s")
    assert bench.state.sent == 0
    bench.press("escape x")
    assert bench.state.sent == 1


@pytest.mark.parametrize(("key", "hint"), [("ф", "Latin layout"), ("F", "Caps Lock")])
def test_a_letter_that_is_no_key_gets_a_hint(stage, key, hint):
    bench = stage()
    bench.press(key)
    assert hint in bench.state.message[0] and bench.writes("sc662") == []


def test_the_bank_picker_draws_each_layout_and_sends_only_on_enter(stage):
    bench = stage()
    rows = bench.screen("b down down down").splitlines()
    chosen = next(n for n, row in enumerate(rows) if "▸3" in row)
    drawn = re.findall("main|sub|third", rows[chosen + 1][20:100])
    assert drawn == ["main", "sub", "third", "main"]  # the datasheet's Table 6
    bench.press("escape b b 5")
    assert bench.writes("sc662") == []
    bench.press("enter")
    assert bench.writes("sc662") == [(5, 5)]


@pytest.mark.parametrize(
    ("steps", "offered", "withheld"),
    [
        ([""], ["f fade to 25 mA", "t fade test", "r use 2 ms steps", "space turn on"], ["arm"]),
        (["f"], ["f fade to 0 mA", "space turn off"], []),
        (["up"], ["space turn BL1 on"], ["test", "fade", "steps"]),
        (["up up"], ["+- frequency"], ["test", "fade", "space"]),
        (["2 down"], ["t flash test", "r use 200 ms", "a arm flash or spot"], ["fade", "banks"]),
        (["2 a s"], ["s spot off"], []),
        (["2 a"], ["g FIRE 300 mA for 100 ms", "s SPOT 100 mA"], ["fade"]),
        (["3 down down +"], ["enter send 1.5 V"], ["test", "fade"]),
        (["t enter"], ["t stop the test of main"], ["steps", "fade test"]),
    ],
)
def test_the_footer_says_what_each_key_will_do_on_this_row(stage, steps, offered, withheld):
    footer = stage().screen(*steps, size=(200, 55)).splitlines()[-1]
    assert all(hint in footer for hint in offered), footer
    assert not any(word in footer for word in withheld), footer


def test_during_a_fade_test_only_its_own_rate_is_shown(stage):
    text = stage().screen("t enter", ">wait 640ms", "r", size=(200, 55))
    pane = "\n".join(line[:70] for line in text.splitlines()[:18])
    assert "6 ms" in pane and "2 ms" not in pane and "keeps its own pace" in text


def test_the_inspector_edits_a_field_through_the_guards(stage):
    bench = stage()
    bench.press("3 i down + enter")
    assert "Use 0,4-31" in bench.state.message[0] and bench.writes("sc644") == []
    bench.press("+ + + + enter")
    assert bench.writes("sc644") == [(1, 4)]


def test_the_palette_runs_a_fault_or_begins_a_command(stage):
    bench = stage()
    bench.press(">sc662 level main 5mA", f"p {typed('thermal')} enter")
    assert bench.outputs("sc662")["BL1"] == 0
    bench.press(f"p {typed('644 ldo')} enter")
    assert bench.router.mode.text == "sc644 ldo "


def test_the_flash_test_is_offered_and_counts(stage):
    bench = stage()
    assert "test FL: 1/5" in bench.screen("2 down t enter", ">wait 600ms")


def test_the_export_key_writes_a_new_file(stage):
    bench = stage()
    recorder = Recorder(Path("r.jsonl"), bench.session.config, print)
    bench.session.stream.subscribe(recorder)
    bench.state.feed.record = recorder.path
    Path("r.txt").write_text("precious")
    bench.press("+ e enter")
    eventually(lambda: any("exported" in getattr(event, "message", "") for event in bench.events))
    assert "sc662 write 0x01 0x01" in Path("r-2.txt").read_text()
    assert Path("r.txt").read_text() == "precious"
    Path("firmware").mkdir()
    bench.press("e f i r m enter")
    eventually(lambda: any("firmware-2" in getattr(event, "message", "") for event in bench.events))
    assert "bool leds_play_record(void);" in Path("firmware-2/leds.h").read_text()
    recorder.close()


def test_keys_can_be_remapped(stage):
    bench = stage(keymap=load_keymap(Path(__file__).parents[2] / "fixtures/keys-1.toml"))
    assert "v fade" in bench.screen("f j k")
    assert bench.writes("sc662") == []
    bench.press("v")
    assert (1, 0x1F) in bench.writes("sc662")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('fire = "a"', "both arm and fire"),
        ('fad = "v"', "Did you mean fade"),
        ('fade = "A"', "lower-case"),
        ("quit = []", "lower-case"),
    ],
)
def test_a_bad_keys_file_is_refused(line, words):
    Path("keys.toml").write_text(f"format = 1\n[keys]\n{line}")
    with pytest.raises(UsageError, match=f"keys.toml:3: .*{words}"):
        load_keymap(Path("keys.toml"))


def test_a_users_key_wins_over_a_default_that_came_later():
    Path("keys.toml").write_text('format = 1\n[keys]\nrestart = "b"\noff = "k"')
    keymap = load_keymap(Path("keys.toml"))
    assert [keymap.action("replay", key) for key in ("b", "k", "left")] == [
        "restart",
        "off",
        "step_back",
    ]


def test_a_config_folder_that_cannot_be_read_gives_the_default_keys_and_its_path():
    Path("config").mkdir()
    os.symlink("ledbench", "config/ledbench")  # unlike a mode, this stops root too
    warnings = []
    assert load_keymap(None, warnings.append).action("pane", "f") == "fade"
    assert str(Path("config/ledbench/keys.toml").absolute()) in warnings[0]


def test_t_stops_only_the_chosen_rows_pattern(stage):
    bench = stage()
    bench.press(">sc620 breathe 1 5% 80% every 4s; sc620 blink status red 1s every 2s", "4 up up t")
    assert list(bench.state.chip.activity.patterns) == ["1"]


def test_a_groups_row_steps_through_colours_and_fades(stage):
    bench = stage()
    bench.press("4 up up +")
    assert [bench.outputs("sc620")[f"LED{n}"] for n in (6, 7, 8)] == [20, 0, 0]
    bench.press("f", ">wait idle")
    assert not any(bench.outputs("sc620").values())
