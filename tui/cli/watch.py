"""`ledbench watch`."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

import msgspec

from ...drivers.captures.capture import Capture
from ...drivers.captures.channels import Declarations, Wiring, find_wiring
from ...drivers.captures.readers.stream import Pipe, RawSamples, open_stream
from ...drivers.captures.sigrok_cli import SigrokCli
from ...drivers.config.bench_file import check_bench, parse_declarations
from ...drivers.config.document import Document
from ...drivers.errors import UsageError
from ...drivers.records.recorder import Recorder
from ...drivers.records.watcher import Watcher
from ...drivers.text import file_error, user_path
from ...profiles.bench import FORMAT, BenchConfig
from ...profiles.parts import load_profile
from ..feeds import WatchFeed
from ..keys import load_keymap
from ..modes.watch import WatchMode
from ..router import KeyRouter
from ..state import AppState
from .captures import CaptureOptions
from .ending import Ending
from .output import Printer, warn
from .screen import ScreenOptions, need_terminal, open_record, run_app, tell_of_record

Opener = Callable[[], tuple[Capture, Wiring]]


def watch_source(
    source: str, options: CaptureOptions, record: Path | None, screen: ScreenOptions
) -> int:
    keymap, rate, given = (
        load_keymap(screen.keys, warn),
        options.sample_rate(),
        options.declarations(),
    )
    if record and os.path.lexists(record):
        raise file_error(record, FileExistsError(), "write")
    if record and not os.access(record.parent, os.W_OK):
        raise UsageError(f"cannot write {record}", "Check the path and its permissions.")
    with ExitStack() as stack:
        sigrok = None
        if source.startswith("sigrok:") and not os.path.exists(source):
            sigrok = SigrokCli(source.removeprefix("sigrok:"), rate)
            stack.callback(sigrok.stop)
            shown, opener = _wired_now(sigrok.capture(), given)
            need_terminal()
            pipe = sigrok.pipe
        else:
            descriptor = _open_pipe(user_path(source))
            stack.callback(os.close, descriptor)
            shown, opener = _wire_pipe(source, pipe := Pipe(descriptor), rate, given)
            need_terminal()
        watcher = Watcher(source, shown, pipe)
        feed, ending = WatchFeed(watcher), Ending(None, full_screen=True)
        stack.callback(watcher.stop)
        ending.before_exit = lambda: (sigrok and sigrok.stop(), watcher.stop())
        watcher.on_end = lambda: ending.crashed(watcher.failure) if watcher.failure else feed.wake()

        def begin() -> None:
            """Once the screen is up, since no sample could be read in time while it loads."""
            if sigrok:
                sigrok.start()
            watcher.start(opener, partial(_recorder, record, source, feed))

        run_app(KeyRouter(AppState(feed, keymap), WatchMode), ending, screen, begin)
    status = ending.conclude()
    tell_of_record(watcher.recorder)
    return status


def _open_pipe(path: Path) -> int:
    try:
        if not path.is_fifo():
            path.stat()
            remedy = "Give sigrok:DRIVER, or a pipe from mkfifo. `ledbench replay` plays a file."
            raise UsageError("it is not a named pipe", remedy, str(path))
        return os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # or it would wait for a writer
    except OSError as error:
        raise file_error(path, error, "read") from None


def _wire_pipe(
    name: str, pipe: Pipe, rate: float | None, given: Declarations
) -> tuple[BenchConfig, Opener]:
    """The chips to show, and what gives the capture. A VCD's channels come only with it."""
    if rate:
        return _wired_now(open_stream(name, pipe, rate), given)
    known = given.bench.chips if given.bench else {}
    declared = {} if known else parse_declarations(given.chips, {})
    if not declared and (given.chips or not known):
        need_terminal()
        Printer().text(f"Waiting for the header of a VCD on {name}", error=True)
        return _wired_now(open_stream(name, pipe, None), given)
    # The names on screen must not change when the header gives its own.
    named = [f"{n}={c.part}{f'@{c.spif}' if c.spif else ''}" for n, c in declared.items()]

    def later() -> tuple[Capture, Wiring]:
        capture = open_stream(name, pipe, None)
        return capture, find_wiring(capture, replace(given, chips=named))

    return _without_pins(given.bench or BenchConfig(FORMAT, "sim", chips=declared)), later


def _wired_now(capture: Capture, given: Declarations) -> tuple[BenchConfig, Opener]:
    if isinstance(capture, RawSamples):
        for name, chip in parse_declarations(given.chips, {}).items():
            if load_profile(chip.part).sempulse and not chip.spif:
                remedy = f"Say which, as in --chip {chip.part}@{capture.channels[0]}."
                raise UsageError(f"{name} has no channel", remedy)
    wiring = find_wiring(capture, given)
    chips = wiring.config.chips
    # Both I2C chips are decoded. Where the user has named some chips, only those get a pane.
    named = wiring.declared | set(given.bench.chips if given.bench else ())
    on_bus = {name for name, chip in chips.items() if not chip.spif}
    hidden = on_bus - named if on_bus & named else set[str]()
    if not (shown := {name: chip for name, chip in chips.items() if name not in hidden}):
        raise capture.bad("there is no chip to show", "Declare one with --chip.")
    config = msgspec.structs.replace(wiring.config, chips=shown)
    return _without_pins(config), lambda: (capture, wiring)


def _without_pins(config: BenchConfig) -> BenchConfig:
    """As a record's header has it. Channels are no adapter's pins."""
    chips = {name: chip.without_pins() for name, chip in config.chips.items()}
    return check_bench(
        BenchConfig(FORMAT, "sim", power=config.power, chips=chips), Document("", "--chip")
    )


def _recorder(
    path: Path | None, source: str, feed: WatchFeed, config: BenchConfig
) -> Recorder | None:
    return open_record(path, _without_pins(config), feed.receive, feed.now, source)
