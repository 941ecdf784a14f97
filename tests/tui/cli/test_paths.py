"""A leading ~ is the home folder wherever a path is taken, though no shell has expanded it."""

from pathlib import Path

import pytest

from ledbench.drivers import UsageError, open_bench
from ledbench.drivers.config.bench_file import load_bench


@pytest.fixture
def home(tmp_path, monkeypatch):
    (folder := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(folder))
    monkeypatch.setenv("USERPROFILE", str(folder))
    return folder


def test_on_the_command_line(home, ledbench):
    (home / "b.toml").write_text('format = 1\nbackend = "sim"\n[chips.c]\npart = "sc620"')
    (home / "s.txt").write_text("c level 1 1mA; c save ~/state.toml; c load ~/state.toml")
    (home / "k.toml").write_text("format = 1\n[keys]\nnothing = 'v'")
    for arguments in (
        ["run", "~/s.txt", "--bench=~/b.toml", "--record=~/r.jsonl", "--vcd=~/w.vcd"],
        ["export", "~/r.jsonl", "--as", "csv", "--output=~/r.csv"],
        ["decode", "~/w.vcd"],
    ):
        assert ledbench(*arguments).status == 0
    assert "needs a terminal" in ledbench("replay", "~/r.jsonl").err
    assert "unknown action" in ledbench("--keys=~/k.toml").err
    assert {"r.jsonl", "w.vcd", "r.csv", "state.toml"} < {path.name for path in home.iterdir()}


def test_in_python(home):
    with open_bench("sim", record="~/r.jsonl") as bench:
        bench["sc662"].save(Path("~/s.toml"))
    assert sorted(path.name for path in home.iterdir()) == ["r.jsonl", "s.toml"]


def test_in_a_bench_file(home, bench_file):
    config = load_bench(bench_file('device = "~/bus"', "pi"), ["sc662@~/tty"])
    assert Path(config.device) == home / "bus" and Path(config.chips["sc662"].spif) == home / "tty"


def test_the_folder_of_a_user_who_does_not_exist_is_an_ordinary_missing_file():
    with pytest.raises(UsageError, match="no bench file"):
        load_bench("~nobody-at-all/bench.toml")
