"""An INA current monitor on the bench's own I2C bus."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from ...profiles.bench import MeterConfig
from ..backends.base import NoAnswer, WideBus
from ..control.context import DriverContext
from ..errors import HardwareError
from ..text.units import address_text
from .base import MeterReading
from .ina_parts import INA_PARTS, InaField, ina_spec, shunt_ohms

T = TypeVar("T")
_SLOWEST = 1.1  # a conversion may take this much longer than it is listed
_PATIENCE_S = 0.5


class InaMeter:
    """Sets up and reads an INA monitor. It uses the shunt's voltage, which needs no calibration."""

    def __init__(self, config: MeterConfig, context: DriverContext) -> None:
        self.spec = ina_spec(config)
        self._name = config.kind.upper()
        self._part = INA_PARTS[config.kind]
        self._address = config.i2c_address or 0
        self._ohms = shunt_ohms(config)
        self._context = context
        self._identified = self._continuous = False
        self._began = 0.0

    def open(self) -> None:
        part = self._part
        found = tuple(self._read(field) for field, _ in part.identity)
        if maker := part.copies.get(found):
            self.spec = replace(
                self.spec,
                title=f"{maker}'s copy of the {self._name} at {self._address:#04x}",
                caution=f"the meter is {maker}'s copy of the {self._name}, which is taken to have "
                "the same scales and errors. Check one reading against another meter",
            )
        for (field, expected), value in zip(part.identity, found, strict=True):
            if value != expected and not maker:
                raise self._other_part(f"register {field.register:02X}h holds {value:04X}h")
        if part.range_register is not None:
            self._write(part.range_register, 0)
        # The INA219 has no identity, but its siblings do not keep this value.
        self._write(part.setup_register, part.averaged.setting)
        if self._read(InaField(part.setup_register, 2)) != part.averaged.setting:
            raise self._other_part("it does not keep its set-up")
        self._identified = True

    def start(self) -> float:
        if not self._identified:
            self.open()
        self._continuous = False
        # Writing the set-up drops any conversion that is under way, and clears the ready flag.
        self._write(self._part.setup_register, self._part.averaged.setting)
        self._began = self._context.clock.now()
        return self._began + self._part.averaged.seconds * _SLOWEST

    def collect(self) -> MeterReading | None:
        part, (register, bit) = self._part, self._part.ready
        asked = self._context.clock.now()
        if not self._read(InaField(register, 2)) >> bit & 1:
            if asked < self._began + _PATIENCE_S:
                return None
            self._identified = False
            cause = f"the {self._name} at {address_text(self._address)} does not finish a reading"
            raise HardwareError(cause, "Check its power, and that nothing else is using it.")
        ended = self._context.clock.now()
        fields = [(field.register, field.size) for field in (part.shunt, part.bus)]
        shunt, volts = self._on_bus(lambda bus: bus.read_several(self._address, fields))
        ma = self._ma(_number(part.shunt, shunt, signed=True))
        return MeterReading(self._began, ended, ma, _number(part.bus, volts) * part.bus_v)

    def sample(self) -> MeterReading:
        clock, (setting, seconds) = self._context.clock, self._part.continuous
        if not self._continuous:
            self._write(self._part.setup_register, setting)
            clock.sleep_until(clock.now() + seconds * _SLOWEST)
            self._continuous = True
        # The register holds the last conversion that was finished.
        began = clock.now() - 2 * seconds * _SLOWEST
        ma = self._ma(self._read(self._part.shunt, signed=True))
        return MeterReading(began, clock.now(), ma)

    def close(self) -> None:
        self._identified = False

    def _ma(self, steps: int) -> float | None:
        if abs(steps) >= self._part.full_scale:
            return None
        return steps * self._part.shunt_uv / self._ohms / 1000

    def _read(self, field: InaField, *, signed: bool = False) -> int:
        data = self._on_bus(lambda bus: bus.read_bytes(self._address, field.register, field.size))
        return _number(field, data, signed=signed)

    def _write(self, register: int, value: int) -> None:
        self._on_bus(lambda bus: bus.write_bytes(self._address, register, value.to_bytes(2, "big")))

    def _on_bus(self, transfer: Callable[[WideBus], T]) -> T:
        self._context.finish_flash_within(self._context.backend.timing.i2c_s)
        try:
            if (bus := self._context.backend.meter_bus) is None:
                raise NoAnswer(self._address)
            return transfer(bus)
        except NoAnswer:
            self._identified = False
            raise HardwareError(
                f"the {self._name} does not answer at {address_text(self._address)}",
                "Check its power, its SCL and SDA, and its address pins A0 and A1.",
            ) from None

    def _other_part(self, why: str) -> HardwareError:
        return HardwareError(
            f"the part at {address_text(self._address)} is not an {self._name}: {why}",
            "Correct the meter's kind or address in the bench file.",
        )


def _number(field: InaField, data: bytes, *, signed: bool = False) -> int:
    return int.from_bytes(data, "big", signed=signed) >> field.shift
