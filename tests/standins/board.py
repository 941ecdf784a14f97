"""A board of simulated chips that knows nothing but timed pin edges and I2C bytes."""

import threading
import time
from itertools import pairwise

from ledbench.drivers.backends.sim.chip import SimChip
from ledbench.drivers.chips.outputs import outputs_at

now = time.perf_counter


class Board:
    def __init__(self, config):
        self.faults = []
        self.chips = {name: SimChip(s, self.faults.append) for name, s in config.setups().items()}
        self.pins = {
            pin: (self.chips[name], role)
            for name, setup in config.setups().items()
            for role, pin in setup.pins().items()
        }
        self.devices = {
            chip.setup.profile.i2c.address: RegisterDevice(chip)
            for chip in self.chips.values()
            if chip.setup.profile.i2c
        }
        self._register_devices = list(self.devices.values())
        self.addressed = set()
        self.edges = []
        self.collect = lambda: None  # fetches edges that another process made
        self.lock = threading.RLock()
        self._applied = 0

    def edge(self, t, pin, high):
        self.edges.append((t, pin, high))

    def forget_after(self, t):
        """What an adapter had queued for later than this never happens."""
        self.edges[:] = [edge for edge in self.edges if edge[0] <= t]
        for device in self._register_devices:
            device.forget_after(t)

    def edges_of(self, pin):
        with self.lock:
            self.collect()
            return [(t, high) for t, name, high in self.edges if name == pin]

    def run_to(self, t):
        with self.lock:
            self.collect()
            while self._applied < len(self.edges) and self.edges[self._applied][0] <= t:
                when, pin, high = self.edges[self._applied]
                self._applied += 1
                if pin in self.pins:
                    chip, role = self.pins[pin]
                    getattr(chip, f"set_{role}")(when, high)

    def select(self, t, address):
        """The device that acknowledges this address."""
        self.run_to(t)
        self.addressed.add(address)
        device = self.devices.get(address)
        return device if device and device.start(t) else None

    def model(self, name):
        with self.lock:
            self.run_to(t := now())
            for device in self._register_devices:
                device.run_to(t)
            self.chips[name].advance(t)
            return self.chips[name].model

    def outputs(self, name):
        return outputs_at(self.model(name), now())


class RegisterDevice:
    def __init__(self, chip):
        self.chip = chip
        self._queued, self._landed = [], []
        self._lock = threading.RLock()
        self.stuck_bits = 0
        self._pointer = None

    def start(self, t):
        self.run_to(t)
        self._pointer = None
        return self.chip.answers(t)

    def write(self, t, byte):
        if self._pointer is None:
            self._pointer = byte
            self.chip.point(byte)
        else:
            self._queued.append((t, self._pointer, byte))
            self.run_to(now())

    @property
    def writes(self):
        self.run_to(now())
        return [(register, value) for _, register, value in self._landed]

    def lengths_ms(self, register):
        """For how long each value stood in this register."""
        self.run_to(now())
        mine = [(t, value) for t, written, value in self._landed if written == register]
        return [(value, (end - t) * 1000) for (t, value), (end, _) in pairwise(mine)]

    def run_to(self, t):
        """An adapter is told of a write before it makes it."""
        with self._lock:
            while self._queued and self._queued[0][0] <= t:
                when, register, value = self._queued.pop(0)
                self._landed.append((when, register, value))
                self.chip.point(register)
                self.chip.store(when, value | self.stuck_bits)

    def forget_after(self, t):
        self.run_to(t)
        self._queued.clear()

    def read(self):
        return self.chip.fetch()


class Multiplexer:
    """Takes any byte for its channel mask, and reads it back."""

    def __init__(self, mask, bits=0xFF):
        self.mask, self._bits = mask, bits

    def start(self, _t):
        return True

    def write(self, _t, byte):
        self.mask = byte & self._bits

    def read(self):
        return self.mask
