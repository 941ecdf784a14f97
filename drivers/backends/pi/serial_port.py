"""Opening a serial port that is fit for SemPulse, and finding out what it can do."""

import errno
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

import serial

from ...errors import HardwareError
from ...system import forking
from ...wire import uart
from .system import no_permission, pi_model, system_path, system_text

if sys.platform == "win32":
    FAILURES = (OSError,)
else:
    import fcntl
    import termios

    FAILURES = (OSError, termios.error)

_FREE_THE_UART = (
    "Add dtoverlay=disable-bt (Pi 5: dtoverlay=uart0-pi5) and enable_uart=1 to "
    "/boot/firmware/config.txt, remove console=serial0,115200 from /boot/firmware/cmdline.txt, "
    "reboot, and use /dev/ttyAMA0."
)


def is_ch340(device: str) -> bool:
    return any(driver.startswith("ch34") for driver in _drivers(device))


def check_port(device: str) -> None:
    name, drivers = _tty_name(device), _drivers(device)
    if "bcm2835-aux-uart" in drivers or (name == "ttyS0" and not drivers and pi_model()):
        cause = f"{device} is the mini UART, whose rate drifts and which has no second stop bit"
        raise HardwareError(cause, _FREE_THE_UART)
    consoles = {
        *system_text("sys/class/tty/console/active").split(),
        *re.findall(r"(?m)^\S+", system_text("proc/consoles")),
        *re.findall(r"\bconsole=([^,\s]+)", system_text("proc/cmdline")),
    }
    if consoles & {name, Path(device).name}:
        raise HardwareError(
            f"{device} is a console: the chip would take its text as writes",
            _FREE_THE_UART if pi_model() else "Use another port, or boot without that console=.",
        )


def off_the_header(device: str) -> str:
    """A warning for a Pi's UART that opens and sends, but not to GPIO14."""
    name = _tty_name(device)
    if pi_model() and name == "ttyAMA10":
        return f"{device} is the debug connector and not GPIO14. {_FREE_THE_UART}"
    if pi_model() and name == "ttyAMA0" == _tty_name(str(system_path("dev/serial1"))):
        return f"{device} is wired to Bluetooth and not to GPIO14. {_FREE_THE_UART}"
    return ""


def open_port(device: str) -> serial.Serial:
    check_port(device)
    # An old CH340 sends one stop bit whatever it is asked, and its driver does not tell.
    baud = uart.SLOW_BAUD if is_ch340(device) else uart.BAUD
    port = serial.Serial(None, baud, stopbits=serial.STOPBITS_TWO, write_timeout=1, exclusive=True)
    try:
        port.port = device
        port.open()
        if sys.platform != "win32":
            if not termios.tcgetattr(port.fileno())[2] & termios.CSTOPB:
                port.baudrate = uart.SLOW_BAUD
            _keep_others_out(port, True)
    except (*FAILURES, ValueError) as error:
        close_port(port)
        raise _opening_error(device, error) from None
    return port


def close_port(port: serial.Serial) -> None:
    _keep_others_out(port, False)
    with suppress(OSError):
        port.close()


def error_number(error: BaseException) -> object:
    """The errno of an error, also of termios's own, which is no OSError."""
    return getattr(error, "errno", None) or next(iter(error.args), None)


def _tty_name(device: str) -> str:
    return Path(os.path.realpath(device)).name


def _drivers(device: str) -> set[str]:
    """The drivers of a port's device and its parents, since newer kernels nest it two deeper."""
    link = system_path(f"sys/class/tty/{_tty_name(device)}/device")
    folder = Path(os.path.realpath(link))
    links = (each / "driver" for each in (folder, *folder.parents))
    return {each.readlink().name for each in links if os.path.islink(each)}


def _keep_others_out(port: serial.Serial, exclusive: bool) -> None:
    # pyserial's own lock binds only programs that ask for it too.
    if sys.platform != "win32":
        with suppress(OSError):
            (forking.keep_from_children if exclusive else forking.forget)(port.fileno())
            fcntl.ioctl(port.fileno(), termios.TIOCEXCL if exclusive else termios.TIOCNXCL)


def _opening_error(device: str, error: Exception) -> HardwareError:
    # On Windows pyserial keeps only the text of the error, and access is denied to a port in use.
    number, text = error_number(error), str(error)
    if number == errno.ENOENT or "FileNotFoundError" in text:
        remedy = f"Plug it in, or: {_FREE_THE_UART}" if pi_model() else "Plug it in, or check spif."
        return HardwareError(f"there is no serial port {device}", remedy)
    if number in (errno.EACCES, errno.EPERM):
        return no_permission(device, "dialout")
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return HardwareError(f"{device} is in use by another program", "Close that program.")
    return HardwareError(
        f"{device} is not a usable serial port ({error})",
        "Correct `spif` in the bench file, or the port after --chip.",
    )
