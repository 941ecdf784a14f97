"""SemPulse from a serial port, timed by its hardware."""

import errno
import os
import re
import sys
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path

import serial

from ....profiles.errors import HardwareError
from ... import forking
from ...clock import Clock
from ...wire import uart
from ...wire.sempulse import Train
from ..base import Attempt, Disconnected, LineTraits
from .system import no_permission, system_text

if sys.platform == "win32":
    _FAILURES = (OSError,)
else:
    import fcntl
    import termios

    _FAILURES = (OSError, termios.error)

_QUIET_S = 0.012  # a bus reset, after opening and between writes
_HOLD_S = 0.001
_FREE_THE_UART = (
    "Add dtoverlay=disable-bt (Pi 5: dtoverlay=uart0-pi5) and enable_uart=1 to "
    "/boot/firmware/config.txt, remove console=serial0,115200 from /boot/firmware/cmdline.txt, "
    "reboot, and use /dev/ttyAMA0."
)


def check_port(device: str) -> None:
    name = Path(os.path.realpath(device)).name
    if name == "ttyS0":
        cause = f"{device} is the mini UART, whose rate drifts and which has no second stop bit"
        raise HardwareError(cause, _FREE_THE_UART)
    consoles = {
        *system_text("sys/class/tty/console/active").split(),
        *re.findall(r"(?m)^\S+", system_text("proc/consoles")),
        *re.findall(r"\bconsole=([^,\s]+)", system_text("proc/cmdline")),
    }
    if consoles & {name, Path(device).name}:
        raise HardwareError(
            f"{device} is a console: the chip would take its text as writes", _FREE_THE_UART
        )


class UartLine:
    traits = LineTraits(gap_s=_QUIET_S - _HOLD_S)

    def __init__(self, device: str, clock: Clock) -> None:
        check_port(device)
        self._device = device
        self._clock = clock
        try:
            self._port = serial.Serial(
                device, uart.BAUD, stopbits=serial.STOPBITS_TWO, write_timeout=1, exclusive=True
            )
        except (OSError, ValueError) as error:
            raise _opening_error(device, error) from None
        self._keep_others_out(True)
        self._quiet_at = clock.now() + _QUIET_S

    def close(self) -> None:
        self._keep_others_out(False)
        with suppress(OSError):
            self._port.close()

    def check(self) -> None:
        with self._in_use():
            _ = self._port.in_waiting

    def set(self, high: bool) -> None:
        with self._in_use():
            self._port.break_condition = not high
        self._quiet_at = self._clock.now() + _QUIET_S

    def send(self, register: int, value: int) -> list[Attempt]:
        data = uart.encode(register, value)
        self._clock.sleep_until(self._quiet_at)
        start = self._clock.now()
        with self._in_use():
            self._port.write(data)
            self._port.flush()
        # A USB adapter can report the drain before the last byte has left it.
        sent = max(self._clock.now(), start + len(data) * uart.BITS_A_BYTE / uart.BAUD)
        self._clock.sleep_until(sent + _HOLD_S)
        self._quiet_at = sent + _QUIET_S
        return [Attempt(start, Train(baud=uart.BAUD))]

    @contextmanager
    def _in_use(self) -> Generator[None]:
        try:
            yield
        except _FAILURES as error:
            raise Disconnected(f"{self._device} has gone ({error})", "Plug it in again.") from None

    def _keep_others_out(self, exclusive: bool) -> None:
        # pyserial's own lock binds only programs that ask for it too.
        if sys.platform != "win32":
            with suppress(OSError):
                (forking.keep_from_children if exclusive else forking.forget)(self._port.fileno())
                fcntl.ioctl(
                    self._port.fileno(), termios.TIOCEXCL if exclusive else termios.TIOCNXCL
                )


def _opening_error(device: str, error: Exception) -> HardwareError:
    number = getattr(error, "errno", None)
    if number == errno.ENOENT:
        return HardwareError(
            f"there is no serial port {device}", f"Plug it in, or on a Pi: {_FREE_THE_UART}"
        )
    if number in (errno.EACCES, errno.EPERM):
        return no_permission(device, "dialout")
    if number in (errno.EBUSY, errno.EAGAIN):
        return HardwareError(f"{device} is in use by another program", "Close that program.")
    return HardwareError(f"{device} is not a usable serial port ({error})", "Check spif.")
