"""Playing a recording back: the chips' state at any moment of it."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace

import msgspec

from .. import events
from ..chips.faults import Faults
from ..chips.model import Model
from ..chips.snapshot import Activity, BenchSnapshot, ChipSnapshot, Simulated
from ..clock import Clock
from ..events import Event
from .recording import Recording

SPEEDS = (0.001, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 100.0)
_TAIL_S = 1.3  # long enough for the slowest fade and the safety timer
_SORT_WINDOW = 4096  # events; a pin's can be recorded a little after later ones
_MOST_AT_ONCE = 5000  # events, so that the keys still answer in a search through a night's record


class Player:
    def __init__(self, recording: Recording, clock: Clock) -> None:
        self.recording = recording
        summary = recording.summary
        self.start, last = (summary.first_t, summary.last_t) if summary.counts else (0.0, 0.0)
        self.end = last + _TAIL_S
        self.speed = 1.0
        self.paused = False
        self._clock = clock
        self.rewind()

    def rewind(self) -> None:
        self.seeking: tuple[type[Event], ...] = ()
        self._unplayed = _in_time_order(self.recording.events)
        self._next = next(self._unplayed, None)
        self._played = Counter[type[Event]]()
        self._position, self._since = self.start, self._clock.now()
        self._chips: dict[str, ChipSnapshot] = {}
        self._truths: dict[str, events.Truth] = {}
        for name, chip in self.recording.summary.chips.items():
            setup = self.recording.setup(chip)
            model = Model(setup.profile, flen=not setup.config.flen)
            self._chips[name] = ChipSnapshot(setup, model, chip.presence)

    def now(self) -> float:
        elapsed = 0.0 if self.paused else (self._clock.now() - self._since) * self.speed
        return min(self.end, self._position + elapsed)

    @property
    def finished(self) -> bool:
        return self.now() >= self.end

    def snapshot(self) -> BenchSnapshot:
        recording = self.recording
        return BenchSnapshot(
            recording.title, recording.simulated, tuple(map(self._with_truth, self._chips.values()))
        )

    def set_pace(self, *, paused: bool, speed: float) -> None:
        self._move_to(self.now())
        self.paused, self.speed, self.seeking = paused, speed, ()

    def has(self, *kinds: type[Event], ahead: bool = False) -> bool:
        counts = self.recording.summary.counts
        return any(counts[kind] > (self._played[kind] if ahead else 0) for kind in kinds)

    def seek(self, *kinds: type[Event]) -> None:
        """Have `advance` play through the next event of these kinds, and pause there."""
        self.set_pace(paused=True, speed=self.speed)
        self.seeking = kinds

    def advance(self) -> list[Event]:
        """The events whose time has come. Where there are too many, the time waits for them."""
        played, now = list[Event](), self.now()
        while (event := self._next) and (self.seeking or (not self.paused and event.t <= now)):
            if len(played) == _MOST_AT_ONCE:
                self._move_to(played[-1].t)
                return played
            self._play(event)
            played.append(event)
            if isinstance(event, self.seeking):
                self._move_to(max(now, event.t + getattr(event, "took", 0)))
                break
        self.seeking = ()
        return played

    def _move_to(self, t: float) -> None:
        self._position, self._since = t, self._clock.now()

    def _play(self, event: Event) -> None:
        self._next = next(self._unplayed, None)
        self._played[type(event)] += 1
        if chip := self._chips.get(events.chip_of(event) or ""):
            self._chips[chip.setup.name] = _after(chip, event)
        if isinstance(event, events.Truth):
            self._truths[event.chip] = event

    def _with_truth(self, chip: ChipSnapshot) -> ChipSnapshot:
        if not (truth := self._truths.get(chip.setup.name)):
            return chip
        own = chip.model.copy()
        own.registers.update(truth.registers)
        return replace(chip, simulated=Simulated(own, msgspec.convert(truth.faults, Faults)))


def _in_time_order(unsorted: Iterable[Event]) -> Iterator[Event]:
    heap: list[tuple[float, int, Event]] = []
    for index, event in enumerate(unsorted):
        heapq.heappush(heap, (event.t, index, event))
        if len(heap) > _SORT_WINDOW:
            yield heapq.heappop(heap)[2]
    yield from (event for _, _, event in sorted(heap))


def _after(chip: ChipSnapshot, event: Event) -> ChipSnapshot:
    model = chip.model
    match event:
        case events.Write():
            model.write(event.t + event.took, event.register, event.value)
            chip.sent[event.register] = event.value
        case events.Read():
            model.observe(event.t + event.took, event.register, event.value)
            chip.read[event.register] = event.value
        case events.Pin(pin="flen"):
            model.set_flen(event.t, event.high)
        case events.Pin():
            model.set_awake(event.high)
        case events.Unknown():
            model.forget()
        case events.Flash():
            pulse = (event.t, event.t + event.ms / 1000) if event.ms else None
            return replace(chip, activity=Activity(pulse=pulse))
        case _:
            pass
    return chip
