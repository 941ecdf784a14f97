"""A chip's pane, and the one-line summaries of the chips that have no room for a pane."""

from collections.abc import Sequence

from textual.geometry import Offset

from ..modes.router import KeyRouter
from ..state.app_state import AppState
from ..terminal.theme import RowStyles
from ..views.pane import PaneRow, PaneView
from ..views.summary import summary_rows
from ..views.text import Row
from .rows import LineWidget


def pane_view(
    state: AppState, index: int, *, chosen: bool = False, large: bool = False, glow: bool = False
) -> PaneView:
    chip = state.snapshot.chips[index]
    about = chip, index + 1, state.now, state.choices(chip), state.found(chip), state.keymap
    return PaneView(*about, chosen, state.can_send, large, glow)


class ChipPane(LineWidget):
    """Draws one chip, and knows what a click on each part of it chooses."""

    def __init__(self, router: KeyRouter, row_styles: RowStyles, index: int) -> None:
        super().__init__(router, row_styles)
        self.index = index
        self.large = False
        self.set_class(self.chosen, "-chosen")
        self._lines: list[PaneRow] = []
        self._still: object = None

    @property
    def chosen(self) -> bool:
        return self.index == self.state.chosen and not self.router.in_log

    def draw(self, *, at_once: bool = False) -> bool:
        """Redraw the pane, unless it is not chosen and nothing in it has moved since last time."""
        chip, before = self.state.snapshot.chips[self.index], self._still
        shown = (
            chip,
            self.large,
            self.state.timeline and self.state.now,
            self.state.found(chip).changes,
        )
        self._still = None if self.chosen or self.state.moves(chip) else shown
        if self._still is not None and self._still == before:
            return False
        self.set_class(self.chosen, "-chosen")
        return super().draw(at_once=at_once)

    def rows(self, width: int, height: int) -> list[Row]:
        looks = {"chosen": self.chosen, "large": self.large, "glow": self.row_styles.glow}
        view = pane_view(self.state, self.index, **looks)
        self.set_titles(view.title(width - 4), view.subtitle())
        self._lines = view.lines(width, height)
        return [line.row for line in self._lines]

    def clicked(self, at: Offset) -> None:
        self.router.choose_pane(self.index)
        targets = self._lines[at.y].targets if 0 <= at.y < len(self._lines) else ()
        if target := next((t for t in reversed(targets) if t.x <= at.x), None):
            choices = self.state.chip_choices
            choices.row = target.row
            choices.output = choices.output if target.output is None else target.output


class ChipList(LineWidget):
    """Draws a line for each chip in `indexes`, which have no pane."""

    indexes: Sequence[int] = ()

    def rows(self, width: int, height: int) -> list[Row]:
        views = [pane_view(self.state, index, glow=self.row_styles.glow) for index in self.indexes]
        longest = max(len(chip.setup.name) for chip in self.state.snapshot.chips)
        return summary_rows(views, width, height, longest)

    def clicked(self, at: Offset) -> None:
        if at.y < len(self.indexes):  # a key just before may have changed them
            self.router.choose_pane(self.indexes[at.y])
