"""A Linux I2C bus through smbus2. The LED drivers need only the byte calls of SMBus."""

import errno
import os
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from ...errors import HardwareError
from ...text.units import address_text
from ..base import AddressTaken, Disconnected, I2cBus, NoAnswer, NotProbed, WideBus
from .system import no_permission, system_path, system_text

T = TypeVar("T")
_NACKS = (121, errno.ENXIO, errno.EIO, errno.ENODEV)
# Display and motherboard buses, where 0x37 controls a monitor or selects a memory module's page.
_NOT_A_BENCH = re.compile(
    r"(?i)^SMBus (?!stub)|i801|piix4|i915|gmbus|nvidia|nvkm|radeon|amdgpu"
    r"|\bAUX\b|DDC|DPMST|HDMI|fef0[49]500|107d5082[08]0|7e805000"
)


class LinuxI2c(I2cBus, WideBus):
    """An open /dev/i2c bus. On a display or motherboard bus, it uses only declared addresses."""

    def __init__(self, device: str, declared: Collection[int]) -> None:
        try:
            from smbus2 import SMBus
        except ImportError:
            remedy = "Leave `device` out, or use an FTDI adapter."
            raise HardwareError("an I2C bus needs Linux and smbus2", remedy) from None
        self._device = device
        self.number = _bus_number(device)
        name = system_text(f"sys/class/i2c-dev/i2c-{self.number}/name")
        self._only = declared if _NOT_A_BENCH.search(name) else None
        if self._only is not None and not declared:
            raise HardwareError(
                f"{device} is a display or motherboard bus ({name}), where probing can do harm",
                "Name the right bus, or declare the chip in the bench file.",
            )
        self._bus = SMBus()
        try:
            self._bus.open(device)
        except OSError as error:
            self.close()
            raise _opening_error(device, error) from None

    def close(self) -> None:
        with suppress(OSError):
            self._bus.close()

    def read(self, address: int, register: int) -> int:
        return self._transfer(address, lambda: self._bus.read_byte_data(address, register))

    def write(self, address: int, register: int, value: int) -> None:
        # smbus2 would silently cut a value to eight bits; bytes() refuses it.
        register, value = bytes([register, value])
        self._transfer(address, lambda: self._bus.write_byte_data(address, register, value))

    def read_bytes(self, address: int, register: int, count: int) -> bytes:
        if count != 2:
            read = self._bus.read_i2c_block_data
            return bytes(self._transfer(address, lambda: read(address, register, count)))
        # More adapters have the word calls than the block calls. A word's low byte goes first.
        word = self._transfer(address, lambda: self._bus.read_word_data(address, register))
        return word.to_bytes(2, "little")

    def write_bytes(self, address: int, register: int, data: bytes) -> None:
        low, high = data
        word = high << 8 | low
        self._transfer(address, lambda: self._bus.write_word_data(address, register, word))

    def read_plain(self, address: int) -> int:
        return self._transfer(address, lambda: self._bus.read_byte(address))

    def write_plain(self, address: int, byte: int) -> None:
        self._transfer(address, lambda: self._bus.write_byte(address, byte))

    def _transfer(self, address: int, action: Callable[[], T]) -> T:
        if self._only is not None and address not in self._only:
            raise NotProbed(address)
        try:
            return action()
        except OSError as error:
            raise self._transfer_error(address, error) from None

    def _transfer_error(self, address: int, error: OSError) -> HardwareError:
        if error.errno == errno.ENODEV and not os.path.exists(self._device):
            return Disconnected(f"{self._device} has gone", "Plug its adapter in again.")
        if error.errno in _NACKS:
            return NoAnswer(address)
        if error.errno == errno.EBUSY:
            client = f"{self.number}-{address:04x}"
            folder = system_path(f"sys/bus/i2c/devices/{client}")
            if (link := folder / "driver").is_symlink():
                name = link.readlink().name
            else:
                name = system_text(f"sys/bus/i2c/devices/{client}/name")
            return AddressTaken(
                f"the kernel driver {name or '(unnamed)'} owns I2C address {address_text(address)}",
                f"Remove its overlay, or write {client} to {folder}/driver/unbind.",
            )
        if error.errno in (errno.ETIMEDOUT, errno.EAGAIN):  # the latter is lost arbitration
            remedy = "Look for a short or an unpowered part on SCL and SDA."
            return HardwareError(f"the I2C bus {self._device} is stuck", remedy)
        cause = f"{self._device} failed: {error.strerror}"
        return HardwareError(cause, "Check the bus and its wiring.")


def _bus_number(device: str) -> str:
    with suppress(OSError):
        if Path(device).is_char_device():
            return str(os.minor(os.stat(device).st_rdev))
    return device.rpartition("-")[2]


def _opening_error(device: str, error: OSError) -> HardwareError:
    if error.errno == errno.ENOENT:
        number = device.rpartition("-")[2]
        if system_path(f"sys/bus/i2c/devices/i2c-{number}").exists():
            return HardwareError(
                f"there is no {device}, because the module i2c-dev is not loaded",
                "Run `sudo modprobe i2c-dev`, and add i2c-dev to /etc/modules.",
            )
        return HardwareError(
            f"the I2C bus {device} is not enabled",
            "On a Pi, run `sudo raspi-config nonint do_i2c 0`. That puts dtparam=i2c_arm=on in "
            "/boot/firmware/config.txt, and loads i2c-dev too. Elsewhere, check `device`.",
        )
    if error.errno in (errno.EACCES, errno.EPERM):
        return no_permission(device, "i2c")
    cause = f"{device} is not a usable I2C bus: {error.strerror}"
    return HardwareError(cause, "Correct `device` in the bench file.")
