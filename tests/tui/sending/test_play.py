"""`play` at the prompt."""

import threading
from pathlib import Path

import pytest

from ledbench.drivers.errors import UsageError
from ledbench.tui.sending import sender
from standins.terminal import eventually


def play(bench, text):
    Path("s.txt").write_text(text)
    return bench.state.submit("play s.txt", typed=True)


def message(bench, reply):
    reply.result(30)
    bench.settle()
    bench.settle()  # the news of an ending follows its last event
    return bench.state.message[0]


def commands(bench):
    return [event.text for event in bench.events if event.kind == "command"]


@pytest.fixture
def held_dry_run(monkeypatch):
    """The dry run lasts until this is set."""
    go_on, dry_run = threading.Event(), sender.dry_run
    monkeypatch.setattr(sender, "dry_run", lambda *a, **k: go_on.wait(30) and dry_run(*a, **k))
    yield go_on
    go_on.set()


@pytest.fixture
def frozen(stage, monkeypatch):
    """A bench whose waits never end."""
    bench = stage()
    bench.state.submit("sc662 level main 1mA").result(30)
    monkeypatch.setattr(bench.session, "_virtual", False)
    bench.settle = lambda: (bench.session.stream.flush(), bench.state.update())
    return bench


@pytest.mark.parametrize(
    ("second", "said", "writes"),
    [
        ("sc662 level main 2mA", "s.txt is done", True),
        ("sc662 expect BL1 9mA", "s.txt failed at line 2: sc662: expected", True),
        ("sc662 level main 99mA", "nothing was played: s.txt:2: ", False),
        ("sc662 write 0x1F 1", "nothing was played: s.txt:2: ", False),
        ("keep k.txt", "nothing was played: s.txt:2: ", False),
    ],
)
def test_it_says_how_a_script_ended_and_a_refused_one_sends_nothing(stage, second, said, writes):
    bench = stage()
    assert said in message(bench, play(bench, f"sc662 level main 1mA\n{second}\n"))
    assert bool(bench.writes("sc662")) == writes and bench.state.sender.playing is None


@pytest.mark.parametrize("line", ["PLAY s.txt", '"play" s.txt', "sc662 level main 2mA; play s.txt"])
def test_a_script_is_noticed_however_its_line_is_written(stage, line):
    Path("s.txt").write_text("sc662 level main 1mA\n")
    bench = stage()
    assert message(bench, bench.state.submit(line, typed=True)) == "s.txt is done"


@pytest.mark.parametrize("size", [(40, 12), (80, 24), (200, 55)])
def test_its_present_line_is_on_the_screen_until_x_ends_it(frozen, size):
    reply = play(frozen, "# a comment\nsc621a level main 2mA\nwait 1h\nsc621a level main 5mA\n")
    eventually(lambda: "wait 1h" in commands(frozen))
    assert "s.txt:3  wait 1h" in frozen.screen(":", size=size)
    with pytest.raises(UsageError, match="still playing"):
        frozen.state.submit("play s.txt")
    frozen.press("escape x")
    eventually(lambda: message(frozen, reply) == "s.txt was stopped at line 3")
    assert "sc621a level main 5mA" not in commands(frozen)


def test_what_follows_a_slow_check_keeps_its_order(stage, held_dry_run):
    bench = stage()
    play(bench, "sc644 level main 1mA\n")
    last = bench.state.submit("level main 2mA")
    assert "checking s.txt" in bench.screen() and commands(bench) == []
    held_dry_run.set()
    message(bench, last)
    assert commands(bench) == ["play s.txt", "sc644 level main 1mA", "sc662 level main 2mA"]


def test_x_does_not_wait_for_the_check_and_the_script_never_starts(stage, held_dry_run):
    bench, before = stage(), set(threading.enumerate())
    play(bench, "sc644 level main 1mA\n")
    bench.press("+ x")
    assert bench.state.message[0] == "s.txt was stopped before it began"
    held_dry_run.set()
    eventually(lambda: set(threading.enumerate()) <= before)
    bench.settle()
    assert commands(bench) == ["off"]


def test_the_dry_run_starts_from_the_commands_just_before_it(stage):
    bench = stage()
    bench.state.submit("sc662 banks 3")
    assert "done" in message(bench, play(bench, "sc662 level BL3 1mA\n"))


def test_a_burst_that_is_not_spelt_out_plays_no_flash(stage):
    bench = stage()
    Path("flash.txt").write_text("sc621a flash 400mA 10ms\n")
    Path("s.txt").write_text("play flash.txt\n")
    for key in [*"0:play", "space", *"s.txt", "enter"]:
        bench.router.receive(key, 1.0)
    eventually(lambda: (bench.settle(), "one burst" in bench.state.message[0])[1])
    assert commands(bench) == []


def test_a_chip_called_play_keeps_its_name(stage, bench_file):
    bench = stage(bench_file('[chips.play]\npart = "sc662"\n'))
    message(bench, bench.state.submit("play level main 5mA"))
    assert bench.outputs("play")["BL1"] == 5
