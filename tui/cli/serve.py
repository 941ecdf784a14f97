"""`ledbench serve`: a bench that is held open for other programs."""

import os
import re
import subprocess
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from math import inf
from pathlib import Path

from ...drivers.account.night_summary import NightSummary, background_in_words
from ...drivers.bench.session import Session
from ...drivers.errors import HardwareError, LedbenchError
from ...drivers.events import Emit
from ...drivers.records.recorder import Recorder
from ...drivers.serving.address import BenchAddress
from ...drivers.serving.attached import AttachedBench
from ...drivers.serving.dial import stop_server
from ...drivers.serving.server import BenchServer
from ...drivers.text.printable import printable
from ...profiles.bench import BenchConfig
from .ending import Ending
from .headless import running_tests
from .night_report import summary_lines
from .output import Printer, warn
from .own_record import conclude_with_record, open_record

_READY = b"\0"  # from a detached server to its parent, before the lines for the user
_LOGIND = Path("/etc/systemd/logind.conf")


def serve(
    config: BenchConfig,
    bench: str | None,
    chips: Sequence[str],
    record: Path | None,
    *,
    detached: bool,
) -> int:
    session = Session(config)
    server = BenchServer(session, BenchAddress.of(bench), chips, outlives_apps=True)
    ending = Ending(session, full_screen=False)
    server.on_stop = lambda: ending.begin(0)
    recorder: Recorder | None = None

    def open_files() -> list[Emit]:
        nonlocal recorder
        if recorder := open_record(record, config, session.stream.emit, session.now):
            session.when_ended(recorder.end)
            recorder.is_unseen = lambda: not server.has_clients
            server.record, server.indexed = recorder.path, recorder.indexed
        else:
            warn("there is no record, since its folder cannot be written")
        return [recorder] if recorder else []

    try:
        session.open(open_files, warn=warn)
        session.follow_meters()
        server.listen()
        _announce(server, detached=detached)
        session.ended.wait()
    except Exception:
        if ending.asked is None:
            raise
    finally:
        session.close()
        server.close()
    return conclude_with_record(ending, recorder, asked_for=record is not None)


def detach(bench: str | None, chips: Sequence[str], record: Path | None) -> int:
    """Start a server in a session of its own, and pass on what it says until it is ready."""
    options = [f"--chip={chip}" for chip in chips]
    options += [] if bench is None else [f"--bench={bench}"]
    options += [f"--record={record}"] if record else []
    server = subprocess.Popen(
        [sys.executable, "-P", "-m", "ledbench.tui", "serve", "--detached", *options],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    assert server.stderr is not None
    try:
        complaints, ready, news = server.stderr.read().partition(_READY)
    except KeyboardInterrupt:
        server.terminate()
        raise
    sys.stderr.buffer.write(complaints)
    if not ready:
        if (status := server.wait()) > 0:
            return status
        raise HardwareError(
            "the server ended before its bench was open", "Try it without --detach."
        )
    sys.stdout.buffer.write(news)
    if _logout_kills():
        remedy = "Run `loginctl enable-linger`, and serve the bench from a user's unit."
        warn(f"logind is set to end your processes at logout. {remedy}")
    return 0


def show_verdicts(
    bench: str | None, chips: Sequence[str], allowed: Collection[str], last_s: float
) -> int:
    lines, passed = _ask_verdicts(bench, chips, allowed, last_s)
    Printer().text("\n".join(lines))
    return 0 if passed else 1


def stop(bench: str | None) -> int:
    lines: list[str] = []
    with suppress(LedbenchError):  # a bench that cannot be attached to must still be stopped
        lines += [*_ask_verdicts(bench, (), (), inf)[0], ""]
    lines.append(printable(f"The bench {stop_server(bench)} has ended safely."))
    Printer().text("\n".join(lines))
    return 0


def _ask_verdicts(
    bench: str | None, chips: Sequence[str], allowed: Collection[str], last_s: float
) -> tuple[list[str], bool]:
    link = AttachedBench(bench, chips, "serve", only_asks=True)
    try:
        link.open()
        link.submit([], finish=True).result().value()  # which reads the chips once more
        summary = NightSummary(link.night(last_s).result(), allowed)
        now, snapshot = link.now(), link.snapshot(fresh=True)
    finally:
        link.close()
    running = [
        *(background_in_words(each, now) for each in snapshot.background),
        *running_tests(snapshot, now),
    ]
    unfinished = [printable(f"Not finished: {each}") for each in running]
    return [*summary_lines(summary), *[""] * bool(running), *unfinished], summary.passed


def _announce(server: BenchServer, *, detached: bool) -> None:
    simulated = ", SIMULATED," if server.session.parser.simulated else ""
    lines = [f"Serving {server.address.source}{simulated} in process {os.getpid()}."]
    lines += [f"The record is {server.record}"] if server.record else []
    lines.append("Use it with `ledbench --attach`, and end it with `ledbench serve --stop`.")
    if detached:
        sys.stderr.flush()
        os.write(2, _READY)
    Printer().text("\n".join(map(printable, lines)), error=detached)
    sys.stdout.flush()
    sys.stderr.flush()
    if detached:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def _logout_kills() -> bool:
    """Whether logind is set to end even a detached process."""
    with suppress(OSError, UnicodeError):
        files = [_LOGIND, *sorted(_LOGIND.with_suffix(".conf.d").glob("*.conf"))]
        text = "\n".join(path.read_text() for path in files if path.exists())
        settings = re.findall(r"(?mi)^\s*KillUserProcesses\s*=\s*(\w+)", text)
        return any(each.lower() in ("yes", "true", "on", "1") for each in settings[-1:])
    return False
