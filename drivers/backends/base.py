"""What a back end offers: a pulse line, an I2C bus and pins. Failures are HardwareErrors."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import msgspec

from ...profiles.bench import ChipSetup
from ..commands.sim_faults import SimFault
from ..errors import HardwareError, UsageError
from ..events import Note
from ..system.clock import Clock
from ..text.units import address_text
from ..wire.sempulse import Train

if TYPE_CHECKING:
    from .sim.chip import SimChip

NO_ANSWER_REMEDY = "Check its power, its EN pin and the pull-ups on SCL and SDA."
# A write would hide what a reset or another master did to its register. So a register that was last
# read longer ago than this is read again just before. Quick steps then lose no time.
LOOK_AFTER_S = 0.01


class NoAnswer(HardwareError):
    """An I2C address was not acknowledged."""

    def __init__(self, address: int, remedy: str = NO_ANSWER_REMEDY) -> None:
        super().__init__(f"nothing answers at I2C address {address_text(address)}", remedy)


class NotProbed(NoAnswer):
    """An I2C address was not tried, because probing it on this bus could do harm."""


class AddressTaken(HardwareError):
    """A kernel driver owns an I2C address."""


class Disconnected(HardwareError):
    """The adapter has gone. The back end must be closed and opened again."""

    code = "disconnected"


class Attempt(msgspec.Struct, frozen=True):
    """One pulse train on the wire."""

    t: float
    train: Train
    overrun: str = ""  # empty when it landed
    harmful: bool = False  # it may have changed other registers


class Sent(msgspec.Struct, frozen=True):
    """An I2C write that a `FlashTimer` made. It began at `t`, and was latched `took` later."""

    t: float
    took: float
    read_back: int | None = None
    found: int | None = None  # what the register held just before, if it was read


class OutputPin(Protocol):
    """One output of the adapter."""

    def set(self, high: bool) -> None: ...


class TimedPin(OutputPin, Protocol):
    """An output whose pulses the back end times."""

    def pulse(self, seconds: float) -> float:
        """Go high now and low after `seconds`, even if this process stalls. Returns the start."""
        ...

    def finish(self) -> float:
        """End the pulse as soon as can be. Returns when the pin fell."""
        ...


@dataclass(frozen=True)
class LineTraits:
    gap_s: float = 0.0  # the idle time that it keeps between writes
    set_s: float = 0.0  # the longest that `set` may block
    shutdown_warning: str = ""


class PulseLine(OutputPin, Protocol):
    """One chip's SemPulse wire."""

    @property
    def traits(self) -> LineTraits: ...

    def send(self, register: int, value: int) -> list[Attempt]:
        """Send a write and return every attempt. If the last one overran, nothing was latched."""
        ...


class WideBus(Protocol):
    """An I2C bus for registers of several bytes, which go most significant first."""

    def read_bytes(self, address: int, register: int, count: int) -> bytes: ...

    def write_bytes(self, address: int, register: int, data: bytes) -> None: ...

    def read_several(self, address: int, reads: Sequence[tuple[int, int]]) -> list[bytes]:
        """Read each register, with its count of bytes, in as few round trips as the bus allows."""
        return [self.read_bytes(address, register, count) for register, count in reads]


class I2cBus(Protocol):
    """The bus of the LED drivers, whose registers have one byte."""

    def read(self, address: int, register: int) -> int: ...

    def write(self, address: int, register: int, value: int) -> None: ...

    def read_plain(self, address: int) -> int:
        """Read one byte, with no register pointer before it."""
        ...

    def write_plain(self, address: int, byte: int) -> None: ...

    def run(
        self, clock: Clock, address: int, accesses: Sequence[tuple[int, int | None]]
    ) -> Iterator[tuple[float, float, int]]:
        """Write each register its value, or read it if that is None.

        Yields the start, the length and the value of each, and raises at the first that failed. A
        bus may have made several by the time that it yields the first.
        """
        for register, value in accesses:
            t = clock.now()
            if value is None:
                value = self.read(address, register)
            else:
                self.write(address, register, value)
            yield t, clock.now() - t, value


