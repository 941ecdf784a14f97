"""MPSSE frames. Each is one USB transfer that the adapter times, so no host stall can spoil it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

from ..base import LOOK_AFTER_S, BurstStep

_SET_LOW, _GET_LOW, _SET_DIVISOR, _SEND_NOW = 0x80, 0x81, 0x86, 0x87
_DIVIDE_BY_5, _THREE_PHASE_ON, _THREE_PHASE_OFF = 0x8B, 0x8C, 0x8D
_CLOCK_BITS, _CLOCK_BYTES, _ADAPTIVE_OFF = 0x8E, 0x8F, 0x97
_BYTE_OUT, _BITS_OUT, _BYTE_IN, _BITS_IN = 0x11, 0x13, 0x20, 0x22
_TICKS_A_US = 6  # with the divide-by-5 on, a clock lasts (divisor + 1) ticks
SCL, SDA, SDA_IN = 0x01, 0x02, 0x04
_I2C_PINS = SCL | SDA
HIGH_SPEED_PACKET = 512
# A frame of several USB packets begins with this much idle, so that a late one is still in time.
_LEAD_IN_US = 11_000

I2C_HZ = 100_000
_I2C_TICKS = 40  # pyftdi's clock for that: 150 kHz, in three phases
_I2C_BIT_US = 10
# From a start to the last data bit: a clock each of bus-free and hold time, and 26 bits.
_TO_LATCH_US = 28 * _I2C_BIT_US
# From there, the acknowledge and the stop; then the read's 36 bits, two starts and a stop.
_READ_BACK_US = (2 + 36 + 5) * _I2C_BIT_US
_LOOK_US = (36 + 5) * _I2C_BIT_US + 5  # a read before a write, with its commands' own time
_COMMANDS_US = 50  # some 60 commands that set pins, and the crystal's error over 500 ms

# In a burst, from one step's effect until the next delay begins, with the commands' own time.
_AFTER_LATCH_US, _EDGE_COMMANDS_US = 2 * _I2C_BIT_US + 25, 5
WRITE_S = (_TO_LATCH_US + 2 * _I2C_BIT_US) / 1e6
WRITE_REPLIES, READ_REPLIES = 3, 4  # an acknowledge for each byte sent, and the byte that is read


@dataclass(frozen=True)
class Pins:
    """The declared pins, and the levels at which they rest."""

    mask: int
    levels: int


@dataclass(frozen=True)
class MpsseFrame:
    """Commands for one USB transfer. The last reply comes once the adapter has played them."""

    data: bytes
    seconds: float
    lead_in_s: float = 0.0
    pulse_us: float = 0.0
    hold_us: float = 0.0
    replies: int = 1


@dataclass(frozen=True)
class Access:
    """An I2C write of `data` to a register, or else a read of `count` bytes from it."""

    register: int
    data: bytes = b""
    count: int = 0

    @property
    def acknowledges(self) -> int:
        return 3 if self.count else 2 + len(self.data)

    @property
    def replies(self) -> int:
        """The acknowledges, the bytes that are read, and the pins' levels after the stop."""
        return self.acknowledges + self.count + 1

    @property
    def seconds(self) -> float:
        starts_and_stop = 6 if self.count else 4
        return (9 * (self.acknowledges + self.count) + starts_and_stop) * _I2C_BIT_US / 1e6


def set_up_frame(pins: Pins) -> MpsseFrame:
    """A frame that sets what pyftdi leaves as the last program had it, or sets only once."""
    return MpsseFrame(bytes([_ADAPTIVE_OFF]) + _framed(pins, _I2C_TICKS, b""), 0.0)


def lines_frame(pins: Pins, low: int) -> MpsseFrame:
    """A frame that pulls the I2C lines in `low` low, frees the rest, and reads the pins' levels."""
    return MpsseFrame(_I2cCommands(pins).pull(low) * 4 + bytes([_GET_LOW, _SEND_NOW]), 0.0)


def bus_frame(pins: Pins, address: int, accesses: Sequence[Access]) -> MpsseFrame:
    """A frame for I2C accesses to one device. A late packet only pauses the bus."""
    i2c = _I2cCommands(pins)
    look = _delay(1) + bytes([_GET_LOW])  # once SDA has had time to rise
    data = b"".join(i2c.access(address, access) + look for access in accesses)
    seconds, replies = sum(a.seconds for a in accesses), sum(a.replies for a in accesses)
    return MpsseFrame(data + bytes([_SEND_NOW]), seconds, replies=replies)


