"""A key's answer goes straight to the terminal, and must leave there what Textual would."""

import asyncio
import threading

import pyte
import pytest

from ledbench.tui.terminal.charset import to_ascii

WIDE_LABELS = '[chips.a]\npart = "sc620"\nlabels = { LED1 = "状態", LED2 = "e\\u0301" }'


class Display:
    """The cells of a terminal that gets the app's updates, with their colours."""

    def __init__(self, app, size):
        self._app, self._screen = app, pyte.Screen(*size)
        self._stream = pyte.Stream(self._screen)

    def take(self, _screen, update):
        if update is not None:
            self._stream.feed(update.render_segments(self._app.console))

    @property
    def cells(self):
        screen = self._screen
        return [[screen.buffer[y][x] for x in range(screen.columns)] for y in range(screen.lines)]

    @property
    def text(self):
        return "\n".join("".join(cell.data for cell in row) for row in self.cells)


def textuals_own(app, size):
    display, behind = Display(app, size), app._background_screens
    display.take(None, app.screen._compositor.render_update(full=True, screen_stack=behind))
    return display.cells


def on_display(bench, size, steps):
    display = Display(bench.app, size)
    bench.app._display = display.take

    async def run():
        async with bench.app.run_test(size=size) as pilot:
            await steps(pilot, display)

    asyncio.run(run())


def answer(bench, key, size):
    """Draw a key's answer, and give Textual's own updates no turn."""
    bench.router.press(key)
    bench.settle()
    bench.app.screen_stack[0].draw(*size, only_answer=True)


@pytest.mark.parametrize(
    ("size", "chip", "options"),
    [
        ((120, 40), "1", {}),
        ((120, 40), "4", {"theme": "textual-light"}),
        ((200, 55), "2", {"theme": "nord"}),
        ((80, 24), "3", {"characters": to_ascii}),
        ((40, 12), "2", {}),
        ((120, 40), "1", {"bench": WIDE_LABELS}),
        ((120, 40), "1", {"bench": WIDE_LABELS, "characters": to_ascii}),
    ],
)
def test_an_answer_leaves_the_cells_that_textual_would_paint(
    stage, bench_file, size, chip, options
):
    bench = stage(**options | {"bench": bench_file(WIDE_LABELS) if "bench" in options else "sim"})

    async def steps(pilot, display):
        await bench.play(pilot, chip, "+")
        for key in ("+", "+", "-", "space", "space"):
            before = display.cells
            answer(bench, key, size)
            assert display.cells != before
            assert display.cells == textuals_own(bench.app, size)
            bench.app.screen.panes[bench.state.chosen].refresh()  # which drops what is cached
            assert display.cells == textuals_own(bench.app, size)

    on_display(bench, size, steps)


def test_an_answer_is_not_painted_over_a_dialog(stage):
    bench, size = stage(), (120, 40)

    async def steps(pilot, display):
        await bench.play(pilot, "?")
        before = display.cells
        bench.run("sc662 level main 20mA")
        bench.settle()
        bench.app.screen_stack[0].draw(*size, only_answer=True)
        assert display.cells == before
        await bench.play(pilot, "escape")
        assert "20 mA" in display.text

    on_display(bench, size, steps)


def test_a_pane_shows_a_level_only_once_it_is_sent(stage, monkeypatch, redraw):
    bench, size, go_on = stage(), (120, 40), threading.Event()
    bench.run("sc662 level main 10mA")
    execute = bench.session._bench.execute
    monkeypatch.setattr(bench.session._bench, "execute", lambda c: go_on.wait(30) and execute(c))

    async def steps(pilot, display):
        await redraw(bench.app, pilot)
        await pilot.press("+")
        await redraw(bench.app, pilot)
        assert " 10 mA" in display.text.splitlines()[6]
        go_on.set()
        async with asyncio.timeout(30):
            while " 11 mA" not in display.text.splitlines()[6]:
                await pilot.pause()

    try:
        on_display(bench, size, steps)
    finally:
        go_on.set()
