"""What a back end offers: a pulse line, an I2C bus and pins. Failures are HardwareErrors."""

from dataclasses import dataclass
from typing import Protocol

from ...profiles.bench import ChipSetup
from ...profiles.errors import HardwareError
from ..wire.sempulse import Train

NO_ANSWER_REMEDY = "Check its power, its EN pin and the pull-ups on SCL and SDA."


class NoAnswer(HardwareError):
    """An I2C address was not acknowledged."""

    def __init__(self, address: int, remedy: str = NO_ANSWER_REMEDY) -> None:
        super().__init__(f"nothing answers at I2C address {both_ways(address)}", remedy)


class AddressTaken(HardwareError):
    """A kernel driver owns an I2C address."""


class Disconnected(HardwareError):
    """The adapter has gone. The back end must be closed and opened again."""


def both_ways(address: int) -> str:
    """i2cdetect shows seven bits and the datasheets eight."""
    return f"{address:#04x} ({address << 1:02X}h/{address << 1 | 1:02X}h)"


@dataclass(frozen=True)
class Attempt:
    """One pulse train on the wire."""

    t: float
    train: Train
    overrun: str = ""  # empty when it landed
    harmful: bool = False  # it may have changed other registers


class Pin(Protocol):
    def set(self, high: bool) -> None: ...


class TimedPin(Pin, Protocol):
    def pulse(self, seconds: float) -> float:
        """Be high now and go low later, even if this process stalls. Returns when it began."""
        ...

    def finish(self) -> float:
        """End the pulse as soon as can be. Returns when the pin fell."""
        ...


class PulseLine(Pin, Protocol):
    def send(self, register: int, value: int) -> list[Attempt]:
        """Returns once the write is latched. If the last attempt overran, it never was."""
        ...


class I2cBus(Protocol):
    def read(self, address: int, register: int) -> int: ...

    def write(self, address: int, register: int, value: int) -> None: ...

    def read_plain(self, address: int) -> int:
        """One byte, with no register pointer before it."""
        ...

    def write_plain(self, address: int, byte: int) -> None: ...


@dataclass(frozen=True)
class Pace:
    """How the back end's timing bears on a flash deadline."""

    late_s: float  # how late the host may be in ending a pulse
    i2c_s: float  # the longest an I2C write with its read-back takes
    pulse_train_s: float
    pulse_exact: bool = False  # a timed pulse needs no allowance for lateness
    pulse_blocks: bool = False  # nothing else can use the port during a timed pulse


class Backend(Protocol):
    title: str
    pace: Pace
    no_answer_remedy: str

    def open(self) -> list[str]:
        """Take the declared pins, with SemPulse and EN high and FLEN low. Returns remarks."""
        ...

    def close(self) -> None:
        """Never raises, and may be called when not open."""
        ...

    def check(self) -> None:
        """Raise Disconnected if the adapter has gone."""
        ...

    @property
    def i2c(self) -> I2cBus | None: ...

    def line(self, chip: ChipSetup) -> PulseLine: ...

    def en(self, chip: ChipSetup) -> Pin: ...

    def flen(self, chip: ChipSetup) -> TimedPin: ...
