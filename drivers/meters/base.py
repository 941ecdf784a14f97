"""What a meter offers. No call but `open` waits for it, and failures are HardwareErrors."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol


class MeterReading(NamedTuple):
    """The average current over some span between `began` and `ended`."""

    began: float
    ended: float
    ma: float | None  # None in overload
    volts: float | None = None


@dataclass(frozen=True)
class MeterSpec:
    """A meter's name and its worst errors."""

    title: str
    range_ma: float
    offset_ma: float  # the same in every reading, so a difference is free of it
    noise_ma: float
    gain_error: float  # a fraction of the reading
    sample_noise_ma: float | None = None  # None if it is too slow to follow a fade
    on_bus: bool = False  # it shares the chips' I2C bus
    simulated: bool = False
    caution: str = ""  # why its readings may be wrong, as was found when it was opened

    def error_ma(self, ma: float) -> float:
        return self.offset_ma + self.noise_ma + abs(ma) * self.gain_error


class Meter(Protocol):
    """Reads one current, in two steps so that nothing waits for the conversion."""

    @property
    def spec(self) -> MeterSpec:
        """The meter's name and errors, which may change when it is opened."""
        ...

    def open(self) -> None:
        """Identify the meter and fix its range. `start` does so too, if it has to."""
        ...

    def start(self) -> float:
        """Begin a fresh reading, with no earlier current in it. Returns when it should be ready."""
        ...

    def collect(self) -> MeterReading | None:
        """The reading that was begun last, or None while it is not ready."""
        ...

    def sample(self) -> MeterReading:
        """A quick and noisy reading, for following a fade. Only with `sample_noise_ma`."""
        ...

    def close(self) -> None:
        """Let go of the meter. Never raises."""
        ...
