"""The box of the timeline."""

from textual.geometry import Offset

from ..state.timeline import Timeline
from ..views.text import Row
from ..views.timeline_sheet import TimelineSheet, margins
from .rows import LineWidget


class TimelineBox(LineWidget):
    """Draws the timeline while it is open. A click moves its cursor, and the wheel zooms."""

    _sheet: tuple[Timeline, TimelineSheet] | None = None

    def rows(self, width: int, height: int) -> list[Row]:
        state, chosen = self.state, self.state.chip.setup.name
        if not (timeline := state.timeline):
            self._sheet = None
            return []
        if not self._sheet or self._sheet[0] is not timeline:
            self._sheet = timeline, TimelineSheet(timeline, state.feed.clock)
        sheet = self._sheet[1]
        rows = sheet.rows(chosen, width, height)
        self.set_titles(sheet.title(), sheet.subtitle(chosen, width))
        return rows

    def answer(self) -> None:
        """Show a key's effect at once, from what is at hand. The next frame brings the rest."""
        if timeline := self.state.timeline:
            timeline.asks = False
            self.draw(at_once=True)
            timeline.asks = True

    def clicked(self, at: Offset) -> None:
        if timeline := self.state.timeline:
            x = at.x - margins(self.size.width, self.state.snapshot.chips)[0]
            window = timeline.window
            window = window if at.y else timeline.overview.window(window.columns)
            if 0 <= x < window.columns:
                timeline.go_to(window.start + (x + 0.5) * window.column_s)

    def wheeled(self, rows: int) -> None:
        if timeline := self.state.timeline:
            timeline.zoom(-1 if rows > 0 else 1)
