"""The line above the keys: what is being typed, or else the latest message.

The present line of a script that is playing goes above it.
"""

from pathlib import PurePath

from ...drivers.text.printable import printable
from ..sending.sender import Request
from ..views.text import ACCENT, DIM, MOVING, PLAIN, Row, clipped, spread, width_of, wrap
from .rows import TextWidget

_MOST_LINES = 3
_LEAST_UNDO = 32  # columns


class MessageLine(TextWidget):
    """Draws the prompt or the message, on as many rows as it needs."""

    def rows(self, width: int, height: int) -> list[Row]:
        request = self.state.sender.playing if self.state.sender else None
        off = ("" if self.router.mode.scope else "esc ") + self.state.keymap.shown("off")
        script = [_script_row(request, off, width)] if request else []
        if typed := self.router.mode.prompt(width):
            return script + typed
        text, role = self.state.message
        lines = wrap(text, width - 2, role)[:_MOST_LINES]
        rows: list[Row] = [[(" ", PLAIN), *line] for line in lines] or [Row()] * (not script)
        if rows and self.state.can_send and self.router.mode.scope in ("pane", "inspector"):
            rows[-1:] = self._with_undo(rows[-1], width)
        return script + rows

    def _with_undo(self, row: Row, width: int) -> list[Row]:
        """The row with what the keys for `undo` and `redo` would do, beside it or below it."""
        (undo, redo), shown = self.state.undo_offers, self.state.keymap.shown
        if undo and self.state.message == (undo.text, DIM):
            row = []  # the same words would stand twice
        offers = [
            (shown(w), w, it.text) for w, it in (("undo", undo), ("redo", redo)) if it and shown(w)
        ]
        needed = min(_LEAST_UNDO, 8 + len(undo.text)) + 8 * bool(redo) if undo else 0
        above = [row] * (self.state.has_gone_back and width_of(row) + needed + 2 > width)
        row = [] if above else row
        room, right = width - width_of(row) - 2, Row()
        for n, (key, word, text) in enumerate(offers):
            later = 8 * (len(offers) - 1 - n)
            hint: Row = [(f" {key}", ACCENT), (f" {word}", PLAIN), (f" {printable(text)}", DIM)]
            if (left := room - width_of(right) - later) < 20:
                hint = hint[:2]
            right += [*clipped(hint, max(left - 1, 7)), (" ", PLAIN)]
        return [*above, spread(row, right, width) if right else row]


def _script_row(request: Request, off_key: str, width: int) -> Row:
    present = request.present
    where = present.where if present and present.where else str(request.script)
    verb, text = ("playing", present.text) if present else ("checking", "")

    def row(lead: str, place: str) -> Row:
        return [
            (lead, MOVING),
            (f" {printable(place)}  ", ACCENT),
            (printable(text[:width]), PLAIN),
        ]

    # The folder gives way first, and then the word.
    name = PurePath(where).name
    forms = row(f" {verb}", where), row(f" {verb}", name), row("", name)
    fitting = next((form for form in forms if width_of(form) <= width), forms[-1])
    return spread(fitting, [(f"  {off_key} ends it ", DIM)], width)
