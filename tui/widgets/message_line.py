"""The line above the keys: what is being typed, or else the latest message."""

from ..views.text import PLAIN, Row, wrap
from .rows import TextWidget

_MOST_LINES = 3


class MessageLine(TextWidget):
    """Draws the prompt or the message, on as many rows as it needs."""

    def rows(self, width: int, height: int) -> list[Row]:
        if typed := self.router.mode.prompt(width):
            return typed
        text, role = self.state.message
        lines = wrap(text, width - 2, role)[:_MOST_LINES] or [Row()]
        return [[(" ", PLAIN), *line] for line in lines]
