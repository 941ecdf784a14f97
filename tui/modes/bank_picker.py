"""Choosing a bank layout from drawings of them all. Nothing is sent before enter."""

from ...drivers.chips.model import Model
from ..state.choices import distinct_layouts
from ..views.lamps import label_row, lamps_of, layout_preview
from ..views.text import ACCENT, DIM, PLAIN, STRONG, Row
from .mode import Actions, Dialog, Hints, Mode, ModeStack

_MARGIN, _ASIDE, _WIDEST_SLOT = 4, 8, 10


class BankPicker(Mode):
    """The dialog that draws every bank layout, and sends the chosen one."""

    scope = "picker"

    def __init__(self, stack: ModeStack) -> None:
        super().__init__(stack)
        self._codes = distinct_layouts(self.state.chip.setup.profile)
        self._row = self._row_of(self.state.chip.laid_out) or 0

    def actions(self) -> Actions:
        return {
            "up": lambda: self._move(-1),
            "down": lambda: self._move(1),
            "banks": lambda: self._move(1),
            "enter": self._send,
        }

    def type_key(self, key: str) -> bool:
        is_digit = key in tuple("0123456789")
        if is_digit and int(key) in self._codes:
            self._row = self._codes.index(int(key))
        return is_digit

    def choose_entry(self, index: int) -> None:
        self._row = index

    def scroll(self, rows: int) -> None:
        self._row = max(0, min(len(self._codes) - 1, self._row + rows))

    def hints(self) -> Hints:
        sending = self.hint(f"send layout {self._codes[self._row]}", "enter")
        return [self.hint("choose", "up", "down"), sending, ("esc", "cancel")]

    def dialog(self, width: int, height: int) -> Dialog:
        chip, in_use = self.state.chip, self._row_of(self.state.chip.model)
        count = len(chip.setup.profile.backlight.outputs)
        slot = max(1, min(_WIDEST_SLOT, (width - _MARGIN - _ASIDE) // count))
        indent: Row = [(" " * _MARGIN, PLAIN)]
        entries: list[list[Row]] = []
        for row, code in enumerate(self._codes):
            lamps, brackets = layout_preview(chip, code, slot, ACCENT if row == self._row else DIM)
            number = (f"▸{code}  ", ACCENT) if row == self._row else (f" {code}  ", PLAIN)
            mark = (self._mark(row, in_use), STRONG)
            entries.append([[number, *lamps, mark], indent + brackets])
        head = indent + label_row(lamps_of(chip, self.state.now)[:count], slot)
        foot = "the bars show how bright each output would be"
        return Dialog("banks", f"{chip.setup.name} bank layouts", entries, self._row, head, foot)

    def _mark(self, row: int, in_use: int | None) -> str:
        chip = self.state.chip
        if row == in_use:
            return " in use"
        code = chip.setup.config.banks
        is_boards = code is not None and row == self._row_of(chip.model.with_layout(code))
        return " board's" if is_boards else ""

    def _row_of(self, model: Model) -> int | None:
        layouts = model.profile.backlight.layouts
        return None if model.layout is None else self._codes.index(layouts.index(model.layout))

    def _move(self, rows: int) -> None:
        self._row = (self._row + rows) % len(self._codes)

    def _send(self) -> None:
        self.stack.pop()
        self.state.press(f"banks {self._codes[self._row]}", "banks", self._codes[self._row])
