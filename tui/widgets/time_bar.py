"""A replay's place in its recording, with each problem marked."""

from itertools import groupby

from textual.geometry import Offset

from ...drivers.playback.player import Player
from ...drivers.text.units import counted
from ..views.text import ACCENT, ALARM, DIM, MOVING, PLAIN, STRONG, Row, Span, width_of
from .rows import TextWidget


class TimeBar(TextWidget):
    """Draws a replay's progress, and seeks on a click."""

    _track = range(0)  # the columns that stand for times
    _marks: tuple[int, set[int]] = (0, set())

    def rows(self, width: int, height: int) -> list[Row]:
        if not (player := self.state.feed.player):
            return []
        end, problem_times = f"{player.end:.3f}", player.recording.summary.problem_times
        doing = "ended" if player.finished else "paused" if player.paused else "playing"
        pace = f"{'seeking' if player.seeking else doing} at {player.speed:g}×"
        left: Row = [(f" {self.state.now:{len(end)}.3f} s ", STRONG), (f"{pace:<17}", PLAIN)]
        right: Row = [
            (f" {end} s  ", DIM),
            (f"{counted(len(problem_times), 'problem')} ", ALARM if problem_times else DIM),
        ]
        self._track = range(width_of(left), width - width_of(right))
        if len(self._track) < 2:
            return [left]
        if self._marks[0] != width:
            self._marks = width, {self._column(player, t) for t in problem_times}
        here = self._column(player, self.state.now)
        cells = (self._cell(x, here) for x in self._track)
        track = [(mark * len(list(run)), role) for (mark, role), run in groupby(cells)]
        return [[*left, *track, *right]]

    def clicked(self, at: Offset) -> None:
        player = self.state.feed.player
        if player and len(self._track) > 1 and at.x in self._track:
            share = self._track.index(at.x) / (len(self._track) - 1)
            player.seek_time(player.start + share * (player.end - player.start))

    def _cell(self, x: int, here: int) -> Span:
        if x == here:
            return "●", ACCENT
        if x in self._marks[1]:
            return "!", ALARM
        return ("━", MOVING) if x < here else ("─", DIM)

    def _column(self, player: Player, t: float) -> int:
        share = (t - player.start) / (player.end - player.start)
        return self._track.start + round(share * (len(self._track) - 1))
