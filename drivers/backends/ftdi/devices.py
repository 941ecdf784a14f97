"""The FTDI devices on the USB.

pyftdi's own search opens every one, fails if one cannot be opened, and counts an index in an order
that changes from run to run. So we look for ourselves.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, cast

import libusb_package
import usb.core
import usb.util
from pyftdi.ftdi import Ftdi
from pyftdi.usbtools import UsbTools

from ...errors import HardwareError
from .address import FTDI_VENDOR, PRODUCTS, FtdiAddress
from .errors import explained

# By the device's release number: how many of its ports have the MPSSE that we need.
_MPSSE_PORTS = {0x0700: 2, 0x0800: 2, 0x0900: 1, 0x3100: 2, 0x3600: 2}
_PRODUCT_NAMES = {
    0x6010: "2232",
    0x6011: "4232",
    0x6014: "232h",
    0x6043: "4232hp",
    0x6048: "4232ha",
}
_usb_util = cast(Any, usb.util)


@dataclass
class Device:
    """One FTDI device on the USB, as far as it could be read."""

    usb: Any
    serial: str = ""
    product_text: str = ""
    error: HardwareError | None = None  # why its texts could not be read

    @property
    def ports(self) -> int:
        return _MPSSE_PORTS.get(self.usb.bcdDevice, 0)

    @property
    def model(self) -> str:
        return Ftdi.DEVICE_NAMES.get(self.usb.bcdDevice, "unknown").upper()

    @property
    def usb_path(self) -> str:
        numbers = self.usb.port_numbers
        return f"{self.usb.bus}-{'.'.join(map(str, numbers))}" if numbers else ""

    @property
    def has_stock_ids(self) -> bool:
        return self.usb.idVendor == FTDI_VENDOR and self.usb.idProduct in PRODUCTS.values()

    @property
    def kind(self) -> str:
        if self.has_stock_ids and self.usb.idProduct in _PRODUCT_NAMES:
            return f"ftdi:{_PRODUCT_NAMES[self.usb.idProduct]}"
        return f"{self.usb.idVendor:#x}:{self.usb.idProduct:#x}"


def release(device: Any) -> None:
    with suppress(OSError, ValueError):
        _usb_util.dispose_resources(device)


def find_devices(address: FtdiAddress) -> list[Device]:
    """The FTDI devices on the USB. Only those with an MPSSE are opened."""
    found: dict[object, Device] = {}
    with explained():
        libusb_package.get_libusb1_backend()  # pyusb keeps it, and hands it to pyftdi
        for each in cast(Any, usb.core).find(find_all=True, backend=UsbTools.find_backend()):
            if each.idVendor in (FTDI_VENDOR, address.vendor):
                # Windows may show each port as a device, beside the one that has them all.
                place = (each.bus, each.address) if each.address is not None else id(each)
                if place not in found or _interfaces(each) > _interfaces(found[place].usb):
                    found[place] = Device(each)
    for device in found.values():
        if device.ports:  # so that a console cable needs no permission
            _read_texts(device)
    return sorted(found.values(), key=lambda device: (device.kind, device.serial, device.usb_path))


def _interfaces(device: Any) -> int:
    return max(configuration.bNumInterfaces for configuration in device)


def _read_texts(device: Device) -> None:
    each = device.usb
    try:
        with explained(), suppress(UnicodeDecodeError):
            # Asked for here, because pyusb hides why it could not get them.
            for language in _usb_util.get_langids(each)[:1]:
                device.product_text = _usb_util.get_string(each, each.iProduct, language) or ""
                device.serial = _usb_util.get_string(each, each.iSerialNumber, language) or ""
    except HardwareError as error:
        device.error = error
    finally:
        release(each)
