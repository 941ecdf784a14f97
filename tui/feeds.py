"""Where the screen's state comes from: a live bench, or a recording."""

from collections import deque
from collections.abc import Callable
from pathlib import Path

from ..drivers.bench.session import Session
from ..drivers.chips.snapshot import BenchSnapshot
from ..drivers.events import Event, Note, Problem
from ..drivers.records.player import Player
from .logbook import MAX_ROWS


class LiveFeed:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.record: Path | None = None
        self.wake: Callable[[], None] = lambda: None  # called from the bench's threads
        self.overflow = 0  # events lost while the terminal was stalled
        self._inbox: deque[Event] = deque(maxlen=MAX_ROWS)
        session.stream.subscribe(self._receive)
        session.on_change = lambda: self.wake()

    def now(self) -> float:
        return self.session.clock.now()

    def snapshot(self) -> BenchSnapshot:
        return self.session.snapshot

    def drain(self) -> list[Event]:
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    def _receive(self, event: Event) -> None:
        self.overflow += len(self._inbox) == MAX_ROWS
        self._inbox.append(event)
        # The session says when a command is complete, but these can come from elsewhere too.
        if isinstance(event, Problem | Note):
            self.wake()


class ReplayFeed:
    def __init__(self, player: Player) -> None:
        self.player = player

    def now(self) -> float:
        return self.player.now()

    def snapshot(self) -> BenchSnapshot:
        return self.player.snapshot()

    def drain(self) -> list[Event]:
        return self.player.advance()
