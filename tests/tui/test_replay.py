import asyncio
from pathlib import Path

from ledbench.drivers.clock import VirtualClock
from ledbench.drivers.records.player import Player
from ledbench.tui.app import BenchApp
from ledbench.tui.cli.captures import CaptureOptions, read_capture
from ledbench.tui.desk import Desk
from ledbench.tui.feeds import ReplayFeed
from ledbench.tui.keyboard import Keyboard
from ledbench.tui.keys import Keymap
from standins import captures


def test_a_capture_is_paused_stepped_sped_up_and_searched_for_problems(text_of):
    trace = captures.Trace(D0=1).wait(6000).power_up("D0")
    for write in [(0, 1), (1, 20), (1, 31), (1, 0x25)]:
        trace.sempulse("D0", *write).wait(1e6)
    Path("c.vcd").write_text(captures.vcd(trace))
    recording = read_capture(CaptureOptions(Path("c.vcd"), ["sc662"], None, None, None, None))
    clock = VirtualClock()
    app = BenchApp(Keyboard(Desk(ReplayFeed(Player(recording, clock)), Keymap())))

    async def watch():
        async with app.run_test(size=(80, 24)) as pilot:

            async def after(keys, seconds=0.0):
                await pilot.press(*keys.split())
                clock.sleep_until(clock.now() + seconds)
                app.redraw(everything=True)
                await pilot.pause()
                return text_of(app)

            text = await after("space", 60)
            assert "0.000 s paused" in text and "unknown" in text and "SIMULATED" not in text
            assert "▁  12 mA" in await after("n n")
            assert "▆  25 mA" in await after("+ space", 0.6)
            assert "sets reserved bits" in await after("j")
            assert "nothing can be sent" in await after("x")

    asyncio.run(watch())
