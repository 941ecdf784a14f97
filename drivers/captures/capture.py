"""What every capture reader gives: named channels, and their changes a block at a time."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import UsageError, quoted
from ..wire.edges import Edges, Times
from ..wire.i2c import Transfer

MAX_CHANNELS = 64
MOST_LOGIC_V, MOST_THRESHOLD_V = 7.0, 50.0
# The codes of the warnings that stand for a write which could not be read.
HIDES_A_WRITE = ("cut-start", "cut-end", "unfinished", "gap")


class Levels(NamedTuple):
    """The two voltages between which an analog channel moves."""

    low_v: float
    high_v: float


class Peaks(NamedTuple):
    """An analog channel's pulses that may fall short of a chip's input thresholds."""

    times: Times
    volts: NDArray[np.floating]
    high: NDArray[np.bool_]
    counted: NDArray[np.bool_]  # false for one that turned back before it made an edge


@dataclass
class EdgeBlock:
    """A stretch of a capture up to `end`. A channel that did not change may be left out."""

    end: float
    progress: float  # 0 to 1
    edges: dict[int, Edges] = field(default_factory=dict[int, Edges])
    peaks: dict[int, Peaks] = field(default_factory=dict[int, Peaks])
    gaps: dict[int, Times] = field(default_factory=dict[int, Times])  # when data is missing
    transfers: list[Transfer] = field(default_factory=list[Transfer])  # if decoded already


class Capture(ABC):
    """The base of every reader: a file or a stream, read once as blocks of edges."""

    channels: Sequence[str] = ()
    start = 0.0  # known once the first block is read
    reached = -inf  # how far it has been decoded
    rate: float | None = None  # samples a second, where the file says
    timed = True  # false when times are only sample numbers
    resolution_s = 0.0  # of times that are not samples
    step_is_guessed = False  # the resolution is only the times' common step
    sampled = True  # false where every change is logged, however short
    lists_changes = False  # it has only changes, so it may stop at the last one
    runs_to_end = False  # the traced program ended at the last change, so no write is cut
    has_transfers = False
    live = False
    threshold_v: float | None = None

    def __init__(self, name: str) -> None:
        self.name = name
        self.notes: list[str] = []
        self.losses: list[tuple[float, str]] = []  # when its source dropped events, and why
        self.warnings: list[str] = []  # reported when the capture ends
        self.headings: dict[str, int] = {}  # other names for channels
        self.parts: dict[str, str] = {}  # by chip name, where the file says
        self.levels: dict[int, Levels] = {}  # of the analog channels that move
        self.began_undefined: set[int] = set()  # as in a simulation, before any write
        self.unwanted: set[int] = set()  # channels that a reader may leave out from now on
        self._peeked: deque[EdgeBlock] = deque()
        self._unread: Iterator[EdgeBlock] | None = None

    @abstractmethod
    def read(self) -> Iterator[EdgeBlock]: ...

    def peek(self) -> Iterator[EdgeBlock]:
        """Read blocks ahead, and keep them so that `blocks` gives them again."""
        self._unread = self._unread or self.read()
        yield from list(self._peeked)
        for block in self._unread:
            if block.edges or block.peaks or block.gaps or block.transfers or not self._peeked:
                self._peeked.append(block)
            else:
                self._peeked[-1].end = block.end
            yield block

    def blocks(self) -> Iterator[EdgeBlock]:
        while self._peeked:
            yield self._peeked.popleft()
        yield from self._unread or self.read()

    @property
    def error_s(self) -> float:
        return 1 / self.rate if self.rate else self.resolution_s

    def same_signal(self, first: int, second: int) -> bool:
        return first == second

    def choose_bus(self, name: str | None, addresses: set[int]) -> None:
        """Choose which bus to read, in a file whose transfers are decoded already."""
        if name is not None:
            raise self.bad("it holds transfers, not the lines SCL and SDA", "Leave out --i2c.")

    def pass_over_last(self, text: str) -> None:
        """Warn that the file's last row or value is half written, as by a stopped program."""
        self.warnings.append(
            f"the file ends in {quoted(text.strip())}, which is half written and is passed over"
        )

    def bad(
        self, cause: str, remedy: str = "Export the capture again.", line: int = 0
    ) -> UsageError:
        return UsageError(cause, remedy, f"{self.name}:{line}" if line else self.name)


def parse_rate(text: str) -> float | None:
    """A sample rate in hertz from text such as `24 MHz`, `24M` or `24000000`, or None."""
    parts = re.fullmatch(
        r"(?i)\s*(\d+(?:[.,]\d+)?(?:e\+?\d+)?)\s*([kmg]?)(?:hz|sa?/s|sps)?\s*", text
    )
    if not parts:
        return None
    rate = float(parts[1].replace(",", ".")) * 1000 ** " kmg".index(parts[2].lower() or " ")
    return rate if 0 < rate <= 1e13 else None