class FlashTimer(Protocol):
    """Writes a chip's flash register, and later its off value even if this process cannot."""

    def start(self, value: int, seconds: float, until: float) -> Sent | None:
        """Write and read back now; write off after `seconds` or at `until`, whichever is first.

        Nothing is written if `until` has passed. `read_back` is None if the read had no answer.
        """
        ...

    def finish(self) -> Sent | None:
        """Write the off value as soon as can be, and return that write. None if none was due."""
        ...

    def cancel(self) -> Sent | None:
        """Stop timing an output that is already dark. Returns the off write, if it was made."""
        ...


@dataclass(frozen=True)
class BurstStep:
    """One change in a burst: a value for the flash register, or else a level for FLEN."""

    t: float  # when it takes effect: as planned from the burst's start, or as made on the clock
    value: int | None = None
    flen: bool = False
    lights: bool = False  # it lights the LED, so it is skipped if the next step is due
    looks: bool = False  # the register is read just before it is written
    found: int | None = None  # by that read, once the step is made


class BurstPlayer(Protocol):
    """Makes the steps of one burst at their times, even if this process cannot."""

    def start(self, steps: Sequence[BurstStep]) -> float:
        """Begin, and return when the first step takes effect."""
        ...

    def made(self) -> list[BurstStep]:
        """The steps that have been made since the last call, in order."""
        ...

    def finish(self) -> list[BurstStep]:
        """Light nothing more, as soon as can be. Returns what `made` would."""
        ...


@dataclass(frozen=True)
class BackendTiming:
    """How the back end's timing bears on a flash deadline."""

    late_s: float  # how late the host may be in ending a pulse
    i2c_s: float  # the longest an I2C write with its read-back takes
    pulse_train_s: float
    pulse_exact: bool = False  # a pulse that the back end times needs no allowance for lateness
    pulse_blocks: bool = False  # nothing else can use the port during such a pulse


class Backend(Protocol):
    """An adapter, real or simulated, which gives the drivers its bus, its pins and its timing."""

    title: str
    timing: BackendTiming
    no_answer_remedy: str = NO_ANSWER_REMEDY
    i2c: I2cBus | None = None
    meter_bus: WideBus | None = None  # the same bus, as a current monitor uses it
    bus_id: str | None = None  # once open, the same in each run on this hardware; None if simulated
    lasting_device: str | None = None  # once open, `device` in a form that survives a replug
    bus_shows_loss: bool = False  # any I2C transfer does the work of `check`
    claims: Sequence[str] = ()  # names for the hardware that it has taken, or has tried to take

    def open(self) -> list[Note]:
        """Take the declared pins, with SemPulse and EN high and FLEN low. Returns remarks."""
        ...

    def opened(self) -> list[tuple[str, str]]:
        """Each device that is open now, and what it is."""
        ...

    def close(self) -> None:
        """Let go of the adapter. Never raises, and may be called when not open."""
        ...

    def check(self) -> None:
        """Raise Disconnected if the adapter has gone."""
        ...

    def line(self, chip: ChipSetup) -> PulseLine: ...

    def en(self, chip: ChipSetup) -> OutputPin: ...

    def flen(self, chip: ChipSetup) -> TimedPin: ...

    def flash_timer(self, chip: ChipSetup) -> FlashTimer | None:
        """The timer for a flash whose FLEN is tied high. None if only this process can end one.

        The first call after opening may be slow. If it fails, later ones return None.
        """
        ...

    def burst_player(self, chip: ChipSetup) -> BurstPlayer:
        """A player for one burst of this chip's flash."""
        ...

    def wire_id(self, pin: str) -> str:
        """Once open, a name for a pin or a port that is the same in each run on this hardware."""
        return f"{self.bus_id}-{pin}"

    def simulated_chip(self, name: str) -> "SimChip | None":
        """The simulated chip of this name, or None on real hardware."""
        return None

    def inject(self, fault: SimFault) -> str:
        """Apply a simulated fault, and return in words what was done, for the log."""
        raise UsageError("sim commands are refused on real hardware", "Use --bench sim.")
