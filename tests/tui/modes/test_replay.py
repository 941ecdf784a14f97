import asyncio
from contextlib import ExitStack
from pathlib import Path

import pytest

from ledbench.drivers.playback.past import past_of
from ledbench.drivers.playback.player import Player
from ledbench.drivers.system.clock import VirtualClock
from ledbench.tui.app import BenchApp
from ledbench.tui.cli.capture_recording import read_capture
from ledbench.tui.cli.captures import CaptureOptions
from ledbench.tui.modes.replay import ReplayMode
from ledbench.tui.modes.router import KeyRouter
from ledbench.tui.state.app_state import AppState
from ledbench.tui.state.feeds import ReplayFeed
from ledbench.tui.state.keymap import Keymap
from standins import captures


@pytest.fixture
def watch(text_of, redraw):
    """The screen after each of these steps: keys, and then seconds that pass."""
    trace = captures.Trace(D0=1).wait(6000).power_up("D0")
    for write in [(0, 1), (1, 20), (1, 31), (1, 0x25)]:
        trace.sempulse("D0", *write).wait(1e6)
    Path("c.vcd").write_text(captures.vcd(trace))
    recording = read_capture(Path("c.vcd"), CaptureOptions(["sc662"]))
    player = Player(
        (stack := ExitStack()).enter_context(past_of(recording)), clock := VirtualClock()
    )
    router = KeyRouter(AppState(ReplayFeed(player), Keymap()), lambda r: ReplayMode(r, player))

    async def play(steps):
        app, texts = BenchApp(router), []
        async with app.run_test(size=(80, 24)) as pilot:
            for keys, seconds in steps:
                for key in keys.split():
                    router.press(key)
                clock.sleep_until(clock.now() + seconds)
                await redraw(app, pilot)
                texts.append(text_of(app))
        return texts

    with stack:
        yield lambda *steps: asyncio.run(play(steps))


def test_a_capture_is_paused_stepped_sped_up_and_searched_for_problems(watch):
    paused, stepped, faster, problem, off = watch(
        ("space", 60), ("n n", 0), ("+ space", 0.6), ("j", 0), ("x", 0)
    )
    assert "0.000 s paused" in paused and "unknown" in paused and "SIMULATED" not in paused
    assert "▁  12 mA" in stepped and "▆  25 mA" in faster
    assert "sets reserved bits" in problem and "nothing can be sent" in off


def test_it_seeks_back_and_the_log_loses_what_is_still_to_come(watch):
    end, problem, write, earlier, first = watch(
        ("space end", 0), ("k", 0), ("b", 0), (", ,", 0), ("b b b", 0)
    )
    assert "ended" in end and "sets reserved bits" in problem
    assert "▆  25 mA" in write and "reserved" not in write
    assert "▁  12 mA" in earlier and "main 25 mA" not in earlier
    assert "no write before this moment" in first


def test_the_strip_marks_the_place_and_each_problem(watch):
    (text,) = watch(("space n n", 0))
    top, strip = text.splitlines()[:2]
    track = strip[strip.index("─") : strip.rindex(" ", 0, strip.rindex(" s"))]
    # The writes are a second apart, and 1.3 s follow the capture's last second.
    assert track.index("●") / len(track) == pytest.approx(1 / 5.3, abs=0.04)
    assert track.index("!") / len(track) == pytest.approx(3 / 5.3, abs=0.04)
    assert "1 problem" in top


def test_the_timeline_takes_the_keys_and_leaves_the_replay_at_its_cursor(watch):
    past, edges, closed = watch(("h j b", 60), ("+ " * 12, 0), ("- " * 12 + "escape", 9))
    assert "PAST" in past and "▆  25 mA" in past and "reserved" not in past
    assert "sc662 SPIF" in edges and "measured" in edges
    assert "PAST" not in closed and "paused" in closed and "▆  25 mA" in closed
