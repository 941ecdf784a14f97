"""`ledbench watch`."""

import os
from contextlib import ExitStack
from pathlib import Path

from ...drivers.captures.channels import Declarations
from ...drivers.captures.live_wiring import (
    LiveWiring,
    wiring_before_header,
    wiring_of_open,
    without_pins,
)
from ...drivers.captures.readers.stream import Pipe, open_stream
from ...drivers.captures.sigrok_cli import SigrokCli
from ...drivers.errors import UsageError
from ...drivers.files.paths import file_error, user_path
from ...drivers.playback.watcher import Watcher
from ...drivers.records.recorder import Recorder
from ...profiles.bench import BenchConfig
from ..modes.router import KeyRouter
from ..modes.watch import WatchMode
from ..state.app_state import AppState
from ..state.feeds import WatchFeed
from ..state.keymap import load_keymap
from .captures import CaptureOptions
from .ending import Ending
from .output import Printer, warn
from .own_record import conclude_with_record, open_record
from .screen import ScreenOptions, need_terminal, run_app


def watch_source(
    source: str, options: CaptureOptions, record: Path | None, screen: ScreenOptions
) -> int:
    keymap = load_keymap(screen.keys, warn)
    rate, given = options.sample_rate(), options.declarations()
    if record and os.path.lexists(record):
        raise file_error(record, FileExistsError(), "write")
    if record and not os.access(record.parent, os.W_OK):
        raise UsageError(f"cannot write {record}", "Check the path and its permissions.")
    with ExitStack() as stack:
        sigrok = None
        if source.startswith("sigrok:") and not os.path.exists(source):
            sigrok = SigrokCli(source.removeprefix("sigrok:"), rate)
            stack.callback(sigrok.stop)
            shown, opener = wiring_of_open(sigrok.capture(), given)
            need_terminal()
            pipe = sigrok.pipe
        else:
            descriptor = _open_pipe(user_path(source))
            stack.callback(os.close, descriptor)
            shown, opener = _pipe_wiring(source, pipe := Pipe(descriptor), rate, given)
            need_terminal()
        watcher = Watcher(source, shown, pipe)
        feed, ending = WatchFeed(watcher), Ending(None, full_screen=True)
        stack.callback(watcher.stop)
        ending.before_exit = lambda: (sigrok and sigrok.stop(), watcher.stop())
        watcher.on_end = lambda: ending.crashed(watcher.failure) if watcher.failure else feed.wake()

        def recorder(config: BenchConfig) -> Recorder | None:
            opened = open_record(record, without_pins(config), feed.receive, feed.now, source)
            feed.indexed = opened and opened.indexed
            return opened

        def begin() -> None:
            # Only once the screen is up, since no sample could be read in time while it loads.
            if sigrok:
                sigrok.start()
            watcher.start(opener, recorder)

        run_app(KeyRouter(AppState(feed, keymap), WatchMode), ending, screen, begin)
    return conclude_with_record(ending, watcher.recorder, asked_for=record is not None)


def _open_pipe(path: Path) -> int:
    try:
        if not path.is_fifo():
            path.stat()
            remedy = "Give sigrok:DRIVER, or a pipe from mkfifo. `ledbench replay` plays a file."
            raise UsageError("it is not a named pipe", remedy, str(path))
        return os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # or it would wait for a writer
    except OSError as error:
        raise file_error(path, error, "read") from None


def _pipe_wiring(name: str, pipe: Pipe, rate: float | None, given: Declarations) -> LiveWiring:
    if not rate:
        if wiring := wiring_before_header(name, pipe, given):
            return wiring
        need_terminal()
        Printer().text(f"Waiting for the header of a VCD on {name}", error=True)
    return wiring_of_open(open_stream(name, pipe, rate), given)
