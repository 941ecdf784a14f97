"""Starting the app, on a bench or a recording."""

import codecs
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

from ...drivers.bench.session import Session
from ...drivers.clock import RealClock
from ...drivers.events import Note, Problem
from ...drivers.records.automatic import next_record
from ...drivers.records.player import Player
from ...drivers.records.recorder import Recorder
from ...drivers.records.recording import Recording
from ...drivers.stream import Backlog
from ...profiles.bench import BenchConfig
from ...profiles.errors import UsageError
from ...profiles.text import LENIENT
from ..charset import locale_is_ascii
from ..desk import Desk
from ..feeds import LiveFeed, ReplayFeed
from ..keyboard import Keyboard
from ..keys import Keymap
from ..tour import Tour
from .ending import Ending
from .output import Printer, warn


def need_terminal() -> None:
    if not (os.isatty(0) and os.isatty(2)):
        raise UsageError(
            "the app needs a terminal", "Over SSH use `ssh -t`; with no screen use `ledbench run`."
        )


def show_bench(
    config: BenchConfig, keymap: Keymap, record: Path | None, *, ascii_only: bool, demo: bool
) -> int:
    need_terminal()
    session = Session(config)
    ending, backlog = Ending(session, full_screen=True), Backlog()
    # First among the subscribers, so that what is on screen is on disk already.
    session.stream.subscribe(backlog)
    feed, recorder = LiveFeed(session), None
    try:
        session.open()
        if recorder := _recorder(session, record):
            session.when_ended(recorder.end)
            feed.record = recorder.path
        backlog.release([recorder] if recorder else [])
        session.begin()
        desk = Desk(feed, keymap)
        _run_app(Keyboard(desk, Tour(desk, session) if demo else None), ending, ascii_only)
    except Exception:
        if ending.asked is None:
            raise
    finally:
        session.close()
    status = ending.conclude()
    if recorder and recorder.failure:
        warn(recorder.failure)
    elif recorder:
        with suppress(OSError):
            Printer().text(f"The record is {recorder.path}", error=True)
    return status


def show_replay(recording: Recording, keymap: Keymap, *, ascii_only: bool) -> int:
    player = Player(recording, RealClock())
    if not player.snapshot().chips:
        raise UsageError(
            "none of the four chips is in it", "`ledbench decode` lists it.", recording.title
        )
    need_terminal()
    ending = Ending(None, full_screen=True)
    desk = Desk(ReplayFeed(player), keymap)
    if recording.warning:
        desk.complain(recording.warning)
    _run_app(Keyboard(desk), ending, ascii_only)
    return ending.conclude()


def _recorder(session: Session, record: Path | None) -> Recorder | None:
    config, emit = session.bench.config, session.stream.emit
    if record:
        return Recorder(record, config, emit)
    try:
        path = next_record(lambda deleted: emit(Note(session.clock.now(), deleted)))
        return Recorder(path, config, emit)
    except UsageError as error:
        emit(Problem(session.clock.now(), f"there is no record: {error}"))
        return None


def _run_app(keyboard: Keyboard, ending: Ending, ascii_only: bool) -> None:
    from ..app import BenchApp

    _accept_any_bytes()
    app = BenchApp(keyboard, ascii_only=ascii_only or locale_is_ascii())
    keyboard.desk.quit = ending.begin
    ending.on_end = app.exit_from_thread
    app.when_crashed = ending.crashed
    app.when_started = ending.catch_signals  # again: Textual has set its own for suspending
    if ending.asked is None:
        # Mouse reports cost bandwidth, and would take the terminal's own text selection away.
        app.run(mouse=False)


def _accept_any_bytes() -> None:
    """Textual ends on a byte that is not UTF-8, such as a Latin-1 µ, and offers no setting."""
    if sys.platform != "win32":
        from textual.drivers import linux_driver

        def lenient(encoding: str) -> object:
            return lambda: codecs.getincrementaldecoder(encoding)(LENIENT)

        cast(Any, linux_driver).getincrementaldecoder = lenient
