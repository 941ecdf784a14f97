"""Where the screen's state comes from: a live bench, a recording or a watched capture."""

from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from ...drivers.bench.link import BenchLink
from ...drivers.chips.snapshot import BenchSnapshot
from ...drivers.events import Check, Event, Note, Problem, TestEnd
from ...drivers.playback.player import Player
from .logbook import MAX_ROWS

if TYPE_CHECKING:  # it loads numpy, which the app has no other need of
    from ...drivers.playback.watcher import Watcher

_WATCHED_ROWS = 5000  # each holds its measured widths, and the record has them all


class Playback(NamedTuple):
    """What the time bar shows of a recording."""

    start: float
    end: float
    problem_times: Sequence[float]
    speed: float
    doing: str
    unfinished: bool


class Watch(NamedTuple):
    """What the top bar shows of a watched capture."""

    has_data: bool
    fell_behind: bool
    ended: bool


class Feed(Protocol):
    """A source of chips' states and events."""

    link: BenchLink | None  # takes commands; None where nothing can be sent
    record: Path | None
    wake: Callable[[], None]  # called from any thread when there is news
    most_rows: int  # that the log keeps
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

    def watch(self) -> Watch | None: ...

    def seek(self, t: float) -> None: ...


class _InboxFeed:
    """Owns the events that another thread has brought, and the screen has not taken yet."""

    def __init__(self, most_rows: int) -> None:
        self.most_rows = most_rows
        self.link: BenchLink | None = None
        self.record: Path | None = None
        self.wake: Callable[[], None] = lambda: None
        self.lost = 0
        self._inbox: deque[Event] = deque(maxlen=most_rows)

    def drain(self) -> tuple[list[Event], bool]:
        return [self._inbox.popleft() for _ in range(len(self._inbox))], False

    def needs_frames(self, chips_move: bool) -> bool:
        return chips_move

    def playback(self) -> None:
        return None

    def seek(self, t: float) -> None:
        """Do nothing, since a live source has only the present."""

    def _keep(self, event: Event) -> None:
        self.lost += len(self._inbox) == self.most_rows
        self._inbox.append(event)


class LiveFeed(_InboxFeed):
    """An open bench."""

    def __init__(self, link: BenchLink) -> None:
        super().__init__(MAX_ROWS)
        self.link: BenchLink | None = link
        self.earlier: list[Event] = []  # from before this screen attached
        self._live = link
        link.stream.subscribe(self._receive)
        link.on_change(lambda: self.wake())

    def drain(self) -> tuple[list[Event], bool]:
        earlier, self.earlier = self.earlier, []
        return earlier + super().drain()[0], False

    def now(self) -> float:
        return self._live.now()

    def snapshot(self) -> BenchSnapshot:
        return self._live.snapshot()

    def watch(self) -> None:
        return None

    def _receive(self, event: Event) -> None:
        self._keep(event)
        # The bench says when a command is complete, but these can come from elsewhere too.
        if isinstance(event, Problem | Note | Check | TestEnd):
            self.wake()


class WatchFeed(_InboxFeed):
    """A live capture, through its watcher."""

    def __init__(self, watcher: "Watcher") -> None:
        super().__init__(_WATCHED_ROWS)
        self._watcher = watcher
        watcher.emit = self.receive

    def now(self) -> float:
        return self._watcher.now()

    def snapshot(self) -> BenchSnapshot:
        return self._watcher.snapshot()

    def watch(self) -> Watch:
        watcher = self._watcher
        return Watch(watcher.has_data, watcher.is_behind, watcher.ended)

    def receive(self, event: Event) -> None:
        self._keep(event)
        self.wake()


class ReplayFeed:
    """A record or a capture, through its player."""

    def __init__(self, player: Player) -> None:
        self.link: BenchLink | None = None
        self.record: Path | None = None
        self.wake: Callable[[], None] = lambda: None
        self.lost = 0
        self.most_rows = MAX_ROWS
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

    def watch(self) -> None:
        return None

    def seek(self, t: float) -> None:
        self._player.seek_time(t)
