"""The main screen: panes, trace and log between the top line and the keys."""

from functools import cache

from textual.app import ComposeResult
from textual.containers import Container, Vertical
from textual.screen import Screen

from ..modes.router import KeyRouter
from ..terminal.theme import COMPONENT_CLASSES, RowStyles
from ..widgets.chip_pane import ChipList, ChipPane, pane_view
from ..widgets.key_bar import KeyBar
from ..widgets.message_line import MessageLine
from ..widgets.register_box import RegisterBox
from ..widgets.replay_strip import ReplayStrip
from ..widgets.timeline_box import TimelineBox
from ..widgets.top_bar import TopBar
from ..widgets.trace_plot import TracePlot
from ..widgets.tuning_box import TuningBox
from ..widgets.wire_log import WireLog
from .layout import Arrangement, arrange, arrange_page, arrange_past

_BORDER = 2
_LEAST_LOG_WITH_A_FULL_BORDER = 7


class MainScreen(Screen[None]):
    """Holds every widget, and shows as many of them as fit."""

    COMPONENT_CLASSES = COMPONENT_CLASSES
    AUTO_FOCUS = ""

    def __init__(self, router: KeyRouter, colour_system: str | None) -> None:
        super().__init__()
        self._router, self._state = router, router.state
        self.row_styles = styles = RowStyles(self, colour_system)
        self.top_bar, self.replay_strip = TopBar(router, styles), ReplayStrip(router, styles)
        self.message_line, self.key_bar = MessageLine(router, styles), KeyBar(router, styles)
        self.panes = [ChipPane(router, styles, n) for n in range(len(self._state.snapshot.chips))]
        self.above, self.below = ChipList(router, styles), ChipList(router, styles)
        self.trace, self.registers = TracePlot(router, styles), RegisterBox(router, styles)
        self.wire_log = WireLog(router, styles)
        self.tuning_box = TuningBox(router, styles)
        self.timeline_box = TimelineBox(router, styles)
        self._boxes = (
            self.tuning_box,
            self.timeline_box,
            self.above,
            self.below,
            self.trace,
            self.registers,
        )
        self._grid = Container(*self.panes, id="panes")
        self._chips = Vertical(self.above, self._grid, self.below, id="chips")
        self._body = Container(
            self._chips, Vertical(self.trace, self.registers, id="detail"), self.wire_log, id="body"
        )
        self._arranged: object = None
        self._shapes: object = None
        self._pane_height = cache(self._measure_pane)
        self.body_rows = range(0)  # a dialog may cover these

    def compose(self) -> ComposeResult:
        yield from (
            self.top_bar,
            self.replay_strip,
            self.tuning_box,
            self.timeline_box,
            self._body,
        )
        yield from (self.message_line, self.key_bar)

    def draw(self, width: int, height: int, *, only_answer: bool = False) -> None:
        """Draw all but the log, which has fewer frames.

        With `only_answer`, draw just the chosen pane, which is where a key's effect shows.
        """
        state = self._state
        pane = self.panes[state.chosen] if state.chosen < len(self.panes) else None
        if only_answer and pane and pane.display and not self.tuning_box.page:
            pane.draw(at_once=True)
            return
        for index in range(len(self.panes), len(state.snapshot.chips)):  # `detect` found them
            self.panes.append(ChipPane(self._router, self.row_styles, index))
            self._grid.mount(self.panes[-1])
        top = self.top_bar.draw(width) + self.replay_strip.draw(width)
        message_rows = self.message_line.draw(width)
        self.key_bar.draw(width)
        self.fit(width, height, top, message_rows)
        for widget in (*self.panes, *self._boxes):
            if widget.display:
                widget.draw()

    @property
    def painted_bytes(self) -> int:
        """An estimate of all that the boxes have sent to the terminal in their frames."""
        return sum(box.painted_bytes for box in (*self.panes, *self._boxes, self.wire_log))

    def fit(self, width: int, height: int, top: int = 1, message_rows: int = 1) -> None:
        """Arrange the widgets. Call it before mounting too, as a later change restyles them all."""
        state = self._state
        self.body_rows = range(top, height - message_rows - 1)
        # Only a meter and a layout of banks change a pane's height. `verify` tries every layout.
        chips = state.snapshot.chips
        shapes = [
            (chip.has_meter, chip.activity.verifying or chip.laid_out.layout) for chip in chips
        ]
        if shapes != self._shapes:
            self._shapes = shapes
            self._pane_height.cache_clear()
        left = len(self.body_rows)
        if self.tuning_box.page:
            arrangement = arrange_page(width, left, len(self.panes))
        elif state.timeline:
            about = len(self.panes), self._pane_height
            arrangement = arrange_past(width, left, *about, in_log=self._router.in_log)
        else:
            arrangement = arrange(
                width,
                height - top - 1,
                len(self.panes),
                self._pane_height,
                message_rows=message_rows,
                in_log=self._router.in_log,
            )
        about = (arrangement, left, len(self.panes), arrangement.columns or -state.chosen)
        if about != self._arranged:
            self._arranged = about
            self._apply(arrangement, left)

    def _measure_pane(self, index: int, width: int, large: bool) -> int:
        return pane_view(self._state, index, large=large).least_height(width - _BORDER) + _BORDER

    def _apply(self, arrangement: Arrangement, height: int) -> None:
        columns, width, heights, large, trace, registers, lines, page = arrangement
        self.tuning_box.display = bool(page and self.tuning_box.page)
        self.timeline_box.display = bool(page and not self.tuning_box.page)
        self.tuning_box.styles.height = self.timeline_box.styles.height = page
        self.wire_log.display = not page or height > page + lines
        chosen, count = self._state.chosen, len(self.panes)
        for pane in self.panes:
            pane.display = bool(columns or (heights and pane.index == chosen))
            pane.large = large
        others = [] if columns else [n for n in range(count) if n != chosen or not heights]
        # Where the lines are too few, they are all below, and the last names several chips.
        split = chosen if heights and lines == len(others) else 0
        for widget, indexes in ((self.above, others[:split]), (self.below, others[split:])):
            widget.indexes, widget.display = indexes, bool(indexes and lines)
            widget.styles.height = min(lines, len(indexes))
        self._grid.styles.grid_size_columns = columns or 1
        self._grid.styles.grid_rows = heights or (0,)
        self._grid.styles.height = sum(heights)
        self._body.styles.grid_rows = (sum(heights) + lines, "1fr", "1fr")
        self._body.styles.grid_columns = (width, "1fr") if trace == "side" else None
        if not self._body.has_class(f"-trace-{trace}"):
            self._body.set_classes(f"-trace-{trace}")
        self.trace.display, self.registers.display = trace != "none", registers
        most = max(len(chip.model.registers) for chip in self._state.snapshot.chips)
        self.registers.styles.height = most + _BORDER
        short = height - page - sum(heights) - lines < _LEAST_LOG_WITH_A_FULL_BORDER
        self.wire_log.set_class(short, "-short")
