"""Playing a recording back: the chips' state at any moment of it."""

from dataclasses import replace

import msgspec

from ...profiles.bench import ChipConfig, ChipSetup
from .. import events
from ..chips.faults import Faults
from ..chips.model import Model
from ..chips.snapshot import Activity, BenchSnapshot, ChipSnapshot, Simulated
from ..clock import Clock
from ..events import Event
from .record import Recording

SPEEDS = (0.001, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 100.0)
_TAIL_S = 1.3  # long enough for the slowest fade and the safety timer


class Player:
    def __init__(self, recording: Recording, clock: Clock) -> None:
        self.recording = recording
        self.events = sorted(recording.events, key=lambda event: event.t)
        self.start = self.events[0].t if self.events else 0.0
        self.end = (self.events[-1].t if self.events else 0.0) + _TAIL_S
        self.speed = 1.0
        self.paused = False
        self._clock = clock
        self.rewind()

    def rewind(self) -> None:
        self.played = 0
        self._position, self._since = self.start, self._clock.now()
        self._chips: dict[str, ChipSnapshot] = {}
        self._truths: dict[str, events.Truth] = {}
        for event in self.events:
            if isinstance(event, events.Chip):
                config = self.recording.config
                chip = config.chips.get(event.chip, ChipConfig(event.part))
                setup = ChipSetup(event.chip, chip, config.power)
                model = Model(setup.profile, flen=not chip.flen)
                self._chips[event.chip] = ChipSnapshot(setup, model, event.presence)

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
        self._position, self._since = self.now(), self._clock.now()
        self.paused, self.speed = paused, speed

    def advance(self) -> list[Event]:
        """The events whose time has come."""
        end, now = self.played, self.now()
        while not self.paused and end < len(self.events) and self.events[end].t <= now:
            end += 1
        return self._play(end)

    def skip_to(self, *kinds: type[Event]) -> list[Event]:
        """Play through the next event of these kinds and pause there. Empty if there is none."""
        ahead = range(self.played, len(self.events))
        index = next((n for n in ahead if isinstance(self.events[n], kinds)), None)
        if index is None:
            return []
        event = self.events[index]
        self.paused, self._position = True, max(self.now(), event.t + getattr(event, "took", 0))
        return self._play(index + 1)

    def _play(self, end: int) -> list[Event]:
        played, self.played = self.events[self.played : end], end
        for event in played:
            if chip := self._chips.get(events.chip_of(event) or ""):
                self._chips[chip.setup.name] = _after(chip, event)
            if isinstance(event, events.Truth):
                self._truths[event.chip] = event
        return played

    def _with_truth(self, chip: ChipSnapshot) -> ChipSnapshot:
        if not (truth := self._truths.get(chip.setup.name)):
            return chip
        own = chip.model.copy()
        own.registers.update(truth.registers)
        return replace(chip, simulated=Simulated(own, msgspec.convert(truth.faults, Faults)))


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
