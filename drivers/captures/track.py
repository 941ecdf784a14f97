"""What the decoder asks of each line or bus that it follows."""

from typing import Protocol

from ...profiles.bench import ChipSetup
from ..chips.model import Model
from ..events import Event
from ..wire.timing import Margins
from .capture import EdgeBlock

TimedEvents = tuple[float, list[Event]]  # when something was complete, and its events


class DecodedChip(Protocol):
    """A chip whose state and timing a capture says something about."""

    setup: ChipSetup
    model: Model

    @property
    def margins(self) -> Margins: ...


class Track(Protocol):
    """Turns the edges of one line or bus into events."""

    def begin(self, t: float) -> list[Event]: ...

    def feed(self, block: EdgeBlock) -> list[TimedEvents]: ...

    def review(self, t: float) -> list[Event]:
        """Report the wiring problems that are certain already, since a stream may never end."""
        ...

    def finish(self, end: float) -> list[Event]: ...

    def chips(self) -> list[DecodedChip]:
        """The chips whose state the capture says something about."""
        ...
