"""Draws docs/screenshot.svg from the real app: .venv/bin/python docs/screenshot.py"""

import asyncio
import re
from pathlib import Path

from ledbench.drivers.bench.session import Session
from ledbench.profiles.benchfile import load_bench
from ledbench.tui.app import BenchApp
from ledbench.tui.desk import Desk
from ledbench.tui.feeds import LiveFeed
from ledbench.tui.keyboard import Keyboard
from ledbench.tui.keys import Keymap

SCENE = """
sc620 level 1 25mA; sc620 level 2 12mA; sc620 level 3 6mA; sc620 level 4 3mA
sc644 ldo 1 2.8V; sc644 ldo 2 1.8V; sc644 banks 2; sc644 level sub 4mA
sc621a ldo 1 2.8V; sc621a level main 12mA; sc662 banks 2; sc662 level sub 5mA; wait 12s
sc644 fade main 20mA rate 32ms; sc662 fade main 25mA rate 6ms; wait 30ms
sc621a flash 400mA 500ms; wait 380ms
"""


async def draw(session: Session) -> str:
    feed = LiveFeed(session)
    session.open()
    session.begin()
    session.submit(session.bench.parser.script(SCENE)).future.result()
    session.stream.flush()
    app = BenchApp(Keyboard(Desk(feed, Keymap())))
    async with app.run_test(size=(120, 40)) as pilot:
        app.desk.say("")
        app.redraw(everything=True)
        await pilot.pause()
        # The picture uses the reader's own fonts, and fetches none.
        svg = re.sub(r"@font-face \{.*?\}", "", app.export_screenshot(title="ledbench"), flags=re.S)
        svg = svg.replace("<svg ", '<svg xml:space="preserve" ', 1)
        return svg.replace("Fira Code,", "DejaVu Sans Mono, Menlo, Consolas,")


if __name__ == "__main__":
    bench = Session(load_bench("sim"), virtual=True)
    Path(__file__).with_suffix(".svg").write_text(asyncio.run(draw(bench)), encoding="utf-8")
    bench.close()
