"""Finding the adapter at an address, giving each adapter an address, and claiming one."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple, cast

import usb.core
import usb.util

from ...errors import HardwareError
from .address import FtdiAddress, parse_address
from .devices import Device, find_devices, release
from .errors import explained

_SUPPORTED = "Use an FT232H, FT2232H or FT4232H."
_REFUSED = {
    0x0600: "an FT232R has no MPSSE, and its bit-bang clock is faulty",
    0x1000: "an FT231X, like the rest of the FT-X series, has no MPSSE",
}


class Listed(NamedTuple):
    url: str
    description: str
    by_default: bool  # whether ftdi:///1 may mean it


class Claimed(NamedTuple):
    device: Any
    port: int
    serial: str
    url: str  # as it is listed
    lasting_url: str  # for a bench file, and for finding it again after a replug
    warnings: list[str]


def list_adapters(url: str = "ftdi:///1") -> list[Listed]:
    """Each port that we could use. `url` may add a vendor to those that are looked for."""
    return _listed([device for device in find_devices(parse_address(url)) if device.ports])


def claim(url: str, tried: list[str]) -> Claimed:
    """Claim the port at `url`. This precedes pyftdi, which resets a port before finding it busy.

    `tried` gets the port's place on the USB, even if it is busy.
    """
    address = parse_address(url)
    devices = find_devices(address)
    chosen, port = _choose(url, address, devices), address.port
    tried[:] = [f"usb-{chosen.usb.bus}-{chosen.usb.address}-{port}"]
    try:
        with explained():
            with suppress(NotImplementedError, usb.core.USBError):
                if chosen.usb.is_kernel_driver_active(port - 1):
                    chosen.usb.detach_kernel_driver(port - 1)
            cast(Any, usb.util).claim_interface(chosen.usb, port - 1)
    except BaseException:
        release(chosen.usb)
        raise
    listed = lasting = _url(chosen, devices, port)
    if not (_has_own_serial(chosen, devices) or address.usb_path):
        # While it is the only one of its kind, it may move to any USB socket.
        alone = sum(device.kind == chosen.kind for device in devices) == 1
        lasting = f"ftdi://{chosen.kind}/{port}" if alone else listed
    warnings: list[str] = []
    if address.bus_address and lasting != url:
        warnings = [f'{url} changes at each replug; write device = "{lasting}" instead']
    return Claimed(chosen.usb, port, chosen.serial, listed, lasting, warnings)


def _choose(url: str, address: FtdiAddress, devices: Sequence[Device]) -> Device:
    named = [device for device in devices if _fits(device, address)]
    usable = [device for device in named if device.ports]
    if not usable and named and not address.serial:
        raise _no_mpsse(named[0])
    matches = [device for device in usable if device.ports >= address.port]
    if usable and not matches:
        cause = f"port {address.port} of this adapter has no MPSSE"
        raise HardwareError(cause, "End the address with /1.")
    cause = f"{url} does not name exactly one FTDI adapter"
    if address.serial:
        if with_serial := [device for device in matches if device.serial == address.serial]:
            matches = with_serial
        elif address.index is None or (address.index > 1 and len(matches) < 2):
            matches = [device for device in matches if device.error][:1]  # it may be that one
        elif len(matches) > 1:
            cause = f"{url} counts adapters, in an order that could mean any of them"
    if len(matches) == 1:
        if matches[0].error:
            raise matches[0].error
        return matches[0]
    if not (choices := _listed([device for device in devices if device.ports])):
        if named:
            raise _no_mpsse(named[0])
        raise HardwareError("no FTDI adapter is plugged in", f"Check its cable. {_SUPPORTED}")
    listing = ", ".join(f"{choice.url} ({choice.description})" for choice in choices)
    raise HardwareError(
        cause if matches else f"no FTDI adapter is at {url}",
        f"Set device in the bench file, or give --bench, to one of: {listing}.",
    )


def _fits(device: Device, address: FtdiAddress) -> bool:
    """Whether a device fits an address. A product with its own ids fits only if it is named."""
    each = device.usb  # with other ids than FTDI's, it may be a JTAG probe or the like
    return (
        address.vendor in (None, each.idVendor)
        and (address.product == each.idProduct if address.product else device.has_stock_ids)
        and address.usb_path in ("", device.usb_path)
        and address.bus_address in (None, (each.bus, each.address))
    )


def _no_mpsse(device: Device) -> HardwareError:
    cause = f"this adapter ({device.model}) lacks the MPSSE that is needed"
    return HardwareError(_REFUSED.get(device.usb.bcdDevice, cause), _SUPPORTED)


def _has_own_serial(device: Device, devices: Sequence[Device]) -> bool:
    """Whether a device has a usable, unique serial. A blank or a copied EEPROM gives it none."""
    twins = sum((other.kind, other.serial) == (device.kind, device.serial) for other in devices)
    return twins == 1 and bool(re.fullmatch(r"[\w.-]+", device.serial, re.ASCII))


def _url(device: Device, devices: Sequence[Device], port: int) -> str:
    if _has_own_serial(device, devices):
        return f"ftdi://{device.kind}:{device.serial}/{port}"
    if device.usb_path:
        return f"ftdi://{device.kind}@{device.usb_path}/{port}"
    return f"ftdi://{device.kind}:{device.usb.bus:x}:{device.usb.address:x}/{port}"


def _listed(devices: Sequence[Device]) -> list[Listed]:
    listed: list[Listed] = []
    for device in devices:
        for port in range(1, device.ports + 1):
            words = [device.product_text or device.model]
            words += [f"port {port}"] if device.ports > 1 else []
            if device.error:
                words.append(device.error.cause)
            elif not _has_own_serial(device, devices):
                words.append("by its USB socket" if device.usb_path else "until it is replugged")
            url = _url(device, devices, port)
            listed.append(Listed(url, ", ".join(words), device.has_stock_ids))
    return listed
