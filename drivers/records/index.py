"""A compressed record's index: each chunk begins with the chips' state, and sums up the one before.

All of it follows from the events, so a reader makes again whatever is missing or of another form.
"""

import zlib
from collections.abc import Container
from math import inf
from typing import BinaryIO, Literal, TypeVar

import msgspec

from ...profiles.bench import BenchConfig
from ...profiles.parts import PARTS
from ..chips.lanes import LaneTimeline, Stretch
from ..chips.timeline import SavedTimeline
from ..events import KINDS, ChipFound, CommandGiven, End, Event, Outcome, Write
from .gzip_members import MOST_EXTRA_BYTES, find_member
from .notable import NotableEvents
from .recording import setup_of

STEP_S = 1.0  # of the stretches in a head
_MOST_RUNNING = 64  # a record without outcomes never closes a command
Stretches = dict[str, list[Stretch]]  # by chip


class ChunkLabel(msgspec.Struct, frozen=True, array_like=True):
    """The first fields of a head, which are quick to read."""

    form: Literal[1]  # raise it with any change to what a head holds
    t: float
    since: float  # the `t` of the head before. In the first, both are minus infinity
    kinds: frozenset[str]  # of the events since then


class ChunkHead(ChunkLabel, frozen=True):
    chips: list[tuple[ChipFound, SavedTimeline]]
    running: list[tuple[CommandGiven, int]]  # the open commands, each with its writes so far
    stretches: Stretches  # from `since` until `t`
    notable: bytes  # for each line of the chunk before, whether a night's account needs it

    def packed(self) -> bytes:
        """Its bytes for a gzip header, or none if they would not fit."""
        data = zlib.compress(msgspec.msgpack.encode(self))
        return data if len(data) <= MOST_EXTRA_BYTES else b""


_Label = TypeVar("_Label", bound=ChunkLabel)
BEGINNING = ChunkHead(1, -inf, -inf, frozenset(), [], [], {}, b"")  # of every record


def notable_mask(file: BinaryIO, offset: int) -> bytes:
    """Which lines of the chunk at this offset are notable. It is empty if no head says."""
    members = find_member(file, offset), find_member(file, offset + 1)
    own, following = (each and unpacked(each[1]) for each in members)
    return following.notable if own and following and following.since == own.t else b""


def is_described(config: BenchConfig, found: ChipFound) -> bool:
    """Whether a chip has a profile. In a damaged record it may have none."""
    return found.chip in config.chips or (found.chip == found.part and found.part in PARTS)


def unpacked(data: bytes) -> ChunkHead | None:
    return _unpacked(data, ChunkHead)


def label_of(data: bytes) -> ChunkLabel | None:
    return _unpacked(data, ChunkLabel)


def _unpacked(data: bytes, kind: type[_Label]) -> _Label | None:
    try:
        return msgspec.msgpack.decode(zlib.decompress(data), type=kind)
    except (zlib.error, msgspec.MsgspecError):
        return None


class Indexer:
    """Follows a record's events, from its beginning or from a head, and makes the next head."""

    def __init__(
        self, config: BenchConfig, head: ChunkHead = BEGINNING, chips: Container[str] | None = None
    ) -> None:
        """It follows only these `chips`, if they are given."""
        self._config, self._chips, self._steps = config, chips, (-inf, STEP_S)
        self._is_exact = False
        self._found = {found.chip: found for found, _ in head.chips}
        self.timelines = {
            found.chip: LaneTimeline.restored(setup_of(config, found), saved)
            for found, saved in head.chips
            if self._follows(found)
        }
        self.t = self.since = head.t
        self._notable, self._kinds = NotableEvents(), set[type[Event]]()
        self._running: dict[int, CommandGiven] = {}
        self._writes: dict[int, int] = {}
        self.cut(head.t)  # a chip is saved as of its last change, and the head has the time since

    def sum_up(self, start: float, step_s: float, *, is_exact: bool = False) -> None:
        """Sum up in steps of this length from that time on, and all before it in one.

        With `is_exact`, a step also ends where a lane becomes known or unknown.
        """
        self._steps, self._is_exact = (start, step_s), is_exact
        for timeline in self.timelines.values():
            timeline.steps, timeline.parts_at_unknown = self._steps, is_exact

    def take(self, event: Event) -> None:
        if event.t > self.t:
            self.t = event.t
        if type(event) is not End:  # whose line follows the last head
            self._notable.take(event)
        self._kinds.add(type(event))
        if type(event) is Write and event.command_id in self._writes:
            self._writes[event.command_id] += 1
        elif type(event) is CommandGiven:
            self._running[event.id], self._writes[event.id] = event, 0
            if len(self._running) > _MOST_RUNNING:
                self._close(next(iter(self._running)))
        elif type(event) is Outcome:
            self._close(event.command_id)
        if timeline := self.timelines.get(name := getattr(event, "chip", "")):
            timeline.take(event)
        elif name:
            self._begin(name, event)

    def _close(self, command_id: int) -> None:
        if self._running.pop(command_id, None):
            del self._writes[command_id]

    def _begin(self, name: str, first: Event) -> None:
        """Follow a chip from its first event, which in a capture may come before it is found."""
        chip = self._config.chips.get(name)
        declared = ChipFound(first.t, name, chip.part if chip else "", "declared")
        if self._follows(found := first if type(first) is ChipFound else declared):
            timeline = LaneTimeline(setup_of(self._config, found), found.presence, first.t)
            self._found[name], self.timelines[name], timeline.steps = found, timeline, self._steps
            timeline.parts_at_unknown = self._is_exact
            timeline.take(first)

    def cut(self, t: float) -> Stretches:
        return {name: timeline.cut(t) for name, timeline in self.timelines.items()}

    def head(self) -> ChunkHead:
        stretches, since, self.since = self.cut(self.t), self.since, self.t
        chips = [(self._found[name], each.saved()) for name, each in self.timelines.items()]
        mask, self._notable = self._notable.mask(), NotableEvents()
        kinds = frozenset(tag for tag, kind in KINDS.items() if kind in self._kinds)
        running = [(command, self._writes[number]) for number, command in self._running.items()]
        self._kinds.clear()
        return ChunkHead(1, self.t, since, kinds, chips, running, stretches, mask)

    def _follows(self, found: ChipFound) -> bool:
        is_wanted = self._chips is None or found.chip in self._chips
        return is_wanted and is_described(self._config, found)
