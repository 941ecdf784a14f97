"""The prompt's history, and what follows a refusal."""

import os

import pytest

from ledbench.drivers.files.folders import state_folder
from ledbench.tui.state import history
from ledbench.tui.state.history import History


def typed(text):
    return " ".join("space" if key == " " else key for key in text)


@pytest.fixture
def file():
    state_folder().mkdir(parents=True)
    return state_folder() / "history.txt"


def test_two_apps_share_the_history_and_it_stays_bounded(file, monkeypatch):
    monkeypatch.setattr(history, "MAX_FILE_BYTES", 200)
    apps, lines = [History(stored=True), History(stored=True)], [f"say {n}" for n in range(300)]
    for n, line in enumerate(lines):
        apps[n % 2].add(line)
    assert History(stored=True).lines[-25:] == lines[-25:]
    assert sum(path.stat().st_size for path in file.parent.iterdir()) < 500


@pytest.mark.parametrize(
    "data",
    [
        b"off",
        b"\xef\xbb\xbfoff\r\n",
        b"\x1b[2J\xff\0x\noff\n",
        b"x" * 1_000_000 + b"\noff\n",
    ],
    ids=["unended", "windows", "damaged", "huge"],
)
def test_an_untidy_file_loses_no_line(file, data):
    file.write_bytes(data)
    History(stored=True).add("say 5 µA")
    assert History(stored=True).lines == ["off", "say 5 µA"]


@pytest.mark.parametrize("make", [os.mkdir, getattr(os, "mkfifo", os.mkdir)])
def test_without_a_usable_file_the_history_lasts_for_the_run(file, make):
    make(file)
    (own := History(stored=True)).add("off")
    assert own.lines == ["off"]


@pytest.mark.parametrize(
    "then",
    [
        typed("level main 5mA"),
        typed(":level main 5mA"),
        "right m A",
        "backspace 5 m A",
        "space m A",
        "f backspace backspace backspace " + typed("level main 5mA"),
    ],
)
def test_typing_replaces_a_refused_line_and_editing_keys_mend_it(stage, then):
    bench = stage()
    bench.press(f": {typed('level main 5')} enter", then)
    assert bench.writes("sc662") == []
    bench.press("enter")
    assert bench.outputs("sc662")["BL1"] == 5 and len(bench.router.modes) == 1


@pytest.mark.parametrize(
    ("find", "begun"),
    [("play file", "play "), ("keep", "keep "), ("breathe", "sc662 breathe ")],
)
def test_the_palette_begins_the_commands_that_need_more_words(stage, find, begun):
    bench = stage()
    bench.press(f"p {typed(find)} enter")
    assert bench.router.mode.text == begun
