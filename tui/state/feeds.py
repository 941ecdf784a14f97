"""Where the screen's state comes from: a live bench, a recording or a watched capture."""

from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ...drivers.account.wall_clock import WallClock
from ...drivers.bench.link import BenchLink
from ...drivers.errors import UsageError
from ...drivers.events import Check, Episode, Event, Note, Problem, TestEnd
from ...drivers.playback.past import Past, open_past
from ...drivers.playback.player import Player
from ...drivers.playback.playhead import Earlier
from .logbook import MAX_ROWS
from .overview import Overview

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
        self.indexed: Path | None = None  # a compressed record, in which to look back
        self.overview: Overview | None = None  # of a replay, whose record does not grow
        self.clock = WallClock()
        self._files, self._past = ExitStack(), list[Past]()
        self.wake: Callable[[], None] = lambda: None  # called from any thread when there is news
        self.warning = ""  # what is amiss with a replay's record
        self.lost = 0  # events that came while the terminal was stalled, and did not fit
        self._inbox: deque[Event] = deque(maxlen=most_rows)

    def drain(self) -> tuple[list[Event], bool]:
        """The new events, and whether they replace all earlier ones."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))], False

    def earlier_rows(self) -> tuple[Earlier | None, list[Episode] | None]:
        """For events that replace all others: what came before, and the episodes if needed."""
        return None, None

    def recorded_until(self) -> float:
        """The latest moment that can be looked back at."""
        return self.now()

    def look_back(self) -> Overview:
        """The whole record as it is now. Raises UsageError if there is none."""
        if self.overview:
            return self.overview
        if not self.indexed:
            raise UsageError("there is no record to look back in", "`ledbench doctor` may say why.")
        self._past = self._past or [self._files.enter_context(open_past(self.indexed))]
        (past := self._past[0]).table.catch_up()
        start, end = past.table.extent()
        return self._overview_of(past, start, max(end, self.recorded_until()))

    def _overview_of(self, past: Past, start: float, end: float) -> Overview:
        chips = [chip.setup.name for chip in self.snapshot().chips]
        return Overview(past, chips, start, end, lambda: self.wake())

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
        self.watcher = self._watcher = watcher
        watcher.emit = self.receive

    def recorded_until(self) -> float:
        return self._watcher.reached  # nothing is known of a time with no samples

    def receive(self, event: Event) -> None:
        self._keep(event)
        self.wake()


class ReplayFeed(Feed):
    """The feed of a record or a capture that is being replayed."""

    def __init__(self, player: Player) -> None:
        super().__init__(player)
        self.player = self._player = player
        self.overview = self._overview_of(player.past, player.start, player.end)
        self.clock.marks, self._jumps = player.past.clock.marks, player.jumps
        self._episodes: list[Episode] | None = None

    def drain(self) -> tuple[list[Event], bool]:
        if self.overview and (survey := self.overview.survey):
            self.clock.marks, self.warning = survey.clock.marks, survey.warning
            if self._episodes is None and self._player.earlier:  # whose problems were not known
                self._player.play_again()
            self._episodes = survey.episodes
        has_jumped, self._jumps = self._jumps != self._player.jumps, self._player.jumps
        return self._player.advance(), has_jumped

    def earlier_rows(self) -> tuple[Earlier | None, list[Episode] | None]:
        earlier = self._player.earlier
        return earlier, self._episodes if earlier else None

    def needs_frames(self, chips_move: bool) -> bool:
        return not (self._player.paused or self._player.finished)
