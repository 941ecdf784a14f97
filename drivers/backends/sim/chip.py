"""A simulated chip. It has its own model, and hears nothing but its pins."""

from math import inf

from ....profiles.bench import ChipSetup
from ...chips.faults import Faults
from ...chips.hearing import Hearing
from ...chips.model import Model
from ...chips.snapshot import Simulated
from ...events import Emit, Problem
from ...wire.receiver import Frame, Heard, Receiver


class SimChip:
    def __init__(self, setup: ChipSetup, emit: Emit) -> None:
        self.setup = setup
        profile = setup.profile
        self.model = Model(profile, known=True, flen=not setup.config.flen)
        self.faults = Faults(0.0)
        self.clear_faults()
        self.flen_falls = inf
        self._emit = emit
        self._receiver = Receiver(profile.sempulse, profile.ready_us) if profile.sempulse else None
        self._hearing = Hearing(setup.name, self.model)
        self._ready_at = -inf
        self._pointer = 0

    def clear_faults(self) -> None:
        supply_v = self.setup.supply.supply_v
        self.faults = Faults(supply_v).with_supply(self.setup.profile, supply_v)

    @property
    def due(self) -> float:
        """When the receiver may next act with no edge."""
        return self._receiver.due if self._receiver else inf

    def advance(self, t: float) -> None:
        if t >= self.flen_falls:
            self.set_flen(self.flen_falls, False)
        if self._receiver:
            self._hear(self._receiver.advance(t))

    def snapshot(self, t: float) -> Simulated:
        self.advance(t)
        return Simulated(self.model.copy(), self.faults)

    def set_spif(self, t: float, high: bool) -> None:
        assert self._receiver is not None
        if heard := self._receiver.edge(t, high):
            self._hear(heard)

    def set_en(self, t: float, high: bool) -> None:
        if high and not self.model.awake:
            self._ready_at = t + self.setup.profile.ready_us / 1e6
        self.model.set_awake(high)

    def set_flen(self, t: float, high: bool) -> None:
        self.flen_falls = inf
        self.model.set_flen(t, high)

    def answers(self, t: float) -> bool:
        return self.model.awake and t >= self._ready_at and not self.faults.deaf

    def point(self, register: int) -> None:
        self._pointer = register

    def store(self, t: float, value: int) -> None:
        self.advance(t)
        self.model.write(t, self._pointer, value)

    def fetch(self) -> int:
        return self.model.registers.get(self._pointer) or 0

    def _hear(self, heard: list[Heard]) -> None:
        if self.faults.deaf:
            heard = [item for item in heard if not isinstance(item, Frame)]
        spoiled = any(isinstance(item, Frame) and (item.void or item.faults) for item in heard)
        for event in self._hearing.hear(heard):
            # The host reports what its own writes breach; only the wire's faults are news.
            if spoiled and isinstance(event, Problem):
                self._emit(Problem(event.t, f"sim: {event.message}", event.chip))
