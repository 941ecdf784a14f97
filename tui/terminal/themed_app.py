"""What the bench's app and the question before it share: theme, characters and ending."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress

from textual.filter import LineFilter
from textual.reactive import Reactive
from textual.theme import BUILTIN_THEMES, Theme

from .line_filters import CharacterFilter, DefaultColourFilter
from .textual_internals import TerminalApp
from .theme import EXTRA_COLOURS, TERMINAL_THEME


class ThemedApp(TerminalApp):
    """An app in the terminal's own colours or one of Textual's themes, which any thread can end."""

    ENABLE_COMMAND_PALETTE = False
    theme = Reactive(TERMINAL_THEME.name)  # from the start, since a change restyles everything

    def __init__(self, characters: Callable[[str], str] | None, theme: str | None) -> None:
        """`characters` replaces those that the terminal lacks."""
        own_theme = theme not in BUILTIN_THEMES
        super().__init__(ansi_color=own_theme or None)
        self.when_started: Callable[[], None] = lambda: None
        if not own_theme:
            self.theme = str(theme)
        self._own_filters: list[LineFilter] = [DefaultColourFilter()]
        if characters:
            self._own_filters.append(CharacterFilter(characters))
        self._event_loop: asyncio.AbstractEventLoop | None = None  # set it on mounting

    def get_theme(self, theme_name: str) -> Theme | None:
        return (
            TERMINAL_THEME if theme_name == TERMINAL_THEME.name else super().get_theme(theme_name)
        )

    def get_theme_variable_defaults(self) -> dict[str, str]:
        return EXTRA_COLOURS

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._own_filters]

    def exit_from_thread(self) -> None:
        if self._event_loop:
            with suppress(RuntimeError):  # the loop has closed
                self._event_loop.call_soon_threadsafe(self.exit)
