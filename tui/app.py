"""The Textual app: it lays out the widgets, passes on the keys, and redraws while things move."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from math import inf
from time import monotonic

from textual import events
from textual.app import App, ComposeResult
from textual.widget import Widget

from .desk import Desk
from .feeds import LiveFeed, ReplayFeed
from .keyboard import Keyboard
from .views.deck import Deck
from .views.text import PLAIN, Row, wrap
from .widgets.canvas import Canvas
from .widgets.curve import Curve
from .widgets.key_bar import KeyBar
from .widgets.top_bar import TopBar
from .widgets.wire_log import WireLog

FRAME_S = 0.1
# A scrolling log repaints every row, so it gets fewer frames than the panes.
LOG_FRAME_S = 0.3
# What follows a key this soon is its answer, and is drawn at once.
_ANSWER_S = 0.06
_ECHO_S = 0.025
_LEAST_LOG = 6
_MESSAGE_LINES = 3


class BenchApp(App[None]):
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE = False

    def __init__(self, keyboard: Keyboard, *, ascii_only: bool = False) -> None:
        super().__init__(ansi_color=True)
        self.keyboard = keyboard
        self.desk: Desk = keyboard.desk
        self.when_started: Callable[[], None] = lambda: None
        self.when_crashed: Callable[[Exception], None] = lambda _: None
        self.top_bar = TopBar(ascii_only=ascii_only)
        self.stage = Canvas(ascii_only=ascii_only)
        self.wire_log = WireLog(ascii_only=ascii_only)
        self.curve = Curve(ascii_only=ascii_only)
        self.prompt = Canvas(ascii_only=ascii_only)
        self.key_bar = KeyBar(ascii_only=ascii_only)
        self._deck = Deck()
        self._events: asyncio.AbstractEventLoop | None = None
        self._frame: asyncio.TimerHandle | None = None
        self._frame_at = inf
        self._woken = self._key_sent = False
        self._drawn_at = self._log_drawn_at = self._key_at = -inf
        self._log_shape: tuple[int, int] = (0, 0)

    def compose(self) -> ComposeResult:
        yield from (self.top_bar, self.stage)
        yield Widget(self.wire_log, self.curve, id="bottom")
        yield from (self.prompt, self.key_bar)

    def on_mount(self) -> None:
        self._events = asyncio.get_running_loop()
        if isinstance(self.desk.feed, LiveFeed):
            self.desk.feed.wake = self._wake
        self.redraw()
        self.when_started()

    def on_resize(self) -> None:
        self._draw_in(0)

    async def on_event(self, event: events.Event) -> None:
        # Keys bypass focus and bindings, which act later: typed-ahead keys must keep their order.
        sent = self.desk.sent
        if isinstance(event, events.Key):
            if event.key.startswith("alt+"):  # escape and a key, which came close together
                self.keyboard.press("escape")
            typed = event.character if event.is_printable and event.key != "space" else None
            self.keyboard.press(typed or event.key)
        elif isinstance(event, events.Paste):
            self.keyboard.paste(event.text)
        else:
            await super().on_event(event)
            return
        self._key_at, self._key_sent = monotonic(), self.desk.sent > sent
        # A command's echo waits a moment for its result, so that one frame shows both.
        self._draw_in(_ECHO_S if self._key_sent else 0)

    def exit_from_thread(self) -> None:
        self._from_thread(self.exit)

    def redraw(self, *, everything: bool = False) -> None:
        """`everything` includes the log, even if its next frame is not due."""
        if everything:
            self._log_shape = (0, 0)
        desk, keyboard, (width, height) = self.desk, self.keyboard, self.size
        self._woken, self._drawn_at = False, monotonic()
        if keyboard.tour:
            keyboard.tour.keep_playing()
        desk.update()
        if isinstance(desk.feed, LiveFeed) and desk.feed.session.ended.is_set():
            desk.quit(0)  # the hardware thread has gone, and its failure decides the status
        prompt = self._prompt_rows(width, height)
        room = max(0, height - 2 - len(prompt))
        most = room - (_LEAST_LOG if room >= 2 * _LEAST_LOG else 0)
        sheets = (mode.sheet(width, most) for mode in reversed(keyboard.modes))
        stage = next(filter(None, sheets), None) or self._deck.rows(
            desk, width, most, focused=not keyboard.in_log
        )
        self.top_bar.draw(desk, width)
        self.stage.show(stage[:most], width)
        self.prompt.show(prompt, width)
        self.key_bar.draw(*keyboard.hints(), width)
        self._draw_bottom(width, room - len(stage[:most]))
        if self._moving():
            self._draw_in(FRAME_S)

    def _prompt_rows(self, width: int, height: int) -> list[Row]:
        if typed := self.keyboard.mode.prompt(width):
            return [typed]
        text, style = self.desk.message
        lines = wrap(text, width - 2, style)[:_MESSAGE_LINES] or [Row()]
        return [[(" ", PLAIN), *line] for line in lines][: max(0, height - 2)]

    def _draw_bottom(self, width: int, height: int) -> None:
        desk = self.desk
        chips = (desk.chip, *desk.snapshot.chips)
        tested = next((c for c in chips if c.activity.trial and c.activity.trial.cycle_s), None)
        shown = tested and height > 2 and not self.keyboard.in_log
        curve_width = min(44, width * 2 // 5) if shown else 0
        self.curve.draw(tested if shown else None, desk.now, curve_width, height)
        shape, now = (width - curve_width, height), monotonic()
        wait_s = self._log_drawn_at + LOG_FRAME_S - now
        if self._key_at > self._log_drawn_at:
            # A command's result goes out first and its rows just after. Other keys act at once.
            wait_s = max(wait_s, self._key_at + _ECHO_S - now) if self._key_sent else 0
        if wait_s <= 0 or shape != self._log_shape:
            self._log_shape, self._log_drawn_at = shape, now
            self.wire_log.draw(desk, *shape, focused=self.keyboard.in_log)
        else:
            self._draw_in(wait_s)

    def _moving(self) -> bool:
        desk = self.desk
        if isinstance(desk.feed, ReplayFeed):
            player = desk.feed.player
            return bool(player.seeking) or not (player.paused or desk.now >= player.end)
        return desk.touring or any(desk.now < desk.still_at(chip) for chip in desk.snapshot.chips)

    def _wake(self) -> None:
        """From the bench's threads. At most one call is pending, however stalled the screen is."""
        if not self._woken:
            self._woken = True
            self._from_thread(self._changed)

    def _from_thread(self, callback: Callable[[], object]) -> None:
        if self._events:
            with suppress(RuntimeError):  # the loop has closed
                self._events.call_soon_threadsafe(callback)

    def _changed(self) -> None:
        now = monotonic()
        self._draw_in(0 if now - self._key_at < _ANSWER_S else self._drawn_at + FRAME_S - now)

    def _draw_in(self, seconds: float) -> None:
        when = monotonic() + max(0.0, seconds)
        if self._events and when < self._frame_at:
            if self._frame:
                self._frame.cancel()
            self._frame, self._frame_at = self._events.call_later(seconds, self._draw_frame), when

    def _draw_frame(self) -> None:
        self._frame, self._frame_at = None, inf
        if self.is_running:
            try:
                with self._context():
                    self.redraw()
            except Exception as error:
                self._handle_exception(error)

    def _fatal_error(self) -> None:
        # Textual would draw a traceback, and then exit with status 0.
        assert self._exception is not None
        self.when_crashed(self._exception)
        self.exit()

    def panic(self, *renderables: object) -> None:
        self.when_crashed(self._exception or RuntimeError("the terminal's input failed"))
        self.exit()
