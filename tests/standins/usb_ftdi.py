"""A pyusb back end with emulated FTDI adapters on it. Name this module in UsbTools.BACKENDS."""

import errno
import sys
import time
from array import array
from types import SimpleNamespace

import usb.backend
from usb.core import USBError

from ledbench.drivers.config.bench_file import load_bench

from .board import Board, now
from .mpsse import Mpsse

# Product id, release number, ports
MODELS = {
    "FT232H": (0x6014, 0x0900, 1),
    "FT2232H": (0x6010, 0x0700, 2),
    "FT4232H": (0x6011, 0x0800, 4),
    "FT232R": (0x6001, 0x0600, 1),
    "FT231X": (0x6015, 0x1000, 1),
}
# The size of a packet, and how often the host asks for one.
HIGH_SPEED, FULL_SPEED = (512, 125e-6), (64, 1e-3)
backend = None


def get_backend():
    return backend


class Port:
    def __init__(self, board):
        self.mpsse = Mpsse(board, pulled_down=1 << 6)
        self.kernel_driver = True
        self.owner = None
        self.latency_s = 0.016
        self.last_packet = 0.0


class Adapter:
    """With no `serial` its EEPROM is blank. `socket` is its path of USB ports."""

    def __init__(
        self,
        board,
        model="FT232H",
        serial="FT1",
        address=2,
        socket=None,
        ids=None,
        speed=HIGH_SPEED,
        wired_port=1,
    ):
        self.model, self.serial, self.address = model, serial, address
        self.socket = (address,) if socket is None else socket
        self.vendor, self.product = ids or (0x0403, MODELS[model][0])
        self.packet, self.frame_s = speed
        self.ports = [Port(Board(load_bench("ftdi"))) for _ in range(MODELS[model][2])]
        self.ports[wired_port - 1] = Port(board)
        self.mpsse = self.ports[wired_port - 1].mpsse
        self.plugged = self.permitted = True
        self.handles = []
        self.opens = self.resets = 0
        self.transfers = []
        self.late_packet_s = 0.0  # how much later than the first packet of a transfer the rest are
        self.waited_s = 0.0  # at most, for USB's frames, the wires and the latency timer

    def unplug(self):
        with self.mpsse.board.lock:
            self.plugged, self.handles = False, []
            for port in self.ports:
                port.owner, port.kernel_driver = None, True
                port.mpsse.reset(now())

    def plug_in(self, socket=None):
        self.address += 10
        self.plugged, self.socket = True, socket or self.socket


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
        return Descriptor(
            idVendor=dev.vendor,
            idProduct=dev.product,
            bcdDevice=MODELS[dev.model][1],
            iProduct=2,
            iSerialNumber=3 if dev.serial else 0,
            bNumConfigurations=1,
            bus=1,
            address=dev.address,
            port_numbers=dev.socket or None,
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
        return Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=dev.packet)

    def open_device(self, dev):
        if not dev.permitted and sys.platform == "win32":
            raise NotImplementedError("Operation not supported or unimplemented on this platform")
        if not dev.permitted or (dev.handles and sys.platform == "win32"):
            raise _denied()
        dev.opens += 1
        dev.handles.append(handle := Handle(dev))
        return handle

    def close_device(self, dev_handle):
        adapter = dev_handle._adapter
        adapter.handles = [handle for handle in adapter.handles if handle is not dev_handle]
        for port in adapter.ports:
            if port.owner is dev_handle:
                port.owner = None

    def get_configuration(self, dev_handle):
        return 1

    def set_configuration(self, dev_handle, config_value):
        if any(port.owner or port.kernel_driver for port in dev_handle.adapter.ports):
            raise USBError("Resource busy", -6, errno.EBUSY)

    def is_kernel_driver_active(self, dev_handle, intf):
        return dev_handle.adapter.ports[intf].kernel_driver

    def detach_kernel_driver(self, dev_handle, intf):
        dev_handle.adapter.ports[intf].kernel_driver = False

    def attach_kernel_driver(self, dev_handle, intf):
        dev_handle.adapter.ports[intf].kernel_driver = True

    def claim_interface(self, dev_handle, intf):
        port = dev_handle.adapter.ports[intf]
        if port.kernel_driver or port.owner not in (None, dev_handle):
            busy = USBError("Resource busy", -6, errno.EBUSY)
            raise _denied() if sys.platform == "darwin" else busy
        port.owner = dev_handle

    def release_interface(self, dev_handle, intf):
        dev_handle.adapter.ports[intf].owner = None

    def ctrl_transfer(self, dev_handle, bmRequestType, bRequest, wValue, wIndex, data, timeout):
        adapter = dev_handle.adapter
        if bRequest == 6 and bmRequestType == 0x80:
            strings = {0: "\u0409", 2: adapter.model, 3: adapter.serial}
            text = strings[wValue & 0xFF].encode("utf-16-le")
            data[: len(text) + 2] = array("B", bytes([len(text) + 2, 3]) + text)
            return len(text) + 2
        port = adapter.ports[(wIndex & 0xFF) - 1]
        if bRequest == 0:
            port.mpsse.replies.clear()
        if bRequest == 0x09:
            port.latency_s = wValue / 1000
        if bRequest == 0x0B and not wValue >> 8:
            adapter.resets += 1
            with port.mpsse.board.lock:
                port.mpsse.reset(now())
        return 0

    def bulk_write(self, dev_handle, ep, intf, data, timeout):
        mpsse = dev_handle._adapter.ports[intf].mpsse
        with mpsse.board.lock:  # so that it is not unplugged halfway
            adapter, data, t = dev_handle.adapter, bytes(data), now()
            adapter.transfers.append(data)
            for at in range(0, len(data), adapter.packet):
                mpsse.feed(t + bool(at) * adapter.late_packet_s, data[at : at + adapter.packet])
        adapter.waited_s += adapter.frame_s + max(0.0, mpsse.t - t)
        _sleep_until(t + adapter.frame_s)
        return len(data)

    def bulk_read(self, dev_handle, ep, intf, buff, timeout):
        """A packet comes when the MPSSE says to send now, or else when the latency timer is up."""
        adapter = dev_handle.adapter
        port = adapter.ports[intf]
        replies, sends = port.mpsse.replies, port.mpsse.sends
        due = port.last_packet + port.latency_s
        if sends and sends[0] <= due:
            due = sends[0]
        else:
            adapter.waited_s += port.latency_s
        adapter.waited_s += adapter.frame_s
        _sleep_until(max(due, now() + adapter.frame_s))
        packet = array("B", b"\x32\x60")  # every packet begins with two status bytes
        with port.mpsse.board.lock:
            port.last_packet = t = now()
            while sends and sends[0] <= t:
                sends.popleft()
            while replies and replies[0][0] <= t:
                packet.append(replies.popleft()[1])
        buff[: len(packet)] = packet
        return len(packet)


def _sleep_until(t):
    if (left := t - now()) > 0:
        time.sleep(left)


def _denied():
    return USBError("Access denied (insufficient permissions)", -3, errno.EACCES)


def _within(index, count):
    if index >= count:
        raise IndexError(index)
