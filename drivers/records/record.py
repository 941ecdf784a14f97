"""Reading a record of any size. It is checked whole when opened, and streamed from then on."""

import codecs
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, partial, reduce
from math import inf
from pathlib import Path
from typing import Any, BinaryIO

import msgspec

from ...profiles.bench import BenchConfig
from ...profiles.parts import PARTS
from ..chips.model import flash_setting
from ..config.bench_file import check_bench
from ..config.document import TomlDocument, check_format
from ..errors import UsageError, quoted
from ..events import KINDS, End, Event, Pin, Write
from ..files.paths import file_error
from .recognise import FORMAT, is_record
from .recording import Recording, Replayable, Summary
from .released import Upgrade

_MAX_LINE = 1 << 20
_BATCH_BYTES = 1 << 18
_DAMAGE = (msgspec.MsgspecError, UnicodeDecodeError)
_CUT_SHORT = (
    "it ends without its ending: its bench was killed, lost power, could write no more or is "
    "still running, so the LEDs may have stayed lit"
)
OnProgress = Callable[[float], None]


def read_record(path: Path, progress: OnProgress = lambda _: None) -> Recording:
    summary, last_values = Summary(), dict[str, dict[int, int]]()
    with _reading(path) as reader:
        for batch in reader.batches():
            summary.add(batch)
            if not reader.marks_end:
                _track_values(last_values, batch)
            progress(reader.fraction())
    config = reader.config
    for name, chip in summary.chips.items():
        if name not in config.chips and not (name == chip.part and name in PARTS):
            cause = f"it has a chip {quoted(name)} that its header lacks"
            raise UsageError(cause, "Give one whole record, as ledbench wrote it.", str(path))
    events = Replayable(partial(_stored_events, path.absolute(), summary.counts.total()))
    watched = config.backend == "sim" and not reader.simulated
    recording = Recording(path.name, config, events, summary, reader.simulated, watched=watched)
    if reader.end:
        warning = reader.end.fault and f"its bench did not end safely: {reader.end.fault}"
    else:
        cut = reader.marks_end or reader.torn or _flash_left_on(recording, last_values)
        warning = _CUT_SHORT if cut else ""
    if not warning and (lost := summary.warnings.get("events-lost")):
        warning = f"it has a gap before {lost.t:.3f} s, where its program was too slow to get all"
    return replace(recording, warning=warning, ended=reader.end.t if reader.end else -inf)


def _stored_events(path: Path, count: int) -> Iterator[Event]:
    """The `count` events that a record had when it was opened, even if it has grown since."""
    with _reading(path) as reader:
        for batch in reader.batches():
            yield from batch[:count]
            if (count := count - len(batch)) <= 0:
                return
    if count:
        raise UsageError("it shrank while it was read", "Try again.", str(path))


@contextmanager
def _reading(path: Path) -> Generator["_Reader"]:
    try:
        # A pipe has no second reading, and opening one may never return.
        if path.exists() and not is_record(path) and os.access(path, os.R_OK):
            remedy = "Give a file that `--record` or the app wrote."
            raise UsageError("it is not a ledbench record", remedy, str(path))
        with path.open("rb") as file:
            yield _Reader(path, file)
    except OSError as error:
        raise file_error(path, error, "read") from None


class _Reader:
    """Reads an open record's header, and then its events in batches."""

    def __init__(self, path: Path, file: BinaryIO) -> None:
        self._path, self._file = path, file
        self._line = 1
        self.end: End | None = None
        self.torn = False
        while (header := file.readline(_MAX_LINE).removeprefix(codecs.BOM_UTF8)).isspace():
            self._line += 1
        self.config, fields = _header(header, f"{path}:{self._line}")
        self.marks_end = bool(fields.get("marks_end"))  # the earliest records have no `end` line
        self._upgrade = None if fields.get("has_account") else Upgrade()
        self.simulated = self.config.backend == "sim" and not fields.get("watched")

    def fraction(self) -> float:
        return self._file.tell() / max(1, os.fstat(self._file.fileno()).st_size)

    def batches(self) -> Iterator[list[Event]]:
        while text := self._file.read(_BATCH_BYTES):
            text += self._file.readline(_MAX_LINE)
            try:
                batch = _decoder().decode_lines(text)
            except _DAMAGE:
                batch = self._up_to_damage(text)
            self._line += text.count(b"\n")
            if batch:
                self.end = batch[-1] if isinstance(batch[-1], End) else None
                if End in map(type, batch):
                    batch = [event for event in batch if type(event) is not End]
                yield list(map(self._upgrade, batch)) if self._upgrade else batch

    def _up_to_damage(self, text: bytes) -> list[Event]:
        """Decode line by line. A bad last line is where the writer died; any other is an error."""
        lines, batch = text.split(b"\n"), list[Event]()
        for index, line in enumerate(lines):
            try:
                batch += [_decoder().decode(line)] if line.strip() else []
            except _DAMAGE as error:
                if b"".join(lines[index + 1 :]).strip() or self._file.read(_MAX_LINE).strip():
                    where = f"{self._path}:{self._line + 1 + index}"
                    cause = f"this line is damaged ({error})"
                    raise UsageError(cause, "Delete that line.", where) from None
                self.torn = True
        return batch


@cache
def _decoder() -> msgspec.json.Decoder[Event]:
    kinds: list[Any] = [*KINDS.values()]
    return msgspec.json.Decoder(reduce(lambda union, kind: union | kind, kinds))


def _header(line: bytes, where: str) -> tuple[BenchConfig, dict[str, Any]]:
    try:
        header = msgspec.json.decode(line, type=dict[str, Any])
        check_format(header.get("format"), FORMAT, where)
        config = msgspec.convert(header.get("bench"), BenchConfig)
    except _DAMAGE as error:
        remedy = "Use a copy that is in UTF-8, and has its first line whole."
        raise UsageError(f"its header is damaged ({error})", remedy, where) from None
    return check_bench(config, TomlDocument("", where)), header


def _track_values(values: dict[str, dict[int, int]], events: Iterable[Event]) -> None:
    for event in events:
        if type(event) is Write:
            values.setdefault(event.chip, {})[event.register] = event.value
        elif type(event) is Pin and event.pin != "flen":
            values.pop(event.chip, None)


def _flash_left_on(recording: Recording, values: dict[str, dict[int, int]]) -> bool:
    """Whether a flash output is left on. That shows a cut in an early record, which has no end."""
    for name, chip in recording.summary.chips.items():
        profile = recording.setup(chip).profile
        register = profile.flash_register
        value = None if register is None else values.get(name, {}).get(register)
        if value is not None and flash_setting(profile, value).ma:
            return True
    return False
