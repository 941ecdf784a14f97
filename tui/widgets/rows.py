"""The two ways in which a widget shows rows of text."""

from itertools import groupby, takewhile

from rich.cells import cell_len
from rich.style import Style
from textual.geometry import Offset, Region, Size
from textual.strip import Strip
from textual.widget import Widget
from textual.widgets import Static

from ..modes.router import KeyRouter
from ..terminal.textual_internals import repaint_at_once
from ..terminal.theme import RowStyles
from ..views.text import Glow, Row, fit, width_of

# About how many bytes it takes to set a style: a lamp's two colours, or any other.
_GLOW_BYTES, _STYLE_BYTES = 38, 10


class BenchWidget(Widget):
    """Draws a part of the app's state. Clicks come from the app, in order with the keys."""

    ALLOW_SELECT = False

    def __init__(self, router: KeyRouter, row_styles: RowStyles) -> None:
        super().__init__()
        self.router = router
        self.state = router.state
        self.row_styles = row_styles
        self._titles: tuple[Row, Row] = ([], [])

    def rows(self, width: int, height: int) -> list[Row]:
        raise NotImplementedError

    def clicked(self, at: Offset) -> None:
        """Act on a click. `at` counts from inside the border."""

    def wheeled(self, rows: int) -> None:
        pass

    def set_titles(self, title: Row, subtitle: Row) -> None:
        """Set the border's titles if they have changed, which makes Textual repaint it all."""
        if self._titles != (title, subtitle):
            self._titles = (title, subtitle)
            self.border_title = self.row_styles.content([title])
            self.border_subtitle = self.row_styles.content([subtitle]) or None


class TextWidget(BenchWidget, Static):
    """A widget that is redrawn whole, for text that seldom changes or is one line."""

    _shown: list[Row] | None = None

    def draw(self, width: int) -> int:
        """Show the present rows, and return how many there are."""
        rows, before = self.rows(width, 1), self._shown
        if rows != before:
            self._shown, self.display = rows, bool(rows)
            resized = before is None or len(before) != len(rows)
            self.update(self.row_styles.content([fit(row, width) for row in rows]), layout=resized)
        return len(rows)


class LineWidget(BenchWidget):
    """A widget that repaints only the cells that changed, for what moves in every frame."""

    _shown: list[Row] = []
    _shown_size = Size(0, 0)
    _base_style = Style()
    painted_bytes = 0  # an estimate of all that `draw` has sent to the terminal

    def draw(self, *, at_once: bool = False) -> bool:
        """Repaint what has changed, and return whether anything had.

        With `at_once` it goes to the terminal now, ahead of Textual's next update.
        """
        size, old = self.size, self._shown
        if size != self._shown_size or not size:
            self._shown_size = Size(0, 0)
            self.refresh()
            return True
        self._shown = self._all_rows()
        regions = [
            _difference(y, fit(was, size.width), fit(now, size.width))
            for y, (was, now) in enumerate(zip(old, self._shown, strict=True))
            if was != now
        ]
        self.painted_bytes += sum(_bytes_for(self._shown[region.y]) for region in regions)
        if regions and not (at_once and repaint_at_once(self, regions)):
            self.refresh(*regions)
        return bool(regions)

    def render_lines(self, crop: Region) -> list[Strip]:
        if (size := self.size) != self._shown_size:
            self._shown_size, self._base_style = size, self.rich_style
            self._shown = self._all_rows()
        return super().render_lines(crop)

    def render_line(self, y: int) -> Strip:
        width = self._shown_size.width
        row = fit(self._shown[y] if y < len(self._shown) else [], width)
        return Strip(self.row_styles.segments(row, self._base_style), width).simplify()

    def _all_rows(self) -> list[Row]:
        width, height = self._shown_size
        rows = self.rows(width, height) if width and height else []
        return [*rows, *[Row()] * height][:height]


def _bytes_for(row: Row) -> int:
    roles = (role for role, _ in groupby(role for text, role in row if text))
    styles = sum(_GLOW_BYTES if isinstance(role, Glow) else _STYLE_BYTES for role in roles)
    return 2 * _STYLE_BYTES + styles + len("".join(text for text, _ in row).encode())


def _difference(y: int, was: Row, now: Row) -> Region:
    def shared(step: int) -> int:
        """How many cells are the same from the left, or with a step of -1 from the right."""
        width = 0
        for (old, old_role), (new, new_role) in zip(was[::step], now[::step], strict=False):
            if old_role != new_role:
                break
            if old != new:
                pairs = zip(old[::step], new[::step], strict=False)
                same = takewhile(lambda pair: pair[0] == pair[1], pairs)
                return width + cell_len("".join(char for char, _ in same))
            width += cell_len(old)
        return width

    left, right = shared(1), shared(-1)
    return Region(left, y, max(1, width_of(now) - left - right), 1)
