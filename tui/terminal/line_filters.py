"""The last changes to each line, borders included, before it goes to the terminal."""

from collections.abc import Callable
from functools import lru_cache

from rich.segment import Segment
from rich.style import Style
from textual.color import Color
from textual.filter import LineFilter


class CharacterFilter(LineFilter):
    """Replaces the characters that the terminal lacks."""

    def __init__(self, convert: Callable[[str], str]) -> None:
        super().__init__()
        self._convert = convert

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(self._convert(text), style, control) for text, style, control in segments]


class DefaultColourFilter(LineFilter):
    """Saves bytes by dropping the terminal's default colours, which Textual names in every span."""

    def apply(self, segments: list[Segment], background: Color) -> list[Segment]:
        return [Segment(text, style and _bare(style), control) for text, style, control in segments]


@lru_cache(1024)
def _bare(style: Style) -> Style:
    colours = (None if c is None or c.is_default else c for c in (style.color, style.bgcolor))
    return style.without_color + Style.from_color(*colours) + Style.from_meta(style.meta)
