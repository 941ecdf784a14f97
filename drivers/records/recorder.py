"""Writing a record: a header line with the bench, every event as a line of JSON, and an end."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import msgspec

from ...profiles.bench import BenchConfig
from ..errors import DiskFull, Refused
from ..events import Emit, End, Event, Problem, to_json
from ..files.paths import file_error
from ..version import VERSION
from .recognise import FORMAT


class Recorder:
    """A subscriber that writes a record unbuffered, so that a killed process loses no line."""

    def __init__(self, path: Path, config: BenchConfig, warn: Emit, watched: str = "") -> None:
        """Create the file and its header. `watched` names a live capture's source, if any."""
        self.path = path
        self.failure: DiskFull | None = None  # why the record is not whole
        self._warn = warn
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise file_error(path, error, "write") from None
        started = datetime.now().astimezone().isoformat(timespec="seconds")
        header = {"t": 0, "event": "record", "format": FORMAT, "ledbench": VERSION}
        header |= {"started": started, "marks_end": True, "has_account": True, "bench": config}
        header |= {"watched": watched} if watched else {}
        self._put(msgspec.json.encode(header), 0.0)

    def __call__(self, event: Event) -> None:
        if not self._file.closed:
            self._put(to_json(event), event.t)

    def end(self, t: float, failure: BaseException | None) -> None:
        self(End(t, "" if failure is None else str(failure) or repr(failure)))
        self.close()

    def close(self) -> None:
        try:
            self._file.close()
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

    def _put(self, line: bytes, t: float) -> None:
        rest = line + b"\n"
        try:
            while rest:
                rest = rest[self._file.write(rest) or 0 :]
        except OSError as error:
            self.failure = self._cut_short(error)
            with suppress(OSError):
                self._file.close()
            self._warn(Problem(t, self.failure.cause, code=self.failure.code))
