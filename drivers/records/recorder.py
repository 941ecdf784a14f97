"""Writing a record: a header line with the bench, every event as a line of JSON, and an end.

A record whose name ends in `.gz` has the same lines, compressed.
"""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import msgspec

from ...profiles.bench import BenchConfig
from ..errors import DiskFull, Refused
from ..events import ROUTINE, Emit, End, Event, Problem, to_json
from ..files.locks import hold
from ..files.paths import file_error
from ..system import forking
from ..version import VERSION
from .chunk_writer import ChunkWriter
from .recognise import FORMAT

SIGN_OF_LIFE_S = 1.0


class Recorder:
    """A subscriber that writes each event before it is seen, so that SIGKILL loses none."""

    def __init__(
        self, path: Path, config: BenchConfig, warn: Emit, t: float = 0.0, watched: str = ""
    ) -> None:
        """Create the file and its header at time `t`. `watched` names a live capture's source."""
        self.path, self.is_watched = path, bool(watched)
        self.failure: DiskFull | None = None  # why the record is not whole
        self._warn, self._count, self._has_closed = warn, 0, threading.Event()
        # While this is true, writes wait a second for others, and so compress half as well again.
        self.is_unseen: Callable[[], bool] = lambda: False
        self._lock, self._holds_back, self._t = threading.RLock(), False, t
        self._chunks = ChunkWriter(config) if path.suffix.lower() == ".gz" else None
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise file_error(path, error, "write") from None
        hold(self._file.fileno())  # which tells others that it is still being written
        started = datetime.now().astimezone()
        header = {"t": 0, "event": "record", "format": FORMAT, "ledbench": VERSION}
        header |= {"started": started.isoformat(timespec="seconds")}
        header |= {"started_t": round(t - started.microsecond / 1e6, 6)}
        header |= {"marks_end": True, "has_account": True, "bench": config}
        header |= {"watched": watched} if watched else {}
        line = msgspec.json.encode(header) + b"\n"
        self._put(self._chunks.header(line) if self._chunks else line)
        threading.Thread(target=self._show_life, name="ledbench-record", daemon=True).start()

    def __call__(self, event: Event) -> None:
        with self._lock:
            if not self._file.closed:
                line, self._count, self._t = to_json(event) + b"\n", self._count + 1, event.t
                self._put(self._chunks.add(line, (event,)) if self._chunks else line)
                self._holds_back = True
                if type(event) not in ROUTINE or not self.is_unseen():
                    self.flush()

    def flush(self) -> None:
        """Write what has been held back. Any thread may call it."""
        with self._lock:
            if self._holds_back and self._chunks and not self._file.closed:
                self._holds_back = False
                self._put(self._chunks.flush())

    def end(self, t: float, failure: BaseException | None) -> None:
        end = End(t, "" if failure is None else str(failure) or repr(failure), self._count)
        with self._lock:
            if not self._file.closed:
                line, self._holds_back = to_json(end) + b"\n", False
                self._put(self._chunks.finish(line, end) if self._chunks else line)
            self.close()

    def close(self) -> None:
        try:
            with self._lock:
                self._let_go()
        except OSError as error:  # a network file system may report a full disk only now
            self.failure = self.failure or self._cut_short(error)

    def with_gaps(self, lost: int) -> Refused:
        """The error for a record that an attached program was too slow to keep whole."""
        cause = f"the record {self.path} lacks {lost} events, which came while this program stalled"
        return Refused(cause, "The server's own record has them all.")

    def discard(self) -> None:
        self.close()
        self.path.unlink()

    def _cut_short(self, error: OSError) -> DiskFull:
        cause = f"the record {self.path} is cut short: {error.strerror}"
        return DiskFull(cause, "Free some space on the disk.")

    def _show_life(self) -> None:
        """Keep the file's date fresh, so that a reader can tell a quiet bench from a frozen one."""
        while not self._has_closed.wait(SIGN_OF_LIFE_S):
            self.flush()
            with suppress(OSError, ValueError, TypeError):  # Windows, which has no locks either
                os.utime(self._file.fileno())

    def _let_go(self) -> None:
        if not self._file.closed:
            self._has_closed.set()
            forking.forget(self._file.fileno())
            self._file.close()

    def _put(self, rest: bytes) -> None:
        try:
            while rest:
                rest = rest[self._file.write(rest) or 0 :]
        except OSError as error:
            self.failure = self._cut_short(error)
            with suppress(OSError):
                self._let_go()
            self._warn(Problem(self._t, self.failure.cause, code=self.failure.code))
