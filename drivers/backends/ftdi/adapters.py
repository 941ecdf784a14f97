"""Finding and claiming an adapter, and putting pyftdi's failures in the user's terms."""

import errno
import logging
import re
import sys
from collections.abc import Generator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple, cast

import libusb_package
import usb.core
import usb.util
from pyftdi.ftdi import Ftdi
from pyftdi.usbtools import UsbTools, UsbToolsError

from ....profiles.errors import HardwareError, UsageError, quoted

UDEV_RULE = 'SUBSYSTEM=="usb", ATTR{idVendor}=="0403", GROUP="plugdev", MODE="0660", TAG+="uaccess"'
_SUPPORTED = "Use an FT232H, FT2232H or FT4232H."
# By the device's release number: how many of its ports have the MPSSE that we need.
_MPSSE_PORTS = {0x0700: 2, 0x0800: 2, 0x0900: 1, 0x3100: 2, 0x3600: 2}
_REFUSED = {
    0x0600: "an FT232R has no MPSSE, and its bit-bang clock is faulty",
    0x1000: "an FT231X, like the rest of the FT-X series, has no MPSSE",
}

# With no handler, its warnings would be written over the screen.
logging.getLogger("pyftdi").addHandler(logging.NullHandler())


class Adapter(NamedTuple):
    url: str
    description: str


def list_adapters() -> list[Adapter]:
    with explained():
        _refresh()
        found = Ftdi.list_devices()
        products = cast(Any, Ftdi.PRODUCT_IDS)
        names = UsbTools.build_dev_strings("ftdi", Ftdi.VENDOR_IDS, products, found)
    return [Adapter(url, text.strip("()")) for url, text in names if url.endswith("/1")]


def claim(url: str) -> tuple[Any, int, str]:
    """The USB device, the port and the serial number, which may be empty.

    pyftdi resets a port before it finds it busy, so we claim first.
    """
    if not re.fullmatch(r"ftdi://[^/?]*/[1-4]/?", url):
        raise UsageError(f"{quoted(url)} is not an FTDI address", 'Write device = "ftdi:///1".')
    with explained():
        _refresh()
        try:
            descriptor, port = Ftdi.get_identifiers(url)
        except UsbToolsError:
            raise _not_just_one(url) from None
        device = cast(Any, UsbTools.get_device(descriptor._replace(index=None)))
        try:
            _check_model(device.bcdDevice, port)
            with suppress(NotImplementedError, usb.core.USBError):
                if device.is_kernel_driver_active(port - 1):
                    device.detach_kernel_driver(port - 1)
            cast(Any, usb.util).claim_interface(device, port - 1)
        except BaseException:
            release(device)
            raise
    return device, port, descriptor.sn or ""


def release(device: Any) -> None:
    with suppress(OSError, ValueError):
        UsbTools.release_device(device)


@contextmanager
def explained(kind: type[HardwareError] = HardwareError) -> Generator[None]:
    try:
        yield
    except (OSError, ValueError, NotImplementedError, UsbToolsError) as error:
        raise kind(*_cause_and_remedy(error)) from None


def _cause_and_remedy(error: Exception) -> tuple[str, str]:
    text = str(error)
    # pyftdi keeps only the text of pyusb's errors.
    number = int(found[1]) if (found := re.search(r"Errno (\d+)", text)) else None
    if "No backend available" in text:
        return (
            "libusb could not be loaded",
            "Reinstall libusb-package, or install your system's libusb-1.0.",
        )
    if (
        "langid" in text
        or number in (errno.EACCES, errno.EPERM)
        or isinstance(error, NotImplementedError)
    ):
        return "there is no permission to use the FTDI adapter", _permission_remedy()
    if number == errno.EBUSY:
        return (
            "the FTDI adapter is in use by another program",
            "Close that program, or another ledbench.",
        )
    if number == errno.ENODEV:
        return "the FTDI adapter was unplugged", "Plug it in again."
    return f"the FTDI adapter failed ({text})", "Check its cable, and plug it in again."


def _permission_remedy() -> str:
    if sys.platform == "win32":
        return "Give the adapter the libusbK driver with Zadig."
    return (
        f"Put this udev rule in /etc/udev/rules.d/11-ftdi.rules: {UDEV_RULE} "
        "Then join the group plugdev, run `sudo udevadm control --reload` and plug it in again."
    )


def _refresh() -> None:
    libusb_package.get_libusb1_backend()  # pyusb keeps it, and hands it to pyftdi
    UsbTools.flush_cache()


def _not_just_one(url: str) -> HardwareError:
    adapters = list_adapters()
    if not adapters:
        return HardwareError("no FTDI adapter is plugged in", f"Check its cable. {_SUPPORTED}")
    choices = ", ".join(f"{adapter.url} ({adapter.description})" for adapter in adapters)
    return HardwareError(
        f"{url} does not name exactly one FTDI adapter",
        f"Set device in the bench file to one of: {choices}.",
    )


def _check_model(release_number: int, port: int) -> None:
    if release_number not in _MPSSE_PORTS:
        name = Ftdi.DEVICE_NAMES.get(release_number, "unknown").upper()
        cause = _REFUSED.get(
            release_number, f"this adapter ({name}) lacks the MPSSE that is needed"
        )
        raise HardwareError(cause, _SUPPORTED)
    if port > _MPSSE_PORTS[release_number]:
        raise HardwareError(f"port {port} of this adapter has no MPSSE", "End the address with /1.")
