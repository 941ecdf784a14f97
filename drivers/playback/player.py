"""Playing a recording back: the chips' state at any moment of it."""

from collections import Counter, deque
from itertools import islice
from math import inf
from typing import NamedTuple

from ..chips.output_timeline import effect_time
from ..chips.snapshot import BenchSnapshot
from ..chips.timeline import ChipTimeline
from ..events import Event, chip_of
from ..records.recording import Recording
from ..system.clock import Clock

SPEEDS = (0.001, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 100.0)
_TAIL_S = 1.3  # long enough for the slowest fade and the safety timer
_MOST_AT_ONCE = 2000  # events, so that the keys still answer in a search through a night's record
_SKIPPED_AT_ONCE = 100_000  # events that are only read past, which is much quicker
_CHECKPOINT_EVERY = 5000  # events

Kinds = tuple[type[Event], ...]


class _SeekEnd(NamedTuple):
    """Where a seek ends: at the event of these kinds with this number, or else at time `t`."""

    kinds: Kinds = ()
    number: int = 0
    t: float = -inf


class _Checkpoint(NamedTuple):
    t: float
    played: Counter[type[Event]]
    timelines: dict[str, ChipTimeline]


class Player:
    """Plays, pauses and seeks in a recording. It goes back by replaying from a checkpoint."""

    def __init__(self, recording: Recording, clock: Clock) -> None:
        self.recording = recording
        self.start = recording.start
        self.end = max(self.start, recording.summary.last_t) + _TAIL_S
        self.speed = 1.0
        self.paused = False
        self.rewinds = 0  # how often it has gone back, after which `advance` repeats events
        self._clock = clock
        self._checkpoints = [_Checkpoint(self.start, Counter(), recording.timelines())]
        self._restore(0)

    def now(self) -> float:
        running = not (self.paused or self.seeking)
        elapsed = (self._clock.now() - self._since) * self.speed if running else 0.0
        return min(self.end, self._position + elapsed)

    @property
    def seeking(self) -> bool:
        return self._goal is not None

    @property
    def finished(self) -> bool:
        return self.now() >= self.end

    def snapshot(self) -> BenchSnapshot:
        chips = tuple(timeline.snapshot() for timeline in self._timelines.values())
        return BenchSnapshot(self.recording.title, self.recording.simulated, chips)

    def set_pace(self, *, paused: bool, speed: float) -> None:
        self._move_to(self.now())
        self.paused, self.speed, self._goal = paused, speed, None

    def has(self, *kinds: type[Event], ahead: bool = False) -> bool:
        counts = self.recording.summary.counts
        return _count(counts, kinds) > (_count(self._played, kinds) if ahead else 0)

    def rewind(self) -> None:
        self._restore(0)

    def seek(self, *kinds: type[Event]) -> None:
        """Have `advance` play through the next event of these kinds, and pause there."""
        self.set_pace(paused=True, speed=self.speed)
        self._goal = _SeekEnd(kinds, _count(self._played, kinds) + 1)

    def seek_back(self, *kinds: type[Event]) -> bool:
        """Seek to the last event of these kinds before now. Returns whether there is one."""
        on_one = isinstance(self._last, kinds) and self.now() <= effect_time(self._last)
        count = _count(self._played, kinds) - on_one
        if self._goal and self._goal.kinds == kinds:
            count = self._goal.number - 1
        if count < 1:
            return False
        self.paused = True
        self._restore(sum(_count(point.played, kinds) < count for point in self._checkpoints) - 2)
        self._goal = _SeekEnd(kinds, count)
        return True

    def seek_time(self, t: float) -> None:
        """Go to this moment, and then play on unless paused."""
        t = max(self.start, min(self.end, t))
        before = sum(point.t <= t for point in self._checkpoints) - 2
        if t < self.now() or before * _CHECKPOINT_EVERY > self._played.total():
            self._restore(before)
        self._move_to(self.now())
        self._goal = _SeekEnd(t=t)

    def seek_by(self, seconds: float) -> None:
        self.seek_time(seconds + max(self.now(), self._goal.t if self._goal else -inf))

    def advance(self) -> list[Event]:
        """The events whose time has come. Where there are too many, the time waits for them."""
        played, now, goal = list[Event](), self.now(), self._goal
        if not self._skip_some():
            self._move_to(self._position)
            return played
        until = goal.t if goal else -inf if self.paused else now
        while (event := self._next) and (
            event.t <= until or (goal and _count(self._played, goal.kinds) < goal.number)
        ):
            if len(played) == _MOST_AT_ONCE:
                self._move_to(played[-1].t)
                return played
            self._play(event)
            played.append(event)
        if goal:
            reached = effect_time(played[-1]) if played and goal.kinds else goal.t
            self._goal = None
            self._move_to(max(now, reached))
        return played

    def _restore(self, index: int) -> None:
        """Go back to a checkpoint. Callers pick one earlier than needed, to fill log and trace."""
        point = self._checkpoints[max(0, index)]
        self._timelines = {name: timeline.copy() for name, timeline in point.timelines.items()}
        self._played = point.played.copy()
        self._unplayed = self.recording.in_time_order()
        self._to_skip = point.played.total() + 1  # the last one skipped becomes the next
        self._next: Event | None = None
        self._last: Event | None = None
        self._goal: _SeekEnd | None = None
        self._move_to(point.t)
        self.rewinds += 1

    def _skip_some(self) -> bool:
        """Skip some events before the checkpoint. Returns whether all of them are skipped."""
        if count := min(self._to_skip, _SKIPPED_AT_ONCE):
            deque(islice(self._unplayed, count - 1), maxlen=0)
            self._next = next(self._unplayed, None)
            self._to_skip -= count
        return not self._to_skip

    def _move_to(self, t: float) -> None:
        self._position, self._since = t, self._clock.now()

    def _play(self, event: Event) -> None:
        self._last, self._next = event, next(self._unplayed, None)
        self._played[type(event)] += 1
        if timeline := self._timelines.get(chip_of(event) or ""):
            timeline.take(event)
        if self._played.total() == len(self._checkpoints) * _CHECKPOINT_EVERY:
            copies = {name: timeline.copy() for name, timeline in self._timelines.items()}
            self._checkpoints.append(_Checkpoint(event.t, self._played.copy(), copies))


def _count(counts: Counter[type[Event]], kinds: Kinds) -> int:
    return sum(counts[kind] for kind in kinds)
