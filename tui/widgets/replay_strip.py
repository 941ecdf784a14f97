"""A replay's place in its record, on the timeline's strip."""

from textual.geometry import Offset

from ..views.strip import strip_row
from ..views.text import DIM, PLAIN, STRONG, Row, width_of
from ..views.timeline_sheet import moment_words
from .rows import TextWidget


class ReplayStrip(TextWidget):
    """Draws a replay's progress while the timeline is closed, and seeks on a click."""

    _track = range(0)  # the columns that stand for times

    def rows(self, width: int, height: int) -> list[Row]:
        feed = self.state.feed
        if not ((player := feed.player) and feed.overview) or self.state.timeline:
            return []
        now, end = (
            moment_words(feed.clock, t, player.end, 3) for t in (self.state.now, player.end)
        )
        doing = "ended" if player.finished else "paused" if player.paused else "playing"
        pace = f"{doing} at {player.speed:g}×"
        left: Row = [(f" {now:>{len(end)}} ", STRONG), (f"{pace:<18}", PLAIN)]
        right: Row = [(f" {end} ", DIM)]
        self._track = range(width_of(left), width - width_of(right))
        if len(self._track) < 2:
            return [left]
        return [[*left, *strip_row(feed.overview, len(self._track), self.state.now), *right]]

    def clicked(self, at: Offset) -> None:
        player = self.state.feed.player
        if player and len(self._track) > 1 and at.x in self._track:
            share = self._track.index(at.x) / (len(self._track) - 1)
            player.seek(player.start + share * (player.end - player.start))