def write_frame(
    pins: Pins,
    pin: int,
    register: int,
    value: int,
    pulse_us: float,
    hold_us: float,
    packet: int = HIGH_SPEED_PACKET,
) -> MpsseFrame:
    """A frame for a SemPulse write. Widths round up to the clock, within the datasheets' limits."""
    # One short delay command makes a whole pulse, which keeps the longest write within the FIFO.
    clocks = max(1, min(8, int(pulse_us)))
    ticks = min(ceil(pulse_us * _TICKS_A_US / clocks - 1e-9), 249 * _TICKS_A_US // clocks)
    clock_us = ticks / _TICKS_A_US
    hold_clocks = min(ceil(hold_us / clock_us - 1e-9), int(4990 / clock_us))
    low, high = _set(pins, pins.levels & ~pin), _set(pins, pins.levels | pin)
    pulse, hold = _delay(clocks), _delay(hold_clocks)

    def train(count: int) -> bytes:
        return (low + pulse + high + pulse) * (count - 1) + low + pulse + high + hold

    body = train(register + 1) + train(value + 1)
    us = clock_us * (2 * (register + value + 1) * clocks + 2 * hold_clocks)
    lead_in_us = 0
    if len(_framed(pins, ticks, body)) > packet:
        lead_in_us = _LEAD_IN_US
        body = _delay(ceil(lead_in_us / clock_us)) + body
    widths_us = round(clocks * clock_us, 3), round(hold_clocks * clock_us, 3)
    seconds = (us + lead_in_us) / 1e6
    return MpsseFrame(_framed(pins, ticks, body), seconds, lead_in_us / 1e6, *widths_us)


def pulse_frame(pins: Pins, pin: int, seconds: float) -> MpsseFrame:
    """A frame that holds a pin high for `seconds`. The pulse ends even if the host is gone."""
    # A microsecond short, which covers the commands' own time.
    body = _set(pins, pins.levels | pin) + _delay(round(seconds * 1e6) - 1)
    return MpsseFrame(_framed(pins, _TICKS_A_US, body + _set(pins, pins.levels & ~pin)), seconds)


def flash_frame(
    pins: Pins,
    address: int,
    register: int,
    value: int,
    off: int,
    seconds: float,
    packet: int = HIGH_SPEED_PACKET,
) -> MpsseFrame:
    """A frame for a flash by I2C: a write and its read-back, a delay, and the write that ends it.

    The first two are answered at once. In all but the shortest flash, the register is read again
    before its end. An acknowledge is bit 0 of its reply, and low.
    """
    i2c = _I2cCommands(pins)
    head = _divisor(_I2C_TICKS) + bytes([_THREE_PHASE_ON])
    light = i2c.write(address, register, value) + i2c.read(address, register) + bytes([_SEND_NOW])
    wait_us = round(seconds * 1e6) - _READ_BACK_US - _TO_LATCH_US - _COMMANDS_US
    end = i2c.write(address, register, off) + bytes([_SEND_NOW])
    replies = 2 * WRITE_REPLIES + READ_REPLIES
    if seconds > LOOK_AFTER_S:
        end = i2c.read(address, register) + end
        wait_us, replies = wait_us - _LOOK_US, replies + READ_REPLIES
    data, lead_in_s = head + light + _wait(pins, max(1, wait_us)) + end, 0.0
    if len(data) > packet:
        data, lead_in_s = _wait(pins, _LEAD_IN_US) + data, _LEAD_IN_US / 1e6
    return MpsseFrame(data, lead_in_s + seconds + WRITE_S, lead_in_s, replies=replies)


def burst_frame(
    pins: Pins,
    flen: int,
    address: int,
    register: int,
    steps: Sequence[BurstStep],
    packet: int = HIGH_SPEED_PACKET,
) -> MpsseFrame:
    """A frame for a burst. A write answers with its acknowledges, and an edge with one byte.

    Its `lead_in_s` is the time until the first step takes effect.
    """
    first_us = 0 if steps[0].value is None else _TO_LATCH_US
    data, free_at_us, replies = _wait(pins, 0), -first_us, 0
    for step in steps:
        lead_us = 0 if step.value is None else _TO_LATCH_US + step.looks * _LOOK_US
        if (wait_us := round(step.t * 1e6) - lead_us - free_at_us) > 0:
            data += _wait(pins, wait_us)
        if step.value is None:
            pins = Pins(pins.mask, pins.levels | flen if step.flen else pins.levels & ~flen)
            data += _set(pins, pins.levels) + bytes([_GET_LOW, _SEND_NOW])
        else:
            i2c = _I2cCommands(pins)
            data += i2c.read(address, register) if step.looks else b""
            data += i2c.write(address, register, step.value) + bytes([_SEND_NOW])
        after_us = _EDGE_COMMANDS_US if step.value is None else _AFTER_LATCH_US
        free_at_us, replies = round(step.t * 1e6) + after_us, replies + step_replies(step)
    if len(data) > packet:
        data, first_us = _wait(pins, _LEAD_IN_US) + data, first_us + _LEAD_IN_US
    return MpsseFrame(data, (first_us + free_at_us) / 1e6, first_us / 1e6, replies=replies)


def step_replies(step: BurstStep) -> int:
    return 1 if step.value is None else WRITE_REPLIES + step.looks * READ_REPLIES


def value_read(replies: Sequence[int]) -> int | None:
    """The byte in the replies to one read. None if there was no read, or it had no answer."""
    return replies[-1] if replies and not any(reply & 1 for reply in replies[:-1]) else None


@dataclass(frozen=True)
class _I2cCommands:
    """Transfers that go on without looking at an acknowledge, which pyftdi's cannot.

    While SCL is high it is an input, so that one idle clock times a start or a stop. pyftdi
    repeats a command instead, which would make a flash's frame longer than a USB packet.
    """

    pins: Pins

    def access(self, address: int, access: Access) -> bytes:
        if access.count:
            return self.read(address, access.register, access.count)
        return self.write(address, access.register, *access.data)

    def write(self, address: int, register: int, *data: int) -> bytes:
        return self._start() + self._send(address << 1, register, *data) + self._stop()

    def read(self, address: int, register: int, count: int = 1) -> bytes:
        point = self._start() + self._send(address << 1, register) + self.pull(SCL) * 4
        fetch = bytes([_BYTE_IN, 0, 0]) + self._drive_data()
        more, last = fetch + bytes([_BITS_OUT, 0, 0]), fetch + bytes([_BITS_OUT, 0, 0xFF])
        ask = self._start() + self._send(address << 1 | 1)
        return point + ask + (more + self.pull(SCL)) * (count - 1) + last + self._stop()

    def _start(self) -> bytes:
        free, held = self.pull(0) + _delay(1), self.pull(SDA) + _delay(1)
        return free + held + self.pull(_I2C_PINS) * 2

    def _stop(self) -> bytes:
        return self.pull(_I2C_PINS) * 4 + self.pull(SDA) + _delay(1) + self.pull(0)

    def _send(self, *data: int) -> bytes:
        acknowledge = self.pull(SCL) + bytes([_BITS_IN, 0])
        return b"".join(
            self._drive_data() + bytes([_BYTE_OUT, 0, 0, byte]) + acknowledge for byte in data
        )

    def pull(self, low: int) -> bytes:
        """The command that pulls the I2C lines in `low` low and leaves the rest to the pull-ups."""
        return bytes([_SET_LOW, self.pins.levels | _I2C_PINS & ~low, self.pins.mask | low])

    def _drive_data(self) -> bytes:
        return bytes([_SET_LOW, self.pins.levels | SDA, self.pins.mask | _I2C_PINS])


def _set(pins: Pins, levels: int) -> bytes:
    # SCL and SDA are latched high and made inputs, or the delay clocks would appear on SCL.
    return bytes([_SET_LOW, levels | _I2C_PINS, pins.mask])


def _divisor(ticks: int) -> bytes:
    return bytes([_DIVIDE_BY_5, _SET_DIVISOR]) + (ticks - 1).to_bytes(2, "little")


def _delay(clocks: int) -> bytes:
    whole, bits = divmod(clocks, 8) if clocks > 8 else (0, clocks)
    data = bytes([_CLOCK_BYTES]) + (whole - 1).to_bytes(2, "little") if whole else b""
    return data + (bytes([_CLOCK_BITS, bits - 1]) if bits else b"")


def _timed(pins: Pins, ticks: int, body: bytes) -> bytes:
    """Commands that run `body` on a clock of its own, and then restore I2C's clock."""
    head = _set(pins, pins.levels) + bytes([_THREE_PHASE_OFF]) + _divisor(ticks)
    return head + body + _divisor(_I2C_TICKS) + bytes([_THREE_PHASE_ON])


def _wait(pins: Pins, us: int) -> bytes:
    return _timed(pins, _TICKS_A_US, _delay(us))


def _framed(pins: Pins, ticks: int, body: bytes) -> bytes:
    return _timed(pins, ticks, body) + bytes([_GET_LOW, _SEND_NOW])
