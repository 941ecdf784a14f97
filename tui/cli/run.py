"""`ledbench run`: commands with no screen."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack, nullcontext
from itertools import chain
from pathlib import Path
from queue import Empty, SimpleQueue

from ...drivers.bench.rehearse import rehearse
from ...drivers.bench.scheduler import Task
from ...drivers.bench.session import Session
from ...drivers.commands.kinds import Finish, Line
from ...drivers.commands.parse import MAX_LINE, Parser
from ...drivers.commands.script import Script
from ...drivers.events import Emit, Event
from ...drivers.records.recorder import Recorder
from ...drivers.stream import Backlog
from ...profiles.bench import BenchConfig
from ...profiles.errors import Refused, UsageError
from ...profiles.text import MAX_SCRIPT_BYTES, decode_lines, file_error, user_path
from .ending import PIPE_CLOSED, Ending
from .output import Printer, Progress, create, report, warn


def read_script(parser: Parser, script: str | None, commands: Sequence[str]) -> Script:
    if (script is None) == (not commands):
        raise UsageError("run needs one script", "Give a file, - for standard input, or -c 'A; B'.")
    if script is None:
        return parser.long_script("\n".join(commands).split("\n"), "-c")
    path = user_path(script)
    name = "stdin" if script == "-" else str(path)
    try:
        with nullcontext(sys.stdin.buffer) if script == "-" else path.open("rb") as file:
            return parser.long_script(decode_lines(file, name, MAX_SCRIPT_BYTES, MAX_LINE), name)
    except OSError as error:
        raise file_error(path, error, "read") from None


def run_script(
    config: BenchConfig,
    script: str | None,
    commands: Sequence[str],
    printer: Printer,
    vcd: Path | None,
    record: Path | None,
) -> int:
    path = user_path(script or "-")
    if vcd and vcd.exists() and path.exists() and vcd.samefile(path):
        raise UsageError(f"--vcd {vcd} would overwrite the script", "Choose another name.")
    session = Session(config, virtual=config.backend == "sim")
    lines = read_script(session.bench.parser, script, commands)
    if not lines:
        warn("the script has no commands")
    ending = Ending(session, full_screen=False)
    # Printed from this thread, so that an unread terminal holds up nothing else.
    inbox: SimpleQueue[Event | None] = SimpleQueue()
    error: BaseException | None = None
    outputs = ExitStack()
    try:
        session.stream.subscribe(backlog := Backlog())
        session.open()
        with Progress("checking") as progress:
            rehearse(session.bench, lines, progress)
        session.open_meters(lines.metered_chips())
        backlog.release([*_views(session, outputs, vcd, record), inbox.put])
        session.begin()
        session.start(task := Task(chain(lines, [Line(Finish())]), rehearsed=True))
        # Stopped from the hardware thread: this one may be stuck behind the terminal.
        task.future.add_done_callback(lambda _: (session.stop(), inbox.put(None)))
        _print_until_none(inbox, printer)
        task.future.result()
    except BrokenPipeError:
        ending.begin(PIPE_CLOSED)
    except Exception as caught:
        error = caught
    finally:
        session.close()
    shortfalls = _close(outputs) + [Refused(overrun) for overrun in session.bench.take_overruns()]
    session.rest_after(error)
    if ending.asked != PIPE_CLOSED:
        inbox.put(None)
        _print_until_none(inbox, printer)
    for shortfall in shortfalls:
        report(shortfall)
    if error and ending.asked is None:
        status = report(error)
        if session.failure is None or session.failure is error:
            return status
    return ending.conclude(error if ending.asked is None else None) or int(bool(shortfalls))


def _close(outputs: ExitStack) -> list[Refused]:
    try:
        outputs.close()
    except Refused as failure:
        return [failure]
    return []


def _views(
    session: Session, outputs: ExitStack, vcd: Path | None, record: Path | None
) -> list[Emit]:
    views: list[Emit] = []
    config = session.bench.config
    if record:
        recorder = Recorder(record, config, session.stream.emit)
        session.when_ended(recorder.end)
        outputs.callback(_require_whole, recorder)
        views.append(recorder)
    if vcd:
        try:
            waves = _VcdFile(vcd, config)
        except UsageError:
            outputs.close()
            if record:
                record.unlink()  # it is ours and empty, and would block the next try
            raise
        outputs.callback(waves.close)
        views.append(waves)
    return views


def _require_whole(recorder: Recorder) -> None:
    recorder.close()
    if recorder.failure:
        raise Refused(recorder.failure, "Free some space.")


class _VcdFile:
    """A full disk spoils the file, but does not stop the bench."""

    def __init__(self, path: Path, config: BenchConfig) -> None:
        from ...drivers.captures.vcd_out import VcdWriter

        self._path = path
        self._file = create(path)
        self._writer = VcdWriter(self._file, config)
        self._error: OSError | None = None

    def __call__(self, event: Event) -> None:
        try:
            if not self._error:
                self._writer(event)
        except OSError as error:
            self._error = error

    def close(self) -> None:
        try:
            with self._file:
                self._writer.close()
        except OSError as error:
            self._error = error
        if self._error:
            failure = file_error(self._path, self._error, "finish")
            raise Refused(failure.cause, "Free some space.")


def _print_until_none(inbox: SimpleQueue[Event | None], printer: Printer) -> None:
    while True:
        try:
            event = inbox.get(timeout=0.1)  # on Windows an endless wait would hold up Ctrl+C
        except Empty:
            continue
        if event is None:
            return
        printer.event(event)
        if inbox.empty():
            sys.stdout.flush()
