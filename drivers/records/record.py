"""A record: a header line with the bench, then every event as a line of JSON."""

import os
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, Self, cast

import msgspec

from ...profiles.bench import BenchConfig
from ...profiles.benchfile import check_bench
from ...profiles.errors import UsageError
from ...profiles.schema import Document, check_format
from ...profiles.text import LENIENT, encoding_of, file_error
from ..events import KINDS, Emit, Event, Problem, to_json
from ..folders import state_folder
from ..version import VERSION

FORMAT = 1
MAX_RECORD_BYTES = 256 << 20
KEPT_RECORDS = 50
KEPT_BYTES = 500 << 20
_AUTOMATIC = "????????-??????-*.jsonl"
_MAX_LINE = 1 << 20


class Recorder:
    """A subscriber. Each line goes straight to the kernel, so a killed process loses none."""

    def __init__(self, path: Path, config: BenchConfig, warn: Emit) -> None:
        self.path = path
        self._warn = warn
        try:
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise file_error(path, error, "write") from None
        started = datetime.now().astimezone().isoformat(timespec="seconds")
        header = {"t": 0, "event": "record", "format": FORMAT, "ledbench": VERSION}
        self._put(msgspec.json.encode(header | {"started": started, "bench": config}), 0.0)

    @classmethod
    def automatic(cls, config: BenchConfig, warn: Emit) -> Self:
        folder = records_folder()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise file_error(folder, error, "make") from None
        prune(folder)
        return cls(folder / f"{datetime.now():%Y%m%d-%H%M%S}-{os.getpid()}.jsonl", config, warn)

    def __call__(self, event: Event) -> None:
        if not self._file.closed:
            self._put(to_json(event), event.t)

    def end(self, t: float, failure: BaseException | None) -> None:
        self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _put(self, line: bytes, t: float) -> None:
        rest = line + b"\n"
        try:
            while rest:
                rest = rest[self._file.write(rest) or 0 :]
        except OSError as error:
            self.close()
            self._warn(Problem(t, f"the record {self.path} stops here: {error.strerror}"))


def records_folder() -> Path:
    return state_folder() / "records"


def prune(folder: Path) -> None:
    """Make room for one more automatic record. Files with other names are never touched."""
    total = 0
    ours = (p for p in folder.glob(_AUTOMATIC) if p.stem.replace("-", "").isdigit())
    for newer, path in enumerate(sorted(ours, reverse=True)):
        with suppress(OSError):
            total += path.stat().st_size
            if newer >= KEPT_RECORDS - 1 or (newer and total > KEPT_BYTES):
                path.unlink()


@dataclass(frozen=True)
class Recording:
    """A record or a decoded capture, whole."""

    title: str
    config: BenchConfig
    events: list[Event]
    simulated: bool = False


def is_record(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(400)
    except OSError:
        return False
    text = head.decode(encoding_of(head), "replace")
    return text.lstrip().startswith("{") and '"record"' in text


def read_record(path: Path) -> Recording:
    try:
        if path.stat().st_size > MAX_RECORD_BYTES:
            raise UsageError(
                "it is larger than the limit of 256 MiB", "Keep its first lines.", str(path)
            )
        with path.open("rb") as raw:
            encoding = encoding_of(raw.read(8))
        if not is_record(path):
            raise UsageError("it is not a ledbench record", "`--record FILE` makes one.", str(path))
        with path.open(encoding=encoding, errors=LENIENT) as file:
            lines = enumerate(iter(lambda: file.readline(_MAX_LINE), ""), 1)
            rows = ((f"{path}:{n}", line) for n, line in lines if line.strip())
            config = _header(*next(rows))
            events: list[Event] = []
            torn: UsageError | None = None
            for where, line in rows:
                if torn:
                    raise torn
                try:
                    events.append(_event(line))
                except (msgspec.MsgspecError, KeyError, TypeError, ValueError) as error:
                    # The last line may be where the writer died; any other is damage.
                    torn = UsageError(f"this line is damaged ({error})", "Delete it.", where)
    except OSError as error:
        raise file_error(path, error, "read") from None
    return Recording(path.name, config, events, config.backend == "sim")


def _header(where: str, line: str) -> BenchConfig:
    try:
        header = msgspec.json.decode(line, type=dict[str, Any])
        check_format(header.get("format"), FORMAT, where)
        return check_bench(msgspec.convert(header.get("bench"), BenchConfig), Document("", where))
    except msgspec.MsgspecError as error:
        raise UsageError(f"its header is damaged ({error})", "Is it whole?", where) from None


def _event(line: str) -> Event:
    fields = cast(dict[str, Any], msgspec.json.decode(line))
    event = msgspec.convert(fields, KINDS[fields["event"]])
    for name in ("register", "value", "address"):
        if not 0 <= (getattr(event, name, 0) or 0) <= 0xFF:
            raise ValueError(f"{name} is not a byte")
    return event
