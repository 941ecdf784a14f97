"""I2C transfers as edges, and edges as transfers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

BIT_S = 10e-6  # 100 kHz
_KEPT_BYTES = 1 << 16


@dataclass
class Transfer:
    """What follows one start or repeated start."""

    address: int
    read: bool
    ack: bool = True
    data: list[int] = field(default_factory=list[int])
    acks: list[bool] = field(default_factory=list[bool])
    start: float = 0.0
    end: float = 0.0
    low_s: float = inf  # the shortest of each on SCL
    high_s: float = inf
    period_s: float = inf


def register_write(address: int, register: int, value: int) -> list[Transfer]:
    return [Transfer(address, False, data=[register, value], acks=[True, True])]


def register_read(address: int, register: int, value: int) -> list[Transfer]:
    return [
        Transfer(address, False, data=[register], acks=[True]),
        Transfer(address, True, data=[value], acks=[False]),
    ]


def _bytes(transfer: Transfer) -> list[tuple[int, bool]]:
    first = (transfer.address << 1 | transfer.read, transfer.ack)
    return [first, *zip(transfer.data, transfer.acks, strict=False)]


def spell(transfers: Sequence[Transfer]) -> str:
    """The datasheets' notation: `S 6E A 02 A 17 A P`."""
    parts = (" ".join(f"{b:02X} {'A' if ack else 'N'}" for b, ack in _bytes(t)) for t in transfers)
    return f"S {' Sr '.join(parts)} P"


def duration(transfers: Sequence[Transfer]) -> float:
    return (sum(2 + 9 * (1 + len(t.data)) for t in transfers) + 1) * BIT_S


def levels(transfers: Sequence[Transfer], start: float) -> Iterator[tuple[float, bool, bool]]:
    """(time, SCL, SDA) for transfers joined by repeated starts and closed by a stop."""
    quarters: list[tuple[bool, bool]] = []
    for index, transfer in enumerate(transfers):
        quarters += [(index == 0, True), (True, True), (True, True), (True, False), (True, False)]
        quarters.append((False, False))
        for byte, ack in _bytes(transfer):
            for sda in (*(bool(byte >> n & 1) for n in range(7, -1, -1)), not ack):
                quarters += [(False, sda), (True, sda), (True, sda), (False, sda)]
    quarters += [(False, False), (True, False), (True, False), (True, True)]
    for index, (scl, sda) in enumerate(quarters):
        yield start + index * BIT_S / 4, scl, sda


class Decoder:
    """Give it both levels at each change. Whatever comes before the first start is skipped."""

    def __init__(self, scl: bool, sda: bool) -> None:
        self._scl, self._sda = scl, sda
        self._open: Transfer | None = None
        self._bytes = self._bits = self._shift = 0
        self._rose = self._fell = -inf

    def change(self, t: float, scl: bool, sda: bool) -> Transfer | None:
        """Returns the transfer that this change ended."""
        was_scl, was_sda, transfer = self._scl, self._sda, self._open
        self._scl, self._sda = scl, sda
        # Where both lines change in one sample of a transfer, the clock is what counts.
        if transfer and scl and not was_scl:
            transfer.low_s = min(transfer.low_s, t - self._fell)
            transfer.period_s = min(transfer.period_s, t - self._rose)
            self._rose = t
            self._bit(transfer, sda)
        elif transfer and was_scl and not scl:
            transfer.high_s = min(transfer.high_s, t - self._rose)
            self._fell = t
        elif scl and sda != was_sda:
            ended = self.finish(t)
            if not sda:
                self._open = Transfer(0, False, ack=False, start=t)
                self._bytes = self._bits = self._shift = 0
                self._rose = self._fell = -inf
            return ended
        return None

    def finish(self, t: float) -> Transfer | None:
        transfer, self._open = self._open, None
        if transfer is None or not self._bytes:
            return None
        transfer.end = t
        return transfer

    def _bit(self, transfer: Transfer, sda: bool) -> None:
        self._bits += 1
        if self._bits == 9:
            if self._bytes == 1:
                transfer.ack = not sda
            elif self._bytes <= _KEPT_BYTES:
                transfer.acks.append(not sda)
            self._bits = self._shift = 0
            return
        self._shift = self._shift << 1 | sda
        if self._bits == 8:
            if not self._bytes:
                transfer.address, transfer.read = self._shift >> 1, bool(self._shift & 1)
            elif self._bytes < _KEPT_BYTES:
                transfer.data.append(self._shift)
            self._bytes += 1
