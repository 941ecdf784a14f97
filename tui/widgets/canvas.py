"""A widget that shows rows of text, and repaints only the cells that changed."""

from functools import cache

from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from ..charset import to_ascii
from ..views.text import Row, fit, width_of


@cache
def _style(name: str) -> Style:
    return Style.parse(name or "none")


class Canvas(Widget):
    ALLOW_SELECT = False

    def __init__(self, *, ascii_only: bool) -> None:
        super().__init__()
        self._rows: list[Row] = []
        self._ascii_only = ascii_only
        self._shape = (-1, -1)

    def show(self, rows: list[Row], width: int) -> None:
        """The widget becomes as large as its rows."""
        old, self._rows = self._rows, rows
        if self._shape != (width, len(rows)):
            self._shape = (width, len(rows))
            self.styles.width, self.styles.height = self._shape
            self.refresh()
            return
        pairs = enumerate(zip(old, rows, strict=True))
        changed = ((y, fit(was, width), fit(now, width)) for y, (was, now) in pairs if was != now)
        if regions := [_difference(*change) for change in changed]:
            self.refresh(*regions)

    def render_line(self, y: int) -> Strip:
        row = fit(self._rows[y], self._shape[0]) if y < len(self._rows) else []
        convert = to_ascii if self._ascii_only else str
        segments = [Segment(convert(text), _style(style)) for text, style in row if text]
        return Strip(segments).adjust_cell_length(self.size.width, _style("")).simplify()


def _difference(y: int, was: Row, now: Row) -> Region:
    def shared(first: Row, second: Row) -> int:
        count = next((n for n, (a, b) in enumerate(zip(first, second, strict=False)) if a != b), 0)
        return width_of(first[:count])

    left, right = shared(was, now), shared(was[::-1], now[::-1])
    return Region(left, y, max(1, width_of(now) - left - right), 1)
