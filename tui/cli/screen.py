"""Starting the app, on a bench or a recording."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from ...drivers.bench.session import Session
from ...drivers.clock import RealClock
from ...drivers.errors import UsageError
from ...drivers.events import Emit, Note, Problem
from ...drivers.playback.player import Player
from ...drivers.records.automatic import next_record
from ...drivers.records.recorder import Recorder
from ...drivers.records.recording import Recording
from ...profiles.bench import BenchConfig
from ..charset import for_terminal
from ..feeds import LiveFeed, ReplayFeed
from ..history import History
from ..keys import load_keymap
from ..modes.replay import ReplayMode
from ..router import KeyRouter
from ..state import AppState
from ..tour import Tour
from .ending import Ending
from .output import Printer, warn

_KEEP_PATIENCE_S = 2.0


class ScreenOptions(NamedTuple):
    ascii_only: bool
    keys: Path | None
    no_mouse: bool


def need_terminal() -> None:
    if not (os.isatty(0) and os.isatty(2)):
        raise UsageError(
            "the app needs a terminal", "Over SSH use `ssh -t`; with no screen use `ledbench run`."
        )


def show_bench(
    config: BenchConfig, record: Path | None, options: ScreenOptions, *, demo: bool
) -> int:
    warnings: list[str] = []
    keymap = load_keymap(options.keys, warnings.append)
    need_terminal()
    session = Session(config)
    ending, feed, recorder = Ending(session, full_screen=True), LiveFeed(session), None
    _prepare_environment()
    loading = threading.Thread(target=import_module, args=("..app", __package__))

    def open_files() -> list[Emit]:
        nonlocal recorder
        if recorder := open_record(record, config, session.stream.emit, session.now):
            session.when_ended(recorder.end)
            feed.record = recorder.path
        loading.start()  # the chips are reset next, which is mostly waiting
        return [recorder] if recorder else []

    try:
        # A missing meter needs no warning: it is a problem in the log once it is followed.
        session.open(open_files)
        session.follow_meters()
        loading.join()
        session.stream.flush()
        state = AppState(feed, keymap, History(stored=True))
        state.update()
        if state.sender:
            ending.before_exit = partial(state.sender.finish, _KEEP_PATIENCE_S)
        if warnings:
            state.complain(warnings[0])
        elif config.backend == "sim" and not demo:
            state.invite()
        run_app(KeyRouter(state, tour=Tour(state, session) if demo else None), ending, options)
        ending.before_exit()
    except Exception:
        if ending.asked is None:
            raise
    finally:
        session.close()
    return conclude_with_record(ending, recorder, asked_for=record is not None)


def show_replay(recording: Recording, options: ScreenOptions) -> int:
    keymap = load_keymap(options.keys, warn)
    player = Player(recording, RealClock())
    need_terminal()
    ending = Ending(None, full_screen=True)
    state = AppState(ReplayFeed(player), keymap)
    if recording.warning:
        state.complain(recording.warning)
    run_app(KeyRouter(state, lambda router: ReplayMode(router, player)), ending, options)
    return ending.conclude()


def open_record(
    path: Path | None, config: BenchConfig, emit: Emit, now: Callable[[], float], watched: str = ""
) -> Recorder | None:
    """Begin a record at the path given, or else in the folder of automatic records."""
    if path:
        return Recorder(path, config, emit, watched)
    try:
        path = next_record(lambda deleted: emit(Note(now(), deleted, code="records-pruned")))
        return Recorder(path, config, emit, watched)
    except UsageError as error:
        emit(Problem(now(), f"there is no record: {error}", code="no-record"))
        return None


def conclude_with_record(ending: Ending, recorder: Recorder | None, *, asked_for: bool) -> int:
    """The exit status, which is 1 if a record that the user asked for is not whole."""
    status = ending.conclude()
    if recorder and recorder.failure:
        warn(recorder.failure.cause)
        return status or int(asked_for)
    if recorder:
        with suppress(OSError):
            Printer().text(f"The record is {recorder.path}", error=True)
    return status


def run_app(
    router: KeyRouter,
    ending: Ending,
    options: ScreenOptions,
    begin: Callable[[], None] = lambda: None,
) -> None:
    _prepare_environment()
    from ..app import BenchApp
    from ..textual_internals import use_own_input_decoder

    use_own_input_decoder()
    app = BenchApp(
        router,
        characters=for_terminal(ascii_only=options.ascii_only),
        mouse=not options.no_mouse,
        theme=os.environ.get("TEXTUAL_THEME"),
    )
    router.state.quit = ending.begin
    ending.on_end = app.exit_from_thread
    app.when_crashed = ending.crashed

    def started() -> None:
        ending.catch_signals()  # again: Textual has set its own for suspending
        begin()

    app.when_started = started
    if ending.asked is None:
        app.run(mouse=False)  # the app asks for fewer reports than Textual would


def _prepare_environment() -> None:
    """Set the variables that Textual reads as it is imported."""
    # They are often left over from another window, and would override the terminal's real size.
    for name in ("COLUMNS", "LINES"):
        os.environ.pop(name, None)
    # GNU screen passes on the outer terminal's COLORTERM, but misreads 24-bit colours.
    if "STY" in os.environ:
        os.environ.pop("COLORTERM", None)
    # Under kitty's keyboard protocol the keypad's point is lost, and Ctrl+C follows the layout.
    os.environ["TEXTUAL_DISABLE_KITTY_KEY"] = "1"
    os.environ["TEXTUAL_SMOOTH_SCROLL"] = "0"  # or Textual would take clicks to be in pixels
