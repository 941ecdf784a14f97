"""Reading a record's header and then its events, from a plain file or a compressed one."""

import codecs
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cache, partial, reduce
from itertools import chain, compress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import msgspec

from ...profiles.bench import BenchConfig
from ..chips.faults import Faults
from ..config.bench_file import check_bench
from ..config.document import TomlDocument, check_format
from ..errors import UsageError
from ..events import KINDS, ROUTINE, End, Event, SimState
from ..files.paths import file_error
from .gzip_members import MAGIC, Text, inflate
from .index import notable_mask
from .recognise import FORMAT, is_record
from .released import Upgrade, whole_commands

_MAX_LINE = 1 << 20
_BATCH_BYTES = 1 << 16
_DAMAGE = (msgspec.MsgspecError, UnicodeDecodeError)
OnDamage = Callable[[UsageError], None]


def _refuse(damage: UsageError) -> None:
    raise damage


@contextmanager
def reading(path: Path, on_damage: OnDamage = _refuse) -> Generator["RecordReader"]:
    """Open a record. If `on_damage` does not raise, reading goes on after what is damaged."""
    try:
        # A pipe has no second reading, and opening one may never return.
        if path.exists() and not is_record(path) and os.access(path, os.R_OK):
            remedy = "Give a file that `--record` or the app wrote."
            raise UsageError("it is not a ledbench record", remedy, str(path))
        with path.open("rb") as file:
            yield RecordReader(path, file, on_damage)
    except OSError as error:
        raise file_error(path, error, "read") from None


class RecordReader:
    """Reads an open record's header, and then its events in batches."""

    def __init__(self, path: Path, file: BinaryIO, on_damage: OnDamage) -> None:
        self.file, self._path, self._on_damage = file, path, on_damage
        self.end: End | None = None
        self.torn = False  # its last line is not whole
        self.numbers_routine = True  # or an early record's writes may lack their command's id
        self.lines = 0  # that have been read since the header
        self.is_compressed = file.read(len(MAGIC)) == MAGIC
        file.seek(0)
        plain = map(Text, iter(partial(file.read, _BATCH_BYTES), b""))
        texts = whole_lines(inflate(file) if self.is_compressed else plain)
        first = next(texts, Text(b"")).data.removeprefix(codecs.BOM_UTF8)
        header, _, rest = first.lstrip().partition(b"\n")
        self._header_line = 1 + first.count(b"\n", 0, len(first) - len(first.lstrip()))
        self._texts = chain([Text(rest)], texts)
        self.config, self._fields = _header(header, f"{path}:{self._header_line}")
        self.marks_end = bool(self._fields.get("marks_end"))  # the earliest have no `end` line
        self.version = str(self._fields.get("ledbench", ""))  # of the ledbench that wrote it
        self.has_account = bool(self._fields.get("has_account"))
        self.is_watched = bool(self._fields.get("watched"))
        self.simulated = self.config.backend == "sim" and not self.is_watched
        self._upgrade = None if self.has_account else Upgrade()

    def clock(self, first_t: float) -> tuple[float, datetime] | None:
        """A moment of the record, with the clock's time then. Its first event was at `first_t`."""
        t = self._fields.get("started_t", first_t)
        try:
            return float(t), datetime.fromisoformat(self._fields["started"])
        except (KeyError, TypeError, ValueError):
            return None

    @property
    def missing_events(self) -> int:
        """How many fewer lines it has than its last line counts. Read it all first."""
        return max(0, self.end.events + 1 - self.lines) if self.end else 0

    @property
    def has_extra_events(self) -> bool:
        """Whether a compressed record has more lines than that. A plain one may have blank ones."""
        return bool(self.end and self.is_compressed and 0 < self.end.events < self.lines - 1)

    def fraction(self) -> float:
        return self.file.tell() / max(1, os.fstat(self.file.fileno()).st_size)

    def batches(self, *, all_writes: bool = True) -> Iterator[list[Event]]:
        """Without `all_writes` it may leave out the events that are not `notable`."""
        batches = self._stored_batches(all_writes)
        return self._upgraded(batches, self._upgrade) if self._upgrade else batches

    def _upgraded(self, batches: Iterable[list[Event]], upgrade: Upgrade) -> Iterator[list[Event]]:
        for batch in filter(None, whole_commands(batches)):
            if self.numbers_routine or not set(map(type, batch)).issubset(ROUTINE):
                upgrade(batch)
            yield batch

    def _stored_batches(self, all_writes: bool) -> Iterator[list[Event]]:
        bad: list[UsageError] = []  # a bad last line is where the writer died, and no damage
        offset = 0
        for text in self._texts:
            if text.is_lost:
                cause = f"a part of it is damaged, from byte {text.offset}"
                remedy = "Use another copy. `ledbench report` reads the rest."
                self._on_damage(UsageError(cause, remedy, str(self._path)))
            # A member that is too long to hold comes in pieces, which its mask does not fit.
            is_whole, offset = text.is_checked and text.offset != offset, text.offset
            mask = notable_mask(self.file, offset) if is_whole and not all_writes else b""
            data = _masked_lines(text.data, mask) if mask else text.data
            for part in decode(data):
                while bad:
                    self._on_damage(bad.pop())
                if isinstance(part, list):
                    yield self._without_end(part)
                    continue
                where = f"{self._path}:{self._header_line + self.lines + part.number}"
                cause = f"this line is damaged ({part.why})"
                bad.append(UsageError(cause, "Delete that line.", where))
            self.lines += len(mask) or data.count(b"\n") + (data[-1:] not in b"\n")
        self.torn = bool(bad)

    def _without_end(self, batch: list[Event]) -> list[Event]:
        self.end = batch[-1] if isinstance(batch[-1], End) else None
        if End in map(type, batch):
            batch = [event for event in batch if type(event) is not End]
        return batch


