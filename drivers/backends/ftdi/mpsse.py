"""MPSSE frames. Each is one USB transfer that the adapter times, so no host stall can spoil it."""

from dataclasses import dataclass
from math import ceil

_SET_LOW, _GET_LOW, _SET_DIVISOR, _SEND_NOW = 0x80, 0x81, 0x86, 0x87
_DIVIDE_BY_5, _THREE_PHASE_ON, _THREE_PHASE_OFF = 0x8B, 0x8C, 0x8D
_CLOCK_BITS, _CLOCK_BYTES = 0x8E, 0x8F
_TICKS_A_US = 6  # with the divide-by-5 on, a clock lasts (divisor + 1) ticks
_I2C_PINS = 0x03
_USB_PACKET = 512
_LEAD_IN_US = 11_000

I2C_HZ = 100_000
_I2C_TICKS = 40  # pyftdi's clock for that: 150 kHz, in three phases


@dataclass(frozen=True)
class Pins:
    """The declared pins, and the levels at which they rest."""

    mask: int
    levels: int


@dataclass(frozen=True)
class Frame:
    """Answered by one byte once the adapter has played it."""

    data: bytes
    seconds: float
    lead_in_s: float = 0.0
    pulse_us: float = 0.0
    hold_us: float = 0.0


def write_frame(
    pins: Pins, pin: int, register: int, value: int, pulse_us: float, hold_us: float
) -> Frame:
    """Widths are rounded up to the adapter's clock, but never out of the datasheets' windows."""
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
    if len(_framed(pins, ticks, body)) > _USB_PACKET:
        # Time for the second packet to arrive before the first pulse goes out.
        lead_in_us = _LEAD_IN_US
        body = _delay(ceil(lead_in_us / clock_us)) + body
    widths_us = round(clocks * clock_us, 3), round(hold_clocks * clock_us, 3)
    return Frame(_framed(pins, ticks, body), (us + lead_in_us) / 1e6, lead_in_us / 1e6, *widths_us)


def pulse_frame(pins: Pins, pin: int, seconds: float) -> Frame:
    """High, a delay, low: it ends even if the host is gone."""
    # A microsecond short, which covers the commands' own time.
    body = _set(pins, pins.levels | pin) + _delay(round(seconds * 1e6) - 1)
    return Frame(_framed(pins, _TICKS_A_US, body + _set(pins, pins.levels & ~pin)), seconds)


def _set(pins: Pins, levels: int) -> bytes:
    # SCL and SDA are latched high and made inputs, or the delay clocks would appear on SCL.
    return bytes([_SET_LOW, levels | _I2C_PINS, pins.mask])


def _divisor(ticks: int) -> bytes:
    return bytes([_DIVIDE_BY_5, _SET_DIVISOR]) + (ticks - 1).to_bytes(2, "little")


def _delay(clocks: int) -> bytes:
    whole, bits = divmod(clocks, 8) if clocks > 8 else (0, clocks)
    data = bytes([_CLOCK_BYTES]) + (whole - 1).to_bytes(2, "little") if whole else b""
    return data + (bytes([_CLOCK_BITS, bits - 1]) if bits else b"")


def _framed(pins: Pins, ticks: int, body: bytes) -> bytes:
    head = _set(pins, pins.levels) + bytes([_THREE_PHASE_OFF]) + _divisor(ticks)
    return head + body + _divisor(_I2C_TICKS) + bytes([_THREE_PHASE_ON, _GET_LOW, _SEND_NOW])
