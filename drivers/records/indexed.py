"""Going to any moment of a record, and summing up any stretch of it, without reading the rest."""

import os
from collections import defaultdict
from collections.abc import Collection, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from math import ceil, floor, inf
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO, NamedTuple

import msgspec

from ...profiles.bench import BenchConfig
from ..chips.lane_totals import LaneTotals
from ..chips.lanes import Gaps, Stretch
from ..chips.output_timeline import effect_time
from ..events import ChipFound, End, Event, Unknown
from .chunk_writer import ChunkWriter
from .gzip_members import find_member, inflate
from .index import BEGINNING, STEP_S, ChunkHead, Indexer, unpacked
from .reader import decode, reading, whole_lines
from .record import OnProgress

LATE_S = 0.6  # by which an event may be recorded after later ones, as the end of a flash is
_COPIED_AT_ONCE = 200  # events
_REPLAYED_AT_ONCE = 20_000  # events, so that memory stays flat where many heads are lost
Columns = list[Stretch | None]  # None before the chip was found


class Chunk(NamedTuple):
    offset: int
    head: ChunkHead


class IndexedRecord:
    """A file of chunks. It keeps nothing of them, so it may be of any size, and may grow."""

    def __init__(self, file: BinaryIO, config: BenchConfig) -> None:
        self.file, self.config = file, config

    def chunk_from(self, offset: int) -> Chunk | None:
        """The first chunk from this offset on whose head can be read."""
        while found := find_member(self.file, offset):
            if head := unpacked(found[1]):
                return Chunk(found[0], head)
            offset = found[0] + 1
        return None

    def chunk_at(self, t: float) -> Chunk:
        """The last chunk that begins before this time, or else the beginning of the file."""
        best, low, high = Chunk(0, BEGINNING), 0, os.fstat(self.file.fileno()).st_size
        while low < high:
            found = self.chunk_from(middle := (low + high) // 2)
            if found and found.head.t < t:
                best, low = found, found.offset + 1
            else:
                high = middle
        return best

    def chips(self) -> list[ChipFound]:
        """The chips that the last head has, even if the events that found them are lost."""
        return [found for found, _ in self.chunk_at(inf).head.chips]

    def events(self, chunk: Chunk, until: Chunk | None = None) -> Iterator[Event]:
        """The events from one chunk up to another, or to the end. Damage leaves chips unknown."""
        t = chunk.head.t
        for text in whole_lines(inflate(self.file, chunk.offset)):
            if until and text.offset >= until.offset:
                return
            if text.is_lost:
                yield from (Unknown(t, found.chip) for found, _ in chunk.head.chips)
            for events in (part for part in decode(text.data) if isinstance(part, list)):
                t = events[-1].t
                yield from events

    def columns(
        self, start: float, end: float, count: int, chips: Collection[str], gaps: Gaps = ()
    ) -> dict[str, Columns]:
        """Each chip's lanes from `start` to `end`, in this many columns, and unknown in `gaps`.

        Columns of `STEP_S` or more come from the heads alone. Narrower ones need the events.
        """
        width = (end - start) / count
        gathered = {chip: _Gatherer(start, width, count) for chip in chips}
        for stretches in self._stretches(start, end, width, chips):
            for chip, gatherer in gathered.items():
                gatherer.add(_without(stretches.get(chip, []), gaps))
        return {chip: gatherer.finish() for chip, gatherer in gathered.items()}

    def totals(
        self, start: float, end: float, chips: Collection[str], gaps: Gaps = ()
    ) -> dict[str, LaneTotals]:
        """Each chip from exactly one moment to another."""
        totals: dict[str, LaneTotals] = {}
        for stretches in self._stretches(start, end, inf, chips, is_exact=True):
            for chip in filter(stretches.get, chips):
                own = _without(stretches[chip], gaps)
                totals.setdefault(chip, LaneTotals(start, end, len(own[0].least))).add(own)
        return totals

    def _stretches(
        self, start: float, end: float, width: float, chips: Collection[str], is_exact: bool = False
    ) -> Iterator[dict[str, list[Stretch]]]:
        chunk: Chunk | None = self.chunk_at(start)
        while chunk and chunk.head.t < end:
            following = self.chunk_from(chunk.offset + 1)
            if (
                width >= STEP_S
                and following
                and following.head.since == chunk.head.t
                and (not is_exact or _is_exact(following.head, start, end))
            ):
                yield following.head.stretches
            else:
                indexer = Indexer(self.config, chunk.head, chips)
                indexer.sum_up(start, min(STEP_S, width / 4), is_exact=is_exact)
                for count, event in enumerate(self.events(chunk, following), 1):
                    if event.t > end + LATE_S:
                        break
                    if effect_time(event) <= end:
                        indexer.take(event)
                    if not count % _REPLAYED_AT_ONCE:
                        yield indexer.cut(indexer.t)
                yield indexer.cut(min(end, following.head.t if following else inf))
            chunk = following


def _is_exact(head: ChunkHead, start: float, end: float) -> bool:
    """Whether a head's stretches can go into a total as they are."""
    stretches = chain.from_iterable(head.stretches.values())
    return start <= head.since <= head.t <= end and not any(s.is_partly_known for s in stretches)


def _without(stretches: list[Stretch], gaps: Gaps) -> list[Stretch]:
    if stretches:
        gaps = tuple(gap for gap in gaps if gap[0] < stretches[-1].end and gap[1] > stretches[0].t)
    return [piece for each in stretches for piece in each.without(gaps)] if gaps else stretches


class _Gatherer:
    """Joins one chip's stretches, which come in order, into columns of one width."""

    def __init__(self, start: float, width: float, count: int) -> None:
        self._start, self._width = start, width
        self._columns: Columns = [None] * count
        self._parts = defaultdict[int, list[Stretch]](list)

    def add(self, stretches: Iterable[Stretch]) -> None:
        start, width, last = self._start, self._width, len(self._columns) - 1
        for each in stretches:
            first = floor((each.t - start) / width)
            if 0 <= first <= last and each.end - start <= (first + 1) * width:  # as nearly all are
                self._parts[first].append(each)
                continue
            end = ceil((each.end - start) / width)
            for column in range(max(0, first), min(last + 1, max(first + 1, end))):
                self._parts[column].append(each)
        for column in sorted(self._parts)[:-1]:
            self._join(column)

    def finish(self) -> Columns:
        for column in list(self._parts):
            self._join(column)
        return self._columns

    def _join(self, column: int) -> None:
        t, earlier = self._start + column * self._width, self._columns[column]
        parts = [earlier] * bool(earlier) + self._parts.pop(column)
        self._columns[column] = Stretch.joined(list(filter(None, parts)), t, t + self._width)


@contextmanager
def open_indexed(path: Path, progress: OnProgress = lambda _: None) -> Generator[IndexedRecord]:
    """Open a record with its own index, or else with one that is made in a temporary copy."""
    with ExitStack() as stack:
        reader = stack.enter_context(reading(path, lambda _: None))
        record = IndexedRecord(stack.enter_context(path.open("rb")), reader.config)
        if not (reader.is_compressed and record.chunk_from(0)):

            def batches() -> Iterator[list[Event]]:
                for batch in reader.batches():
                    progress(reader.fraction())
                    yield batch

            record = stack.enter_context(indexed_copy(reader.config, batches()))
        yield record


@contextmanager
def indexed_copy(
    config: BenchConfig, batches: Iterable[list[Event]], end: float = 0.0
) -> Generator[IndexedRecord]:
    encoder, writer = msgspec.json.Encoder(), ChunkWriter(config, level=1)
    with TemporaryFile() as copy:
        for batch in batches:
            for first in range(0, len(batch), _COPIED_AT_ONCE):
                events = batch[first : first + _COPIED_AT_ONCE]
                copy.write(writer.add(encoder.encode_lines(events), events))
        copy.write(writer.finish(b"", End(end)))
        copy.flush()
        yield IndexedRecord(copy, config)
