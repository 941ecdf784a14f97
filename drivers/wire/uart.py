"""SemPulse from a UART: at 9600 baud, 8N2, a whole write with its hold is one byte string."""

from functools import cache
from itertools import groupby

BAUD = 9600
# Where a port may send one stop bit and not two, the shortest hold is 5 bits and not 6. At this
# rate that is 588 µs, and the longest pulse of 2 bits is 235 µs.
SLOW_BAUD = 8500
BITS_A_BYTE = 11
# The byte that makes each number of rising edges.
_INSIDE = {3: 0x26, 4: 0x25, 5: 0x55}  # its last high is short enough for the train to go on
_HOLDING = {1: 0xFF, 2: 0xFD, 3: 0xF5}  # its last high is long enough to be a hold


@cache
def encode(register: int, value: int) -> bytes:
    return _train(register + 1, _HOLDING) + _train(value + 1, _HOLDING | _INSIDE)


def _train(edges: int, endings: dict[int, int]) -> bytes:
    """The fewest bytes with this many edges, so that a write fits a 16-byte FIFO."""
    last = max(n for n in endings if edges - n == 0 or edges - n >= 3)
    rest = edges - last
    count = -(-rest // 5)
    sizes = [(rest + n) // count for n in range(count)]
    return bytes([*(_INSIDE[size] for size in sizes), endings[last]])


def widths_us(data: bytes, baud: float = BAUD) -> tuple[float, ...]:
    """The lows and highs of these bytes, from the first falling edge to the last rising one."""
    bits = [bit for byte in data for bit in (0, *(byte >> n & 1 for n in range(8)), 1, 1)]
    return tuple(len(list(run)) * 1e6 / baud for _, run in groupby(bits))[:-1]
