"""Where the screen's state comes from: a live bench, a recording or a watched capture."""

from collections import deque
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ...drivers.account.wall_clock import WallClock
from ...drivers.bench.link import BenchLink
from ...drivers.events import Check, Event, Note, Problem, TestEnd
from ...drivers.playback.player import Player
from .logbook import MAX_ROWS

if TYPE_CHECKING:  # it loads numpy, which the app has no other need of
    from ...drivers.playback.watcher import Watcher

_WATCHED_ROWS = 5000  # each holds its measured widths, and the record has them all


class Feed:
    """A source of states and events. Just one of `link`, `player` and `watcher` is set."""

    link: BenchLink | None = None  # the only one that takes commands
    player: Player | None = None
    watcher: "Watcher | None" = None

    def __init__(self, source: "BenchLink | Player | Watcher", most_rows: int = MAX_ROWS) -> None:
        self.now, self.snapshot = source.now, source.snapshot
        self.most_rows = most_rows  # that the log keeps
        self.record: Path | None = None
        self.clock = WallClock()
        self.wake: Callable[[], None] = lambda: None  # called from any thread when there is news
        self.lost = 0  # events that came while the terminal was stalled, and did not fit
        self._inbox: deque[Event] = deque(maxlen=most_rows)

    def drain(self) -> tuple[list[Event], bool]:
        """The new events, and whether they replace all earlier ones."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))], False

    def needs_frames(self, chips_move: bool) -> bool:
        """Whether the screen will change without a call to `wake`."""
        return chips_move

    def _keep(self, event: Event) -> None:
        self.lost += len(self._inbox) == self.most_rows
        self._inbox.append(event)


class LiveFeed(Feed):
    """The feed of an open bench."""

    def __init__(self, link: BenchLink) -> None:
        super().__init__(link)
        self.link = link
        self.clock.set(link.now(), datetime.now().astimezone())
        self.before_showing: Callable[[], None] = lambda: None  # so that the record has it first
        self.earlier: list[Event] = []  # from before this screen attached
        link.stream.subscribe(self._receive)
        link.on_change(lambda: self.wake())

    def drain(self) -> tuple[list[Event], bool]:
        earlier, self.earlier = self.earlier, []
        news = super().drain()[0]
        self.before_showing()
        return earlier + news, False

    def _receive(self, event: Event) -> None:
        self._keep(event)
        # The bench says when a command is complete, but these can come from elsewhere too.
        if isinstance(event, Problem | Note | Check | TestEnd):
            self.wake()


class WatchFeed(Feed):
    """The feed of a live capture."""

    def __init__(self, watcher: "Watcher") -> None:
        super().__init__(watcher, _WATCHED_ROWS)
        self.watcher = watcher
        watcher.emit = self.receive

    def receive(self, event: Event) -> None:
        self._keep(event)
        self.wake()


class ReplayFeed(Feed):
    """The feed of a record or a capture that is being replayed."""

    def __init__(self, player: Player) -> None:
        super().__init__(player)
        self.player = self._player = player
        self._rewinds = player.rewinds

    def drain(self) -> tuple[list[Event], bool]:
        rewound, self._rewinds = self._rewinds != self._player.rewinds, self._player.rewinds
        return self._player.advance(), rewound

    def needs_frames(self, chips_move: bool) -> bool:
        player = self._player
        return player.seeking or not (player.paused or player.finished)
