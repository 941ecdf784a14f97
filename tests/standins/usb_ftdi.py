"""A pyusb back end with emulated FTDI adapters on it. Name this module in UsbTools.BACKENDS."""

import errno
import time
from array import array
from types import SimpleNamespace

import usb.backend
from usb.core import USBError

from .board import now
from .mpsse import Mpsse

# Product id, release number, ports
MODELS = {
    "FT232H": (0x6014, 0x0900, 1),
    "FT2232H": (0x6010, 0x0700, 2),
    "FT4232H": (0x6011, 0x0800, 4),
    "FT232R": (0x6001, 0x0600, 1),
    "FT231X": (0x6015, 0x1000, 1),
}
PACKET = 512
backend = None


def get_backend():
    return backend


class Adapter:
    def __init__(self, board, model="FT232H", serial="FT1", address=2):
        self.model, self.serial, self.address = model, serial, address
        self.mpsse = Mpsse(board, pulled_down=1 << 6)
        self.plugged = self.permitted = self.kernel_driver = True
        self.owner = None
        self.resets = 0
        self.transfers = []
        self.late_packet_s = 0.0

    def unplug(self):
        with self.mpsse.board.lock:
            self.plugged, self.owner = False, None
            self.mpsse.reset(now())

    def plug_in(self):
        self.address += 1
        self.plugged = self.kernel_driver = True


class Handle:
    def __init__(self, adapter):
        self._adapter, self._address = adapter, adapter.address

    @property
    def adapter(self):
        if not self._adapter.plugged or self._adapter.address != self._address:
            raise USBError("No such device (it may have been disconnected)", -4, errno.ENODEV)
        return self._adapter


class Descriptor(SimpleNamespace):
    def __getattr__(self, _name):
        return 0


class Usb(usb.backend.IBackend):
    def __init__(self, *adapters):
        self.adapters = list(adapters)

    def enumerate_devices(self):
        return [adapter for adapter in self.adapters if adapter.plugged]

    def get_device_descriptor(self, dev):
        product, release, _ = MODELS[dev.model]
        return Descriptor(
            idVendor=0x0403,
            idProduct=product,
            bcdDevice=release,
            iProduct=2,
            iSerialNumber=3,
            bNumConfigurations=1,
            bus=1,
            address=dev.address,
            port_numbers=None,
        )

    def get_configuration_descriptor(self, dev, config):
        _within(config, 1)
        return Descriptor(bNumInterfaces=MODELS[dev.model][2], bConfigurationValue=1)

    def get_interface_descriptor(self, dev, intf, alt, config):
        _within(intf, MODELS[dev.model][2])
        _within(alt, 1)
        return Descriptor(bInterfaceNumber=intf, bNumEndpoints=2)

    def get_endpoint_descriptor(self, dev, ep, intf, alt, config):
        _within(ep, 2)
        address = (0x81, 0x02)[ep] + 2 * intf
        return Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=PACKET)

    def open_device(self, dev):
        if not dev.permitted:
            raise USBError("Access denied (insufficient permissions)", -3, errno.EACCES)
        return Handle(dev)

    def close_device(self, dev_handle):
        if dev_handle._adapter.owner is dev_handle:
            dev_handle._adapter.owner = None

    def get_configuration(self, dev_handle):
        return 1

    def set_configuration(self, dev_handle, config_value):
        if dev_handle.adapter.owner or dev_handle.adapter.kernel_driver:
            raise USBError("Resource busy", -6, errno.EBUSY)

    def is_kernel_driver_active(self, dev_handle, intf):
        return dev_handle.adapter.kernel_driver

    def detach_kernel_driver(self, dev_handle, intf):
        dev_handle.adapter.kernel_driver = False

    def attach_kernel_driver(self, dev_handle, intf):
        dev_handle.adapter.kernel_driver = True

    def claim_interface(self, dev_handle, intf):
        adapter = dev_handle.adapter
        if adapter.kernel_driver or adapter.owner not in (None, dev_handle):
            raise USBError("Resource busy", -6, errno.EBUSY)
        adapter.owner = dev_handle

    def release_interface(self, dev_handle, intf):
        dev_handle.adapter.owner = None

    def ctrl_transfer(self, dev_handle, bmRequestType, bRequest, wValue, wIndex, data, timeout):
        adapter = dev_handle.adapter
        if bRequest == 6 and bmRequestType == 0x80:
            strings = {0: "\u0409", 2: adapter.model, 3: adapter.serial}
            text = strings[wValue & 0xFF].encode("utf-16-le")
            data[: len(text) + 2] = array("B", bytes([len(text) + 2, 3]) + text)
            return len(text) + 2
        if bRequest == 0:
            adapter.mpsse.replies.clear()
        if bRequest == 0x0B and not wValue >> 8:
            adapter.resets += 1
            with adapter.mpsse.board.lock:
                adapter.mpsse.reset(now())
        return 0

    def bulk_write(self, dev_handle, ep, intf, data, timeout):
        with dev_handle._adapter.mpsse.board.lock:  # so that it is not unplugged halfway
            adapter, data, t = dev_handle.adapter, bytes(data), now()
            adapter.transfers.append(data)
            for number, at in enumerate(range(0, len(data), PACKET)):
                adapter.mpsse.feed(t + number * adapter.late_packet_s, data[at : at + PACKET])
        return len(data)

    def bulk_read(self, dev_handle, ep, intf, buff, timeout):
        replies = dev_handle.adapter.mpsse.replies
        if replies and (wait := replies[0][0] - now()) > 0:
            time.sleep(min(wait, 0.016))  # the latency timer
        packet = array("B", b"\x32\x60")  # every packet begins with two status bytes
        while replies and replies[0][0] <= now():
            packet.append(replies.popleft()[1])
        buff[: len(packet)] = packet
        return len(packet)


def _within(index, count):
    if index >= count:
        raise IndexError(index)
