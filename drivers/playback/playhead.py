"""A place in a record, with the chips' state there. It can be put anywhere, and moves forward."""

from bisect import bisect_right
from collections.abc import Iterable

from ..chips.output_timeline import effect_time
from ..chips.snapshot import ChipSnapshot
from ..chips.timeline import ChipTimeline
from ..events import Event, chip_of
from ..records.chunk_table import ChunkTable

_ENOUGH_EVENTS = 200  # before a moment, to fill a log and a trace


class Playhead:
    """Plays a record's events on each chip's timeline, from the start of a chunk."""

    def __init__(self, table: ChunkTable, chips: Iterable[ChipSnapshot], t: float) -> None:
        """Begin somewhat before this time. `play` then gives the events that lead up to it."""
        self._table, self._chips = table, list(chips)
        number = table.number_at(t)
        count = bisect_right(table.chunk(number).events, t, key=effect_time)
        while number and count < _ENOUGH_EVENTS:
            number -= 1
            count += len(table.chunk(number).events)
        self._restore(number)
        self.running = self._chunk.head.running  # the commands that were, with their writes so far

    def is_near(self, t: float) -> bool:
        """Whether playing on to a later time is as quick as beginning anew."""
        return self._table.number_at(t) <= self._number + 1

    def snapshots(self) -> tuple[ChipSnapshot, ...]:
        return tuple(timeline.snapshot() for timeline in self._timelines.values())

    def play(self, t: float, most: int | None = None) -> list[Event]:
        """Play the events that take effect by this time, or only so many of them."""
        played: list[Event] = []
        while len(played) != most and (event := self._next(t)) and effect_time(event) <= t:
            self._place += 1
            played.append(event)
            if timeline := self._timelines.get(chip_of(event) or ""):
                timeline.take(event)
        return played

    def _next(self, t: float) -> Event | None:
        while self._place == len(self._chunk.events):
            if self._number + 1 >= len(self._table):
                return None
            if self._chunk.is_whole:
                self._number, self._place = self._number + 1, 0
                self._chunk = self._table.chunk(self._number)
            elif self._table.number_at(t) > self._number:
                self._restore(self._number + 1)
            else:
                return None
        return self._chunk.events[self._place]

    def _restore(self, number: int) -> None:
        self._number, self._place, self._chunk = number, 0, self._table.chunk(number)
        saved = {found.chip: state for found, state in self._chunk.head.chips}
        start = min((event.t for event in self._chunk.events[:100]), default=0.0)
        self._timelines = {
            chip.setup.name: ChipTimeline.restored(chip.setup, saved[chip.setup.name])
            if chip.setup.name in saved
            else ChipTimeline(chip.setup, chip.presence, start)
            for chip in self._chips
        }
