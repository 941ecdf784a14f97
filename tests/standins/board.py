"""A board of simulated chips that knows nothing but timed pin edges and I2C bytes."""

import threading
import time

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
        self.addressed = set()
        self.edges = []
        self.collect = lambda: None  # fetches edges that another process made
        self.lock = threading.RLock()
        self._applied = 0

    def edge(self, t, pin, high):
        self.edges.append((t, pin, high))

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
            self.chips[name].advance(t)
            return self.chips[name].model

    def outputs(self, name):
        return outputs_at(self.model(name), now())


class RegisterDevice:
    def __init__(self, chip):
        self.chip = chip
        self.writes = []
        self.stuck_bits = 0
        self._pointer = None

    def start(self, t):
        self._pointer = None
        return self.chip.answers(t)

    def write(self, t, byte):
        if self._pointer is None:
            self._pointer = byte
            self.chip.point(byte)
        else:
            self.writes.append((self._pointer, byte))
            self.chip.store(t, byte | self.stuck_bits)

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
