"""The line above the keys: what is being typed, or else the latest message.

The present line of a script that is playing goes above it.
"""

from pathlib import PurePath

from ...drivers.text.printable import printable
from ..sending.sender import Request
from ..views.text import ACCENT, DIM, MOVING, PLAIN, Row, spread, width_of, wrap
from .rows import TextWidget

_MOST_LINES = 3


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
        return script + [[(" ", PLAIN), *line] for line in lines] or [Row()]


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
