"""The Textual app: it passes on keys and clicks in order, and redraws while things move."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from math import inf
from time import monotonic
from typing import cast

from textual import events
from textual.errors import NoWidget
from textual.geometry import Offset
from textual.message import Message

from .modes.router import HOLD_S, KeyRouter
from .screens.main import MainScreen
from .terminal.input_filter import BURST_BEGINS, BURST_ENDS, ESCAPE, NOT_ESCAPE
from .terminal.textual_internals import MOUSE_OFF, MOUSE_ON
from .terminal.themed_app import ThemedApp
from .widgets.rows import BenchWidget

FRAME_S = 0.1
TICK_S = 1.0  # for what only the passing of time changes
# A scrolling log repaints every row, so it gets fewer frames than the panes.
LOG_FRAME_S = 0.3
# A pattern's writes pass too fast to be read, and would fill the link for as long as it plays.
PATTERN_LOG_FRAME_S = 1.0
# Patterns may play all night, so their frames are spaced to cost the link no more than this.
PATTERN_BYTES_PER_S = 21_000
_PACE_FOLLOWS = 0.2  # how much of each frame's cost goes into the running mean
# What follows a key this soon is its answer, and is drawn at once.
_ANSWER_S = 0.06
_ECHO_S = 0.025
_PAST_FOLLOWS_S = 0.004  # by when the timeline's answer has left, and its other work may begin
_WHEEL_ROWS = 3
_DIALOG_WIDTH, _DIALOG_FRAME = 120, (4, 2)  # as in the stylesheet
_MARKERS = (BURST_BEGINS, BURST_ENDS, ESCAPE, NOT_ESCAPE)


class BenchChanged(Message):
    """Posted from another thread when the feed has a new snapshot or new events."""


class BenchApp(ThemedApp):
    """The Textual app. It paces the frames, and shows the dialog of the router's top mode."""

    CSS_PATH = "app.tcss"

    def __init__(
        self,
        router: KeyRouter,
        *,
        characters: Callable[[str], str] | None = None,
        mouse: bool = False,
        theme: str | None = None,
    ) -> None:
        """Show the router's state. `characters` replaces those that the terminal lacks."""
        super().__init__(characters, theme)
        self.router, self.state = router, router.state
        self._wants_mouse = mouse
        self._main: MainScreen | None = None
        self._frame: asyncio.TimerHandle | None = None
        self._frame_at = inf
        self._frame_bytes = 0.0  # a running mean
        self._woken = self._key_sent = self._answered = False
        self._drawn_at = self._log_drawn_at = self._key_at = -inf

    def get_default_screen(self) -> MainScreen:
        self._main = MainScreen(self.router, None if self.no_color else self.console.color_system)
        self._main.fit(*self.size)
        return self._main

    async def on_mount(self) -> None:
        self._event_loop = asyncio.get_running_loop()
        self.state.feed.wake = self._wake
        if self._wants_mouse:
            self.write_to_terminal(MOUSE_ON)
        await self.redraw()
        self.when_started()

    def on_unmount(self) -> None:
        if self._wants_mouse:
            self.write_to_terminal(MOUSE_OFF)

    def on_resize(self) -> None:
        self._draw_in(0)

    async def on_bench_changed(self) -> None:
        now = monotonic()
        if now - self._key_at < _ANSWER_S:
            await self._draw_frame()
        else:
            self._draw_in(self._drawn_at + self._frame_s - now)

    async def on_event(self, event: events.Event) -> None:
        sent, was_in_timeline = self.state.sent, self.router.mode.scope == "timeline"
        if isinstance(event, events.Key):
            self._key(event)
        elif isinstance(event, events.Paste):
            self.router.paste(event.text)
        elif isinstance(event, events.MouseEvent):
            self._mouse(event)
        else:
            await super().on_event(event)
            return
        if self.state.sent > sent and not self.router.in_log:
            self.state.log.cursor = None  # the wheel may have paused it
        self._key_at, self._key_sent = monotonic(), self.state.sent > sent
        if self._main and was_in_timeline and self.router.mode.scope == "timeline":
            self._main.timeline_box.answer()
            self._draw_in(HOLD_S if self.router.held else _PAST_FOLLOWS_S)
            return
        # A command's echo waits a moment for its result, so that one frame shows both.
        self._draw_in(HOLD_S if self.router.held else _ECHO_S if self._key_sent else 0)

    async def redraw(self, *, everything: bool = False) -> None:
        """Draw a frame. `everything` includes the log, even if its next frame is not due."""
        state, router, main = self.state, self.router, self._main
        assert main is not None
        self._woken, drawn_before, self._drawn_at = False, self._drawn_at, monotonic()
        if router.held and (wait_s := self._key_at + HOLD_S - self._drawn_at) > 0:
            self._draw_in(wait_s)
        elif router.held:
            router.release_held()
            self._key_at = self._drawn_at
        if router.tour:
            router.tour.keep_playing()
        state.update()
        router.offer_results()
        if state.present.snapshot.ended:
            state.quit(0)  # the hardware thread has gone, and its failure decides the status
        # A key's result goes out first, but never twice running: a held key would starve the rest.
        answer = (
            self._key_sent and self._key_at > drawn_before and not (everything or self._answered)
        )
        self._answered = answer
        painted_before = main.painted_bytes
        main.draw(*self.size, only_answer=answer)
        if answer:
            self._draw_in(_ECHO_S)
        elif everything or (wait_s := self._log_wait_s()) <= 0:
            if main.wire_log.display and main.wire_log.draw():
                self._log_drawn_at = monotonic()
        else:
            self._draw_in(wait_s)
        painted = main.painted_bytes - painted_before
        self._frame_bytes += _PACE_FOLLOWS * (painted - self._frame_bytes)
        await self._show_dialog(main)
        moves = not state.timeline and any(map(state.moves, state.snapshot.chips))
        if state.feed.needs_frames(state.touring or moves):
            self._draw_in(self._frame_s)
        elif state.snapshot.background or router.mode.ticks:
            self._draw_in(TICK_S)

    def _key(self, event: events.Key) -> None:
        if event.key == "ctrl+l":
            self.screen.refresh(layout=True)
            return
        if event.key.startswith("alt+"):  # on Windows: escape and a key, which came close together
            self.router.receive("escape", event.time)
        is_text = (event.is_printable and event.key != "space") or event.character in _MARKERS
        self.router.receive(event.character or "" if is_text else event.key, event.time)

    def _mouse(self, event: events.MouseEvent) -> None:
        wheel = isinstance(event, events.MouseScrollDown) - isinstance(event, events.MouseScrollUp)
        if not (wheel or (isinstance(event, events.MouseDown) and event.button == 1)):
            return
        uncovered = self.router.begin_click()
        if self._main and self.router.mode is (box := self._main.tuning_box).page and not wheel:
            box.clicked(Offset(event.x, event.y) - box.content_region.offset)
            return
        if not uncovered:
            if wheel:
                self.router.mode.scroll(wheel * _WHEEL_ROWS)
            elif (
                index := self.screen.get_style_at(event.x, event.y).meta.get("option")
            ) is not None:
                self.router.mode.choose_entry(index)
            return
        with suppress(NoWidget):
            widget, _ = self.screen_stack[0].get_widget_at(event.x, event.y)
            if isinstance(widget, BenchWidget) and wheel:
                widget.wheeled(wheel * _WHEEL_ROWS)
            elif isinstance(widget, BenchWidget):
                widget.clicked(Offset(event.x, event.y) - widget.content_region.offset)

    async def _show_dialog(self, main: MainScreen) -> None:
        room = main.body_rows
        width = max(1, min(_DIALOG_WIDTH, self.size.width) - _DIALOG_FRAME[0])
        dialog = self.router.dialog(width, len(room) - _DIALOG_FRAME[1])
        if dialog is None and self.screen is main:
            return
        from .screens.dialogs import DialogScreen, screen_for

        if self.screen is not main and not (dialog and self.screen.has_class(dialog.kind)):
            await self.pop_screen()
        if dialog:
            with self.batch_update():
                if self.screen is main:
                    await self.push_screen(screen_for(dialog, main.row_styles))
                if not self.is_exiting:
                    cast(DialogScreen, self.screen).show(dialog, width, room)

    @property
    def _patterns_play(self) -> bool:
        return any(chip.activity.patterns for chip in self.state.present.snapshot.chips)

    @property
    def _frame_s(self) -> float:
        paced_s = self._frame_bytes / PATTERN_BYTES_PER_S if self._patterns_play else 0
        return max(FRAME_S, paced_s)

    def _log_wait_s(self) -> float:
        now = monotonic()
        moved_in_log = now - self._key_at < _ANSWER_S and not self._key_sent
        busy = self._patterns_play and not self.router.in_log and self._key_at < self._log_drawn_at
        frame_s = PATTERN_LOG_FRAME_S if busy else LOG_FRAME_S
        return 0 if moved_in_log or self.state.timeline else self._log_drawn_at + frame_s - now

    def _wake(self) -> None:
        """Ask for a frame from another thread. A stalled screen queues only one such request."""
        if not self._woken:
            self._woken = True
            with suppress(RuntimeError):  # the loop has closed
                self.post_message(BenchChanged())

    def _draw_in(self, seconds: float) -> None:
        when = monotonic() + max(0.0, seconds)
        if self._event_loop and when < self._frame_at:
            if self._frame:
                self._frame.cancel()
            # By way of the app's own queue, so that keys which came earlier are handled first.
            self._frame = self._event_loop.call_later(seconds, self.call_later, self._draw_frame)
            self._frame_at = when

    async def _draw_frame(self) -> None:
        if self._frame:
            self._frame.cancel()
        self._frame, self._frame_at = None, inf
        if self.is_running:
            await self.redraw()
