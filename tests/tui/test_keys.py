import threading
from pathlib import Path

import pytest

from ledbench.drivers import UsageError
from ledbench.drivers.records.recorder import Recorder
from ledbench.tui.keys import load_keymap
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
        ("1 b down", "sc662", "BL4"),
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


@pytest.mark.parametrize("keys", ["", "?", "i", "l", "l enter"])
def test_x_is_all_off_from_anywhere(stage, keys):
    bench = stage()
    bench.press(">sc620 level all 9mA; sc621a spot 50mA continuous", keys, "x")
    assert not any(bench.outputs("sc620").values()) and bench.outputs("sc621a")["FL"] == 0


def test_x_and_q_are_only_letters_in_a_text_field(stage):
    bench = stage()
    bench.press(": x q")
    assert (bench.keyboard.mode.text, bench.quits, bench.writes("sc662")) == ("xq", [], [])
    bench.press("escape q")
    assert bench.quits == [0]


def test_a_held_key_builds_no_backlog(stage):
    bench, release = stage(), threading.Event()
    bench.session._inbox.put(release.wait)
    for _ in range(500):
        bench.keyboard.press("+")
    release.set()
    bench.settle()
    assert bench.writes("sc662") == [(1, 0x1F), (0, 0x3F)]


def test_the_command_line_completes_and_remembers(stage):
    bench = stage()
    bench.press(": s c 6 6 tab l e tab m tab 5 m A enter")
    assert bench.outputs("sc662")["BL1"] == 5
    bench.press(": up left left backspace 7 enter")
    assert bench.outputs("sc662")["BL1"] == 7 and len(bench.keyboard.modes) == 1


def test_a_bad_line_sends_none_of_its_commands(stage):
    bench = stage()
    bench.press(f": {typed('sc662 level main 1mA; sc662 level main 99mA')} enter")
    assert "0 to 25 mA" in bench.desk.message[0] and bench.writes("sc662") == []


def test_a_paste_is_never_keys_and_waits_for_enter(stage):
    bench = stage()
    bench.keyboard.paste("2ag f")
    bench.press(":")
    bench.keyboard.paste("sc662 enable 1 # first\r\nsc662 level main 2mA\n")
    assert not [event for event in bench.events if event.kind == "write"]
    bench.press("enter")
    assert bench.writes("sc662") == [(0, 1), (1, 7)]


def test_an_arrow_split_by_lag_is_still_an_arrow(stage):
    bench = stage()
    bench.press(": o f f escape [ D 2")
    assert bench.keyboard.mode.text == "of2f"


def test_the_inspector_edits_a_field_through_the_guards(stage):
    bench = stage()
    bench.press("3 i down + enter")
    assert "Use 0,4-31" in bench.desk.message[0] and bench.writes("sc644") == []
    bench.press("+ + + + enter")
    assert bench.writes("sc644") == [(1, 4)]


def test_the_palette_runs_a_fault_or_begins_a_command(stage):
    bench = stage()
    bench.press(">sc662 level main 5mA", f"p {typed('thermal')} enter")
    assert bench.outputs("sc662")["BL1"] == 0
    bench.press(f"p {typed('644 ldo')} enter")
    assert bench.keyboard.mode.text == "sc644 ldo "


def test_the_flash_test_is_offered_and_counts(stage):
    bench = stage()
    assert "flash test of FL: 2 of 5" in bench.screen("2 down t enter", ">wait 600ms")


def test_the_export_key_writes_a_new_file(stage):
    bench = stage()
    recorder = Recorder(Path("r.jsonl"), bench.session.bench.config, print)
    bench.session.stream.subscribe(recorder)
    bench.desk.feed.record = recorder.path
    Path("r.txt").write_text("precious")
    bench.press("+ e enter")
    eventually(lambda: any("exported" in getattr(event, "message", "") for event in bench.events))
    assert "sc662 write 0x01 0x01" in Path("r-2.txt").read_text()
    assert Path("r.txt").read_text() == "precious"
    recorder.close()


def test_keys_can_be_remapped(stage):
    bench = stage(keymap=load_keymap(Path(__file__).parents[1] / "fixtures/keys-1.toml"))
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
