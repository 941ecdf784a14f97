"""A Raspberry Pi, or any computer with a serial port. Only what the bench uses is opened."""

import os

from ....profiles.bench import BenchConfig, ChipSetup
from ...config.pins import is_serial, pi_warnings, pin_number
from ...errors import HardwareError
from ...events import Note, warning
from ...system.clock import Clock
from ..base import Backend, BackendTiming, Disconnected, PulseLine
from .burst import HelperBurst
from .flash_timer import FlashHelper
from .gpio import GpioFlen, GpioHelper, GpioLine, GpioPin
from .i2c import LinuxI2c
from .serial_port import off_the_header
from .system import pi_model
from .uart_line import UartLine


class PiBackend(Backend):
    """A back end made of a Linux I2C bus, serial ports and the helper processes for GPIO."""

    def __init__(self, config: BenchConfig, clock: Clock) -> None:
        self._config = config
        self._clock = clock
        self._setups = list(config.setups().values())
        self.title = " ".join(filter(None, [pi_model(), config.device])) or "serial and GPIO"
        # Each of a GPIO write's 8 tries ends with a 12 ms bus reset, and takes 6 ms on a Pi 5.
        train_s = 0.16 if any(setup.on_gpio for setup in self._setups) else 0.04
        self._i2c: LinuxI2c | None = None
        self.timing = BackendTiming(late_s=0.025, i2c_s=0.005, pulse_train_s=train_s)
        self.lasting_device = config.device
        self.helper: GpioHelper | None = None
        self.flash_helper: FlashHelper | None = None
        self._tried_flash_helper = False
        self._uarts: dict[str, UartLine] = {}
        self._pins = [pin for setup in self._setups for pin in setup.pins().items()]
        wires = (config.device, *(pin for _, pin in self._pins))
        self.claims = [self.wire_id(wire) for wire in wires if wire]

    def wire_id(self, pin: str) -> str:
        return os.path.realpath(pin) if os.path.isabs(pin) else pin

    def open(self) -> list[Note]:
        try:
            remarks = self._open_bus()
            for chip in self._config.chips.values():
                if chip.spif and is_serial(chip.spif):
                    resets = chip.on_open == "reset"
                    self._uarts[chip.spif] = UartLine(chip.spif, self._clock, needs_break=resets)
            if lines := [(role, pin_number(pin)) for role, pin in self._pins if not is_serial(pin)]:
                high = [line for role, line in lines if role != "flen"]
                self.helper = GpioHelper(high, [line for role, line in lines if role == "flen"])
        except HardwareError:
            self.close()
            raise
        warnings = [*pi_warnings(self._pins), *filter(None, map(off_the_header, self._uarts))]
        notes = [Note(0, remark, code="no-bus") for remark in remarks]
        return [*notes, *(warning(0, "wiring", message) for message in warnings)]

    def opened(self) -> list[tuple[str, str]]:
        found = [(device, "serial port") for device in self._uarts]
        if self._i2c and self._config.device:
            found.insert(0, (self._config.device, "I2C bus"))
        if self.helper:
            lines = ", ".join(pin for _, pin in self._pins if not is_serial(pin))
            found.append((lines, "GPIO lines"))
        where = f" of a {model}" if (model := pi_model()) else ""
        return [(device, f"{what}{where}") for device, what in found]

    def close(self) -> None:
        for part in (self.flash_helper, self.helper, self._i2c, *self._uarts.values()):
            if part:
                part.close()
        self.i2c = self.meter_bus = self._i2c = None
        self.helper, self._uarts = None, {}
        self.flash_helper, self._tried_flash_helper = None, False

    def check(self) -> None:
        for part in (self.flash_helper, self.helper, *self._uarts.values()):
            if part:
                part.check()

    def line(self, chip: ChipSetup) -> PulseLine:
        pin = chip.config.spif or ""
        if chip.on_gpio:
            return GpioLine(self._need_helper(), pin_number(pin), chip, self._clock)
        if pin not in self._uarts:
            raise Disconnected(f"{pin} is not open", "Plug it in again.")
        return self._uarts[pin]

    def en(self, chip: ChipSetup) -> GpioPin:
        return GpioPin(self._need_helper(), pin_number(chip.config.en or ""))

    def flen(self, chip: ChipSetup) -> GpioFlen:
        return GpioFlen(self._need_helper(), pin_number(chip.config.flen or ""), self._clock)

    def flash_timer(self, chip: ChipSetup) -> FlashHelper | None:
        if self._i2c and self._config.device and not self._tried_flash_helper:
            self._tried_flash_helper = True
            self.flash_helper = FlashHelper(self._config.device, chip, self._clock)
        return self.flash_helper

    def burst_player(self, chip: ChipSetup) -> HelperBurst:
        if (writer := self.flash_timer(chip)) is None:
            cause = "a burst needs the flash helper, which did not start"
            raise HardwareError(cause, "Use single flashes, and see `ledbench doctor`.")
        return HelperBurst(
            chip, self._clock, writer, self._need_helper() if chip.config.flen else None
        )

    def _need_helper(self) -> GpioHelper:
        if self.helper is None:
            remedy = "Wait a second: ledbench opens them again."
            raise Disconnected("the GPIO lines are not open", remedy)
        return self.helper

    def _open_bus(self) -> list[str]:
        if not self._config.device:
            return []
        declared = [setup.profile.i2c.address for setup in self._setups if setup.profile.i2c]
        meters = (setup.config.meter for setup in self._setups)
        monitors = [address for meter in meters if meter and (address := meter.i2c_address)]
        try:
            self._i2c = LinuxI2c(self._config.device, [*declared, *monitors])
            self.i2c = self.meter_bus = self._i2c
            self.bus_id = f"i2c-{self._i2c.number}"
        except HardwareError as error:
            if declared or not (self._config.i2c_optional and self._setups):
                raise
            self.title = pi_model() or "serial and GPIO"
            return [f"going on without I2C: {error.cause}"]
        return []
