"""The simulator as a back end. A SemPulse write reaches its chip only as edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ....profiles.bench import BenchConfig, ChipSetup
from ...commands.sim_faults import SimFault
from ...events import Emit, Note
from ...system.clock import Clock, VirtualClock
from ...text.units import duration
from ...wire import i2c, sempulse
from ...wire.sempulse import Train
from .. import base
from ..base import Attempt, BurstStep, Disconnected, NoAnswer
from .chip import SimChip

STALL_US = 900.0
_REMEDY = "`sim clear` takes away every simulated fault."


class SimBackend(base.Backend):
    """A back end whose chips are simulated, and whose wires can be stalled or unplugged."""

    title = "simulator"
    no_answer_remedy = _REMEDY

    def __init__(self, config: BenchConfig, clock: Clock, emit: Emit) -> None:
        self.clock = clock
        self.chips = {name: SimChip(setup, emit) for name, setup in config.setups().items()}
        buses = ((chip.setup.profile.i2c, chip) for chip in self.chips.values())
        self.on_bus = {bus.address: chip for bus, chip in buses if bus}
        self.stalls: dict[str, int] = {}
        self.unplugged = False
        self.read_s = i2c.READ_S
        late_s = 0.001 if isinstance(clock, VirtualClock) else 0.025
        self.timing = base.BackendTiming(
            late_s, i2c.I2C_WRITE_S + i2c.READ_S, 0.0, pulse_exact=True
        )
        self.i2c = _SimBus(self)

    def open(self) -> list[Note]:
        self.check()
        # As on an adapter, taking the pins drives SPIF and EN high.
        for chip in self.chips.values():
            if not chip.model.awake:
                (chip.set_en if chip.setup.profile.i2c else chip.set_spif)(self.clock.now(), True)
        return []

    def opened(self) -> list[tuple[str, str]]:
        return [(self.title, "SIMULATED")]

    def close(self) -> None:
        for chip in self.chips.values():
            chip.planned.clear()
            if "flen" in chip.setup.pins():
                chip.set_flen(min(self.clock.now(), chip.flen_falls), False)

    def check(self) -> None:
        if self.unplugged:
            raise Disconnected("the simulated adapter is unplugged", _REMEDY)

    def line(self, chip: ChipSetup) -> "_SimLine":
        return _SimLine(self, self.chips[chip.name])

    def en(self, chip: ChipSetup) -> "_SimEn":
        return _SimEn(self, self.chips[chip.name])

    def flen(self, chip: ChipSetup) -> "_SimFlen":
        return _SimFlen(self, self.chips[chip.name])

    def flash_timer(self, chip: ChipSetup) -> None:
        return None

    def burst_player(self, chip: ChipSetup) -> "_SimBurst":
        return _SimBurst(self, self.chips[chip.name])

    def simulated_chip(self, name: str) -> SimChip:
        return self.chips[name]

    def inject(self, fault: SimFault) -> str:
        match fault.fault:
            case "unplug":
                self.unplugged = True
                return "the adapter is unplugged"
            case "stall":
                self.stalls[fault.chip] = int(fault.amount)
                return f"the next write will stall after {fault.amount:g} pulses"
            case "strobe":
                chip, now = self.chips[fault.chip], self.clock.now()
                chip.advance(now)
                chip.set_flen(now, True)
                chip.flen_falls = now + fault.amount / 1000
                return f"the camera raises FLEN for {duration(fault.amount)}"
            case "clear":
                self.unplugged, self.stalls = False, {}
            case _:
                pass
        chips = [self.chips[fault.chip]] if fault.chip else self.chips.values()
        return [chip.inject(fault) for chip in chips][-1]


@dataclass
class _SimPin:
    """A wire to one simulated chip."""

    sim: SimBackend
    chip: SimChip

    def now(self) -> float:
        self.sim.check()
        return self.sim.clock.now()


class _SimEn(_SimPin):
    """A chip's EN pin."""

    def set(self, high: bool) -> None:
        self.chip.set_en(self.now(), high)


class _SimFlen(_SimPin):
    """A chip's FLEN pin, whose pulses are exact."""

    _falls_at = 0.0

    def set(self, high: bool) -> None:
        self.chip.set_flen(min(self.now(), self.chip.flen_falls), high)

    def pulse(self, seconds: float) -> float:
        now = self.now()
        self.chip.set_flen(now, True)
        self.chip.flen_falls = self._falls_at = now + seconds
        return now

    def finish(self) -> float:
        self.set(False)
        return min(self.now(), self._falls_at)


class _SimBurst(_SimPin):
    """A burst, whose steps are exact."""

    def start(self, steps: Sequence[BurstStep]) -> float:
        start = self.now() + (0.0 if steps[0].value is None else i2c.I2C_WRITE_S)
        self._made: list[BurstStep] = []
        self._unheard = False
        timed = (replace(step, t=start + step.t) for step in steps)
        self.chip.planned.extend((step.t, partial(self._make, step)) for step in timed)
        return start

    def made(self) -> list[BurstStep]:
        self.chip.advance(self.now())
        made, self._made = self._made, []
        if self._unheard:
            self._unheard = False
            raise NoAnswer(self.chip.setup.profile.flash_off[0], _REMEDY)
        return made

    def finish(self) -> list[BurstStep]:
        try:
            return self.made()
        finally:
            self.chip.planned.clear()

    def _make(self, step: BurstStep) -> None:
        if step.value is None:
            self.chip.set_flen(step.t, step.flen)
        elif self.chip.answers(step.t):
            self.chip.model.write(step.t, self.chip.setup.profile.flash_off[1], step.value)
        else:
            self._unheard = True
        self._made.append(step)


class _SimLine(_SimPin):
    """A SemPulse line, which a fault can stall."""

    traits = base.LineTraits()

    def set(self, high: bool) -> None:
        self.chip.set_spif(self.now(), high)

    def send(self, register: int, value: int) -> list[Attempt]:
        setup, start = self.chip.setup, self.now()
        train = Train(setup.pulse_us, setup.hold_us)
        widths = train.widths(register, value)
        if pulses := self.sim.stalls.pop(setup.name, 0):
            widths = sempulse.stalled(widths, pulses, max(STALL_US, setup.hold_us))
            train = Train(widths_us=widths)
        self.chip.hear_train(start, widths)
        self.sim.clock.sleep_until(start + (sum(widths) + setup.hold_us) / 1e6)
        self.chip.advance(self.sim.clock.now())
        return [Attempt(start, train)]


@dataclass
class _SimBus(base.I2cBus):
    """An I2C bus at 100 kHz."""

    sim: SimBackend

    def read(self, address: int, register: int) -> int:
        chip = self._reach(address, self.sim.read_s)
        chip.point(register)
        return chip.fetch()

    def write(self, address: int, register: int, value: int) -> None:
        chip = self._reach(address, i2c.I2C_WRITE_S)
        chip.point(register)
        chip.store(self.sim.clock.now(), value)

    def read_plain(self, address: int) -> int:
        return self._reach(address, i2c.I2C_WRITE_S).fetch()

    def write_plain(self, address: int, byte: int) -> None:
        self._reach(address, i2c.I2C_WRITE_S).point(byte)

    def _reach(self, address: int, seconds: float) -> SimChip:
        self.sim.check()
        start = self.sim.clock.now()
        self.sim.clock.sleep_until(start + seconds)
        if (chip := self.sim.on_bus.get(address)) and chip.answers(start):
            return chip
        raise NoAnswer(address, _REMEDY)
