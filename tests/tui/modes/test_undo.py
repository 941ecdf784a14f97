"""The keys `<` and `>`, marks on the timeline, and what `keep` makes of the undoing."""

from pathlib import Path

import pytest

from ledbench.tui.modes.entry import CommandLine


def typed(bench, text):
    bench.press(" ".join([":", *("space" if c == " " else c for c in text), "enter"]))


def test_the_screen_says_what_the_key_would_take_back_and_then_what_it_did(stage):
    bench = stage()
    typed(bench, "level main 5mA")
    assert "< undo sc662 level main 8mA" in bench.screen("+ + +", size=(80, 24))
    bench.press("<")
    assert bench.outputs("sc662")["BL1"] == 5
    assert bench.state.message[0] == "undid `sc662 level main 8mA`: main 8 mA → 5 mA"
    bench.router.press(">")
    bench.settle()
    assert bench.outputs("sc662")["BL1"] == 8


@pytest.mark.parametrize("last", ["sc644 ldo 1 2.8V", "off"])
def test_a_key_only_offers_what_switches_a_rail_or_lights_after_all_off(stage, last):
    bench = stage()
    typed(bench, "level main 5mA")
    typed(bench, last)
    count = len(bench.events)
    bench.press("<")
    assert isinstance(bench.router.mode, CommandLine) and len(bench.events) == count
    bench.press("enter")
    assert (bench.outputs("sc662")["BL1"], bench.outputs("sc644")["LDO1"]) == (5, 0)


def test_a_moment_in_the_past_is_marked_found_and_restored(stage):
    bench = stage(record=True)
    bench.run("sc644 level main 3mA; sc620 breathe status red blue every 1s; wait 5s")
    bench.run("off; sc644 level main 9mA; wait 5s")
    bench.settle()
    count = len(bench.writes("sc644"))
    typed(bench, "at 2s")
    bench.press("m l i k e d enter", "end")
    assert len(bench.writes("sc644")) == count
    assert "▼liked" in bench.screen("r") and bench.state.timeline.cursor == 2
    bench.press("escape")
    typed(bench, "at liked")
    assert bench.state.timeline.cursor == 2
    bench.press("escape", ": r e s t o r e space l tab enter")
    assert bench.outputs("sc644")["BL1"] == 3
    assert bench.session.snapshot(fresh=True).chips[3].activity.patterns


KEPT = {
    "level main 5mA; level sub 9mA; undo": ["level main 5mA"],
    "fade main 5mA; enable 1; enable 1; undo": ["fade main 5mA"],
    "level main 5mA; enable 1; undo; undo; redo": ["level main 5mA"],
    "fade main 5mA; mark a; banks 2; level sub 1mA; restore a": ["fade main 5mA"],
    "level main 5mA; mark a; enable 1; restore a; undo": ["level main 5mA", "enable 1"],
    "level main 1mA; level main 9mA; play undo.txt": ["level main 1mA"],
    "fade main 5mA; fadetest sub 1mA 5mA; undo; redo; undo": ["fade main 5mA"],
    "level main 5mA; keep old.txt; level main 7mA; undo; undo": [
        "level main 5mA",
        "enable none",
    ],
}


@pytest.mark.parametrize("commands", KEPT)
def test_keep_writes_what_remains(stage, commands):
    bench = stage()
    Path("undo.txt").write_text("undo")
    for text in [*commands.split("; "), "keep k.txt"]:
        bench.state.submit(text, typed=True).result(30)
        bench.settle()
    lines = [n for n in Path("k.txt").read_text().splitlines() if n.startswith("sc662")]
    assert lines == [f"sc662 {words}" for words in KEPT[commands]]


def test_a_mark_amid_the_blinks_of_identify_has_the_state_from_before(stage):
    bench = stage(record=True)
    bench.run("sc644 level main 3mA; wait 1s; sc644 identify BL5; wait 1s; off")
    bench.settle()
    typed(bench, "at 1.5s")
    bench.press("m a enter", "escape")
    typed(bench, "restore a")
    assert [bench.outputs("sc644")[f"BL{n}"] for n in range(1, 7)] == [3] * 6


def test_the_next_step_is_named_also_beside_a_long_message(stage):
    bench = stage()
    typed(bench, "level main 5mA")
    typed(bench, "breathe main 5% 80% every 2s")
    text = bench.screen("<", size=(80, 24))
    assert "undid `sc662 breathe" in text and "< undo sc662 level main 5mA" in text
