"""A record's events chunk by chunk, and finding the next or the last event of a kind."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from math import inf
from typing import BinaryIO, NamedTuple

from msgspec.structs import replace

from ..chips.output_timeline import effect_time
from ..events import KINDS, End, Event, Problem, Unknown
from .gzip_members import find_member, inflate
from .index import BEGINNING, ChunkHead, ChunkLabel, label_of, unpacked
from .indexed import LATE_S
from .night_record import INCOMPLETE
from .reader import decode, whole_lines

_CACHED_CHUNKS = 4
_SAME_S = 1e-9
Kinds = Collection[type[Event]]


class ChunkEvents(NamedTuple):
    head: ChunkHead
    events: list[Event]  # in the order in which they take effect
    is_whole: bool


class ChunkTable:
    """Lists the chunks of a record that may still grow. Any thread may use it."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._lock = file, threading.RLock()
        self._offsets: list[int] = []
        self._labels: list[ChunkLabel] = []
        self._kinds: dict[frozenset[str], frozenset[str]] = {}  # which most chunks share
        self._cached: dict[int, ChunkEvents] = {}

    def __len__(self) -> int:
        return len(self._offsets)

    def catch_up(self) -> None:
        """Take in what has been written since the last call."""
        with self._lock:
            self._cached.pop(len(self) - 1, None)
            offset = self._offsets[-1] + 1 if self._offsets else 0
            while found := find_member(self._file, offset):
                if label := label_of(found[1]):
                    self._offsets.append(found[0])
                    kinds = self._kinds.setdefault(label.kinds, label.kinds)
                    self._labels.append(replace(label, kinds=kinds))
                offset = found[0] + 1

    def number_at(self, t: float) -> int:
        """The last chunk that begins before this time, or else the first."""
        return max(0, bisect_left(self._labels, t, key=lambda label: label.t) - 1)

    def chunk(self, number: int) -> ChunkEvents:
        with self._lock:
            if number not in self._cached:
                while len(self._cached) >= _CACHED_CHUNKS:
                    del self._cached[next(iter(self._cached))]
                self._cached[number] = self._read(number)
            return self._cached[number]

    def extent(self) -> tuple[float, float]:
        """The times of the first event and of the last."""
        first, last = self.chunk(0).events, self.chunk(max(0, len(self) - 1))
        start = min((event.t for event in first), default=0.0)
        return start, max([start, last.head.t, *map(effect_time, last.events[-1:])])

    def between(self, start: float, end: float) -> Iterator[Event]:
        """The events that take effect in this time."""
        for number in range(self.number_at(start - LATE_S), self.number_at(end + LATE_S) + 1):
            events = self.chunk(number).events
            first = bisect_left(events, start, key=effect_time)
            yield from events[first : bisect_right(events, end, key=effect_time)]

    def has(self, kinds: Kinds) -> bool:
        return self.find(kinds, -inf, 1) is not None

    def find(self, kinds: Kinds, t: float, direction: int) -> Event | None:
        """The next event of these kinds to take effect, or with a direction of -1 the last."""
        tags = {tag for tag, kind in KINDS.items() if kind in kinds}
        number = self.number_at(t - direction * LATE_S)
        for each in range(number, len(self) if direction > 0 else -1, direction):
            if each + 1 < len(self) and self._lacks(each, tags):
                continue
            events = self.chunk(each).events
            place = bisect_right(events, t + direction * _SAME_S, key=effect_time)
            for event in events[place:] if direction > 0 else reversed(events[:place]):
                if type(event) in kinds:
                    return event
        return None

    def _lacks(self, number: int, tags: set[str]) -> bool:
        following = self._labels[number + 1]
        return following.since == self._labels[number].t and tags.isdisjoint(following.kinds)

    def _read(self, number: int) -> ChunkEvents:
        if not self._offsets:
            return ChunkEvents(BEGINNING, [], True)
        offset, until = (*self._offsets[number : number + 2], inf)[:2]
        found = find_member(self._file, int(offset))
        head, events, is_whole = (found and unpacked(found[1])) or BEGINNING, list[Event](), True
        for text in whole_lines(inflate(self._file, int(offset))):
            if text.offset >= until:
                break
            is_whole &= not text.is_lost
            events += (e for part in decode(text.data) if isinstance(part, list) for e in part)
        events = sorted((event for event in events if type(event) is not End), key=effect_time)
        if not is_whole:
            t = max(0.0, head.t)
            lost = Problem(t, "the record is damaged from here on, for a while", code=INCOMPLETE)
            events[:] = [lost, *(Unknown(t, found.chip) for found, _ in head.chips)]
        return ChunkEvents(head, events, is_whole)
