"""Cutting a record's lines into compressed chunks, each of which can be read by itself."""

from collections.abc import Iterable
from math import inf

from ...profiles.bench import BenchConfig
from ..events import Event
from .gzip_members import MemberWriter
from .index import Indexer

# A shorter chunk is quicker to play up to a moment, and a longer one compresses better.
CHUNK_BYTES, _CHUNK_S = 800_000, 120.0
_LEAST_BYTES = 20_000  # so that a quiet bench does not fill its record with heads


class ChunkWriter:
    """Turns a record's lines into the bytes of its file. The header is a chunk of its own."""

    def __init__(self, config: BenchConfig, level: int = 9) -> None:
        self._indexer, self._level = Indexer(config), level
        self._member: MemberWriter | None = None
        self._ends_at = inf

    def header(self, line: bytes) -> bytes:
        member = MemberWriter(b"", self._level)
        return member.add(line) + member.finish()

    def add(self, lines: bytes, events: Iterable[Event]) -> bytes:
        """The bytes that are ready after these events' lines."""
        data, member, t = b"", self._member, self._indexer.t
        if not member or member.size > (_LEAST_BYTES if t > self._ends_at else CHUNK_BYTES):
            data, member = self._next_member()
        for event in events:
            self._indexer.take(event)
        self._ends_at = min(self._ends_at, self._indexer.t + _CHUNK_S)
        return data + member.add(lines)

    def flush(self) -> bytes:
        """The bytes with which every line so far can be read."""
        return self._member.flush() if self._member else b""

    def finish(self, line: bytes, end: Event) -> bytes:
        """The bytes for the last line, in a chunk whose head sums up all that is left."""
        self._indexer.take(end)
        data, member = self._next_member()
        return data + member.add(line) + member.finish()

    def _next_member(self) -> tuple[bytes, MemberWriter]:
        data = self._member.finish() if self._member else b""
        self._member, self._ends_at = MemberWriter(self._indexer.head().packed(), self._level), inf
        return data, self._member
