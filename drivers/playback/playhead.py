"""A place in a record, with the chips' state there. It can be put anywhere, and moves forward."""

from bisect import bisect_right
from collections.abc import Iterable
from math import inf
from operator import itemgetter
from typing import NamedTuple

from ..chips.output_timeline import effect_time
from ..chips.snapshot import ChipSnapshot
from ..chips.timeline import ChipTimeline
from ..events import CommandGiven, Event, chip_of
from ..records.chunk_table import ChunkTable
from ..records.outline import Outline

_ENOUGH_EVENTS = 200  # before a moment, to fill a log and a trace
LONGEST_TRANSFER_S = 0.1
SAME_S = 1e-8  # a record's times are rounded


class Earlier(NamedTuple):
    """What a log can show of the time before the events that are played."""

    t: float  # from when they are
    running: list[tuple[CommandGiven, int]]  # the commands that were, with their writes so far
    outline: Outline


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
        head = self._chunk.head
        self.earlier = Earlier(head.t, head.running, table.outline(number)) if number else None
        self.reached = -inf  # when the last event that was played took effect
        self._told: set[tuple[int, int]] = set()  # the transfers that were given while under way

    def is_near(self, t: float) -> bool:
        """Whether playing on to a later time is as quick as beginning anew."""
        return self._table.number_at(t) <= self._number + 1

    def snapshots(self) -> tuple[ChipSnapshot, ...]:
        return tuple(timeline.snapshot() for timeline in self._timelines.values())

    def play(self, t: float, most: int | None = None) -> list[Event]:
        """Play the events that take effect by this time, or only so many of them.

        They are given in the order in which they were recorded, with any transfer that is under
        way, so that a write comes before the problem that it causes.
        """
        played: list[tuple[tuple[int, int], Event]] = []
        while len(played) != most and (event := self._next(t)) and effect_time(event) <= t:
            played.append(((self._number, self._chunk.lines[self._place]), event))
            self._place, self.reached = self._place + 1, effect_time(event)
            if timeline := self._timelines.get(chip_of(event) or ""):
                timeline.take(event)
        under_way = self._under_way(self.reached if len(played) == most else t)
        news = [each for each in (*played, *under_way) if each[0] not in self._told]
        self._told = {line for line, _ in under_way}
        return [event for _, event in sorted(news, key=itemgetter(0))]

    def is_behind(self, t: float) -> bool:
        """Whether there are events still to be played by this time."""
        return (event := self._next(t)) is not None and effect_time(event) <= t

    def _under_way(self, t: float) -> list[tuple[tuple[int, int], Event]]:
        events, lines = self._chunk.events, self._chunk.lines
        end = bisect_right(events, t + LONGEST_TRANSFER_S, key=effect_time)
        begun = (n for n in range(self._place, end) if events[n].t < t - SAME_S)
        return [((self._number, lines[n]), events[n]) for n in begun]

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
