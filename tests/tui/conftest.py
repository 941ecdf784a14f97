import asyncio

import pytest

from ledbench.drivers.bench.session import Session
from ledbench.profiles.benchfile import load_bench
from ledbench.tui.app import BenchApp
from ledbench.tui.desk import Desk
from ledbench.tui.feeds import LiveFeed
from ledbench.tui.keyboard import Keyboard
from ledbench.tui.keys import Keymap
from standins.terminal import eventually


class Stage:
    """The app on a simulator whose clock moves only when a test waits."""

    def __init__(self, bench="sim", keymap=None, ascii_only=False):
        self.session = Session(load_bench(bench), virtual=True)
        self.events, self.quits = [], []
        self.session.stream.subscribe(self.events.append)
        feed = LiveFeed(self.session)
        self.session.open()
        self.session.begin()
        self.desk = Desk(feed, keymap or Keymap())
        self.desk.quit = self.quits.append
        self.keyboard = Keyboard(self.desk)
        self.app = BenchApp(self.keyboard, ascii_only=ascii_only)

    def run(self, commands):
        self.session.submit(self.session.bench.parser.script(commands)).future.result()

    def writes(self, chip):
        return [(e.register, e.value) for e in self.events if e.kind == "write" and e.chip == chip]

    def outputs(self, chip):
        return self.session.call(
            lambda: self.session.bench.chip(chip).outputs(self.session.clock.now())
        )

    async def play(self, pilot, *steps):
        """Keys, split at spaces; or after `>`, commands that go straight to the bench."""
        for step in steps:
            if step.startswith(">"):
                self.run(step[1:])
            for key in () if step.startswith(">") else step.split():
                self.keyboard.press(key) if pilot is None else await pilot.press(key)
                self.settle()
            self.settle()
        if pilot:
            self.app.redraw(everything=True)
            await pilot.pause()

    def press(self, *steps):
        """Without the screen, which is quicker."""
        asyncio.run(self.play(None, *steps))

    def settle(self):
        eventually(lambda: not self.session.call(lambda: self.session._scheduler.tasks))
        self.session.stream.flush()
        self.desk.update()

    def screen(self, *steps, size=(120, 40)):
        async def look():
            async with self.app.run_test(size=size) as pilot:
                await self.play(pilot, *steps)
                return screen_text(self.app)

        return asyncio.run(look())


def screen_text(app):
    return "\n".join(strip.text for strip in app.screen._compositor.render_strips())


@pytest.fixture
def text_of():
    return screen_text


@pytest.fixture
def stage():
    stages = []

    def make(*arguments, **options):
        stages.append(Stage(*arguments, **options))
        return stages[-1]

    yield make
    for each in stages:
        each.session.close()
