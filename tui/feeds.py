"""Where the screen's state comes from: a live bench, or a recording."""

from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

from ..drivers.bench.session import Session
from ..drivers.chips.snapshot import BenchSnapshot
from ..drivers.events import Event, Note, Problem
from ..drivers.records.player import Player
from .logbook import MAX_ROWS


class Playback(NamedTuple):
    """What the time bar shows of a recording."""

    start: float
    end: float
    problem_times: Sequence[float]
    speed: float
    doing: str
    unfinished: bool


class Feed(Protocol):
    """A source of chips' states and events."""

    session: Session | None  # takes commands; None where nothing can be sent
    record: Path | None
    wake: Callable[[], None]  # called from any thread when there is news
    lost: int  # events that came while the terminal was stalled, and did not fit

    def now(self) -> float: ...

    def snapshot(self) -> BenchSnapshot: ...

    def drain(self) -> tuple[list[Event], bool]:
        """The new events, and whether they replace all earlier ones."""
        ...

    def needs_frames(self, chips_move: bool) -> bool:
        """Whether the screen will change without a call to `wake`."""
        ...

    def playback(self) -> Playback | None: ...

    def seek(self, t: float) -> None: ...


class LiveFeed:
    """An open bench. It owns the events that the screen has not taken yet."""

    def __init__(self, session: Session) -> None:
        self.session: Session | None = session
        self.record: Path | None = None
        self.wake: Callable[[], None] = lambda: None
        self.lost = 0
        self._live = session
        self._inbox: deque[Event] = deque(maxlen=MAX_ROWS)
        session.stream.subscribe(self._receive)
        session.on_change = lambda: self.wake()

    def now(self) -> float:
        return self._live.clock.now()

    def snapshot(self) -> BenchSnapshot:
        return self._live.snapshot

    def drain(self) -> tuple[list[Event], bool]:
        return [self._inbox.popleft() for _ in range(len(self._inbox))], False

    def needs_frames(self, chips_move: bool) -> bool:
        return chips_move

    def playback(self) -> None:
        return None

    def seek(self, t: float) -> None:
        """A live bench has only the present."""

    def _receive(self, event: Event) -> None:
        self.lost += len(self._inbox) == MAX_ROWS
        self._inbox.append(event)
        # The session says when a command is complete, but these can come from elsewhere too.
        if isinstance(event, Problem | Note):
            self.wake()


class ReplayFeed:
    """A record or a capture, through its player."""

    def __init__(self, player: Player) -> None:
        self.session: Session | None = None
        self.record: Path | None = None
        self.wake: Callable[[], None] = lambda: None
        self.lost = 0
        self._player = player
        self._rewinds = player.rewinds

    def now(self) -> float:
        return self._player.now()

    def snapshot(self) -> BenchSnapshot:
        return self._player.snapshot()

    def drain(self) -> tuple[list[Event], bool]:
        rewound, self._rewinds = self._rewinds != self._player.rewinds, self._player.rewinds
        return self._player.advance(), rewound

    def needs_frames(self, chips_move: bool) -> bool:
        player = self._player
        return player.seeking or not (player.paused or player.finished)

    def playback(self) -> Playback:
        player, recording = self._player, self._player.recording
        doing = "ended" if player.finished else "paused" if player.paused else "playing"
        return Playback(
            player.start,
            player.end,
            recording.summary.problem_times,
            player.speed,
            "seeking" if player.seeking else doing,
            bool(recording.warning),
        )

    def seek(self, t: float) -> None:
        self._player.seek_time(t)
