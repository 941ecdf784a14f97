"""What every capture reader gives: named channels, and their changes a block at a time."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...profiles.errors import UsageError

MAX_CHANNELS = 64
MAX_TEXT_BYTES = 4 << 30
MAX_LINE = 1 << 16


class Block(NamedTuple):
    """Bit n of a level is the nth channel asked for. The very first entry is the starting state."""

    times: NDArray[np.float64]
    levels: NDArray[np.uint64]
    end: float  # the time that the block reaches
    progress: float  # 0 to 1


class Capture(ABC):
    channels: Sequence[str]
    rate: float | None = None  # samples a second, where the file says
    timed = True  # false when times are only sample numbers
    resolution_s = 0.0  # of times that are not samples
    lists_changes = False  # such a file may stop at its last change

    def __init__(self, path: Path) -> None:
        self.path = path

    @abstractmethod
    def blocks(self, wanted: Sequence[int]) -> Iterator[Block]: ...

    @property
    def error_s(self) -> float:
        return 1 / self.rate if self.rate else self.resolution_s

    def same_signal(self, first: int, second: int) -> bool:
        return first == second

    def bad(
        self, cause: str, remedy: str = "Export the capture again.", line: int = 0
    ) -> UsageError:
        return UsageError(cause, remedy, f"{self.path}:{line}" if line else str(self.path))


def changed(values: NDArray[np.unsignedinteger], last: int | None) -> NDArray[np.intp]:
    """Where a value differs from the one before it."""
    later = np.flatnonzero(values[1:] != values[:-1]) + 1
    return later if last == int(values[0]) else np.concatenate(([0], later))


def parse_rate(text: str) -> float | None:
    """`24 MHz`, `24M` or `24000000`."""
    parts = re.fullmatch(r"(?i)\s*(\d+(?:[.,]\d+)?(?:e\+?\d+)?)\s*([kmg]?)(?:hz|s/s)?\s*", text)
    if not parts:
        return None
    rate = float(parts[1].replace(",", ".")) * 1000 ** " kmg".index(parts[2].lower() or " ")
    return rate if 0 < rate <= 1e13 else None
