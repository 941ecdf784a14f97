"""A record's events chunk by chunk, and finding the next or the last event of a kind."""

import threading
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Set
from functools import lru_cache
from itertools import takewhile
from math import inf
from typing import BinaryIO, NamedTuple

from msgspec.structs import replace

from ..chips.output_timeline import effect_time
from ..events import KINDS, End, Event, Problem, Unknown
from .gzip_members import Text, find_member, inflate
from .index import BEGINNING, ChunkHead, ChunkLabel, label_of, unpacked
from .indexed import LATE_S
from .night_record import INCOMPLETE
from .outline import MOST_EVENTS, OUTLINE_TAGS, Outline, outline_of
from .reader import decode, whole_lines

_CACHED_CHUNKS = 4
_OUTLINE_CHUNKS = 40  # the most that are read for one outline
_SAME_S = 1e-9
Kinds = Collection[type[Event]]


class ChunkEvents(NamedTuple):
    head: ChunkHead
    events: list[Event]  # in the order in which they take effect
    is_whole: bool
    lines: list[int]  # for each event, its place in the order in which they were recorded


class ChunkTable:
    """Lists the chunks of a record that may still grow. Any thread may use it."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._lock = file, threading.RLock()
        self._offsets: list[int] = []
        self._labels: list[ChunkLabel] = []
        self._kinds: dict[frozenset[str], frozenset[str]] = {}  # which most chunks share
        self._cached: dict[int, ChunkEvents] = {}
        self._outline = lru_cache(_OUTLINE_CHUNKS)(self._read_outline)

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

    def outline(self, number: int) -> Outline:
        """The latest commands and notable events before this chunk."""
        events, since = list[Event](), -inf
        telling = (n for n in reversed(range(number)) if not self._lacks(n, OUTLINE_TAGS))
        for count, each in enumerate(telling):
            if count == _OUTLINE_CHUNKS or len(events) > MOST_EVENTS:
                since = self._labels[each + 1].t
                break
            events[:0] = self._outline(each)
        kept = events[-MOST_EVENTS:]
        return Outline(kept, kept[0].t if len(kept) < len(events) else since)

    def _lacks(self, number: int, tags: Set[str]) -> bool:
        following = self._labels[number + 1]
        return following.since == self._labels[number].t and tags.isdisjoint(following.kinds)

    def _texts(self, number: int) -> Iterator[Text]:
        until = self._offsets[number + 1] if number + 1 < len(self) else inf
        texts = whole_lines(inflate(self._file, self._offsets[number]))
        return takewhile(lambda text: text.offset < until, texts)

    def _read_outline(self, number: int) -> list[Event]:
        events: list[Event] = []
        for text in self._texts(number):
            events += [self._damage(number)] if text.is_lost else outline_of(text.data)
        return events[-MOST_EVENTS - 1 :]

    def _damage(self, number: int) -> Problem:
        t = max(0.0, self._labels[number].t)
        return Problem(t, "the record is damaged from here on, for a while", code=INCOMPLETE)

    def _read(self, number: int) -> ChunkEvents:
        if not self._offsets:
            return ChunkEvents(BEGINNING, [], True, [])
        found = find_member(self._file, self._offsets[number])
        head, events, is_whole = (found and unpacked(found[1])) or BEGINNING, list[Event](), True
        for text in self._texts(number):
            is_whole &= not text.is_lost
            events += (e for part in decode(text.data) if isinstance(part, list) for e in part)
        events = [event for event in events if type(event) is not End]
        if not is_whole:
            lost = self._damage(number)
            events[:] = [lost, *(Unknown(lost.t, found.chip) for found, _ in head.chips)]
        lines = sorted(range(len(events)), key=[*map(effect_time, events)].__getitem__)
        return ChunkEvents(head, [events[n] for n in lines], is_whole, lines)
