"""pyftdi's and libusb's failures in the user's terms."""

import errno
import logging
import re
import shlex
import sys
from collections.abc import Generator
from contextlib import contextmanager

from pyftdi.usbtools import UsbToolsError

from ...errors import HardwareError

_ANY_FTDI = 'SUBSYSTEM=="usb", ATTR{idVendor}=="0403"'
_UDEV_RULES = (
    # ModemManager would probe the serial port that the adapter becomes whenever it is let go.
    _ANY_FTDI + ', MODE="0660", TAG+="uaccess", ENV{ID_MM_DEVICE_IGNORE}="1"',
    # On a line of its own, since udev drops a whole line whose group does not exist.
    _ANY_FTDI + ', GROUP="plugdev"',
)

# With no handler, its warnings would be written over the screen.
logging.getLogger("pyftdi").addHandler(logging.NullHandler())


@contextmanager
def explained(kind: type[HardwareError] = HardwareError) -> Generator[None]:
    try:
        yield
    except (OSError, ValueError, NotImplementedError, UsbToolsError) as error:
        raise kind(*_cause_and_remedy(error)) from None


def _cause_and_remedy(error: Exception) -> tuple[str, str]:
    text, linux = str(error), sys.platform.startswith("linux")
    # pyftdi keeps only the text of pyusb's errors.
    number = int(found[1]) if (found := re.search(r"Errno (\d+)", text)) else None
    if "No backend available" in text:
        return (
            "libusb could not be loaded",
            "Reinstall libusb-package, or install your system's libusb-1.0.",
        )
    no_driver = isinstance(error, NotImplementedError) or number == errno.ENOENT
    if no_driver and sys.platform.startswith("win"):
        return (
            "the FTDI adapter does not have a driver that libusb can use",
            "Give it libusbK with Zadig. For an FT2232H or FT4232H, choose the composite parent.",
        )
    # Only Linux has permissions on USB devices. The others deny access to one that is taken.
    if number == errno.EBUSY or (number == errno.EACCES and not linux):
        return (
            "the FTDI adapter is in use by another program",
            "Close that program, or another ledbench.",
        )
    if number in (errno.EACCES, errno.EPERM):
        return (
            "there is no permission to use the FTDI adapter",
            f"Add two udev rules with `printf '%s\\n' {shlex.join(_UDEV_RULES)} | sudo tee "
            "/etc/udev/rules.d/11-ftdi.rules`, run `sudo udevadm control --reload` and plug it in "
            "again. Over SSH, first run `sudo groupadd -f --system plugdev` and "
            "`sudo usermod -aG plugdev $USER`, and log in again.",
        )
    if number == errno.ENODEV:
        return "the FTDI adapter was unplugged", "Plug it in again."
    return f"the FTDI adapter failed ({text})", "Check its cable, and plug it in again."
