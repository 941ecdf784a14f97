"""I2C on an FTDI adapter: several accesses in one USB transfer, and probes a byte at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pyftdi.i2c import I2cController, I2cNackError, I2cPort

from ...errors import HardwareError
from ...system.clock import Clock
from ..base import I2cBus, NoAnswer, WideBus
from . import mpsse
from .mpsse import Access

if TYPE_CHECKING:
    from .backend import FtdiBackend

REMEDY = (
    "Check that AD1 and AD2 are tied, SCL and SDA have pull-ups, EN is high and the chip has power."
)
_MOST_A_FRAME = 16  # 7 ms of reads, which a flash's deadline allows for


@dataclass
class FtdiBus(I2cBus, WideBus):
    """The adapter's I2C bus. Each call first waits for any frame that is playing.

    `read` and the plain calls are for probing. They go through pyftdi, which stops at the first
    byte that is refused, because a device that is not ours may be at the address.
    """

    port: "FtdiBackend"

    def run(
        self, clock: Clock, address: int, accesses: Sequence[tuple[int, int | None]]
    ) -> Iterator[tuple[float, float, int]]:
        for first in range(0, len(accesses), _MOST_A_FRAME):
            batch = [
                Access(register, count=1) if value is None else Access(register, bytes([value]))
                for register, value in accesses[first : first + _MOST_A_FRAME]
            ]
            t = clock.now()
            answers = self._exchange(address, batch)
            # Only the whole frame can be timed, so each access gets its share of that.
            pace = (clock.now() - t) / sum(access.seconds for access in batch)
            for access, answer in zip(batch, answers, strict=True):
                took = round(access.seconds * pace, 6)
                yield t, took, (access.data or answer)[0]
                t += took

    def write(self, address: int, register: int, value: int) -> None:
        self.write_bytes(address, register, bytes([value]))

    def write_bytes(self, address: int, register: int, data: bytes) -> None:
        next(self._exchange(address, [Access(register, data)]))

    def read_bytes(self, address: int, register: int, count: int) -> bytes:
        return self.read_several(address, [(register, count)])[0]

    def read_several(self, address: int, reads: Sequence[tuple[int, int]]) -> list[bytes]:
        return list(self._exchange(address, [Access(r, count=count) for r, count in reads]))

    def read(self, address: int, register: int) -> int:
        return self._probe(address, lambda chip: chip.read_from(register, 1), 1)[0]

    def read_plain(self, address: int) -> int:
        return self._probe(address, lambda chip: chip.read(1), 1)[0]

    def write_plain(self, address: int, byte: int) -> None:
        self._probe(address, lambda chip: chip.write(bytes([byte])))

    def _exchange(self, address: int, accesses: Sequence[Access]) -> Iterator[bytes]:
        replies = self.port.exchange(mpsse.bus_frame(self.port.pins, address, accesses))
        return _answers(address, accesses, iter(replies))

    def _probe(
        self, address: int, action: Callable[[I2cPort], bytes | None], expected: int = 0
    ) -> bytes:
        def attempt(controller: I2cController) -> bytes:
            try:
                data = bytes(action(controller.get_port(address)) or b"")
            except I2cNackError:
                raise NoAnswer(address, REMEDY) from None
            if len(data) < expected:
                raise TimeoutError("it did not answer a read")
            return data

        return self.port.use(attempt)


def need_acknowledges(address: int, replies: Sequence[int]) -> None:
    """Raise NoAnswer unless bit 0 of every reply is low, which is an acknowledge."""
    if any(reply & 1 for reply in replies):
        raise NoAnswer(address, REMEDY)


def _answers(address: int, accesses: Sequence[Access], replies: Iterator[int]) -> Iterator[bytes]:
    """The bytes that each access read, up to the first one that failed."""
    for access in accesses:
        *acknowledges, levels = (next(replies) for _ in range(access.replies))
        data = bytes(acknowledges[access.acknowledges :])
        need_acknowledges(address, acknowledges[: access.acknowledges])
        if not levels & mpsse.SDA_IN:  # which would pass for every acknowledge, and for zeros
            raise HardwareError(
                "the I2C bus is stuck: SDA stays low after a stop",
                "Look for a short or an unpowered part on SDA, and check its pull-up.",
            )
        yield data