class BadLine(NamedTuple):
    number: int
    why: str


def decode(data: bytes) -> Iterator[list[Event] | BadLine]:
    """The events of some lines, in runs that the bad lines part."""
    try:
        if batch := _with_sound_faults(_decoder().decode_lines(data), data):
            yield batch
        return
    except _DAMAGE:
        batch = list[Event]()
    for number, line in enumerate(data.split(b"\n"), 1):
        try:
            batch += _with_sound_faults([_decoder().decode(line)], line) if line.strip() else []
        except _DAMAGE as error:
            yield from [batch] if batch else ()
            yield BadLine(number, str(error))
            batch = []
    yield from [batch] if batch else ()


def _with_sound_faults(events: list[Event], data: bytes) -> list[Event]:
    """Raise for a simulated chip's faults that are damaged, since their type allows anything."""
    for event in events if b'"faults"' in data else ():
        if type(event) is SimState:
            msgspec.convert(event.faults, Faults)
    return events


def whole_lines(texts: Iterable[Text]) -> Iterator[Text]:
    """The same text, cut only at the ends of lines, or within one that is too long."""
    rest = b""
    for text in texts:
        data = b"" if text.is_lost else rest + text.data
        end = data.rfind(b"\n") + 1
        end = len(data) if len(data) - end > _MAX_LINE else end
        if end or text.is_lost:
            yield text._replace(data=data[:end])
        rest = data[end:]
    if rest:
        yield Text(rest)


def _masked_lines(data: bytes, mask: bytes) -> bytes:
    """The lines whose bytes in a mask are 1. Often those are all near the ends, which is quick."""
    first, last = mask[: len(mask) // 2].rstrip(b"\0"), mask[len(mask) // 2 :].lstrip(b"\0")
    early, late = data.split(b"\n", len(first)), data.rsplit(b"\n", len(last) + 1)[-len(last) - 1 :]
    return b"\n".join([*compress(early, first), *compress(late, last)])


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
