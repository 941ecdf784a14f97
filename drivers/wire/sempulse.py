"""A SemPulse write as timed edges. The line idles high, and a value N is N+1 low pulses."""

from collections.abc import Iterator, Sequence

import msgspec

from . import uart

Edge = tuple[float, bool]  # when, in seconds, and the level after it


class Train(msgspec.Struct, frozen=True, omit_defaults=True):
    """The timing of a SemPulse write: even pulses, a UART's baud rate, or a list of widths."""

    pulse_us: float = 0.0
    hold_us: float = 0.0
    baud: int = 0
    widths_us: tuple[float, ...] = ()
    measured: bool = False

    def widths(self, register: int, value: int) -> tuple[float, ...]:
        """A write's lows and highs in turn, in µs, from its first falling edge to its last rise."""
        if self.widths_us:
            return self.widths_us
        if self.baud:
            return uart.widths_us(uart.encode(register, value), self.baud)
        pulse = (self.pulse_us,)
        return (*pulse * (2 * register + 1), self.hold_us, *pulse * (2 * value + 1))


def edges(widths_us: Sequence[float], start: float = 0.0) -> Iterator[Edge]:
    yield start, False
    elapsed_us = 0.0
    for index, width in enumerate(widths_us):
        elapsed_us += width
        yield start + elapsed_us / 1e6, index % 2 == 0


def stalled(widths_us: Sequence[float], pulses: int, stall_us: float) -> tuple[float, ...]:
    """A train's widths, with the line held high for `stall_us` after this many pulses."""
    return tuple(max(w, stall_us) if n == 2 * pulses - 1 else w for n, w in enumerate(widths_us))
