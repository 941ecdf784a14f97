"""Every use of a private name of Textual. Each is here because it has no public way."""

import sys
from collections.abc import Callable
from typing import Any, cast

from textual.app import App

from .terminal_input import InputDecoder

# Presses and the wheel, in the SGR encoding. Textual's own would add a report for every movement.
MOUSE_ON, MOUSE_OFF = "\x1b[?1000h\x1b[?1006h", "\x1b[?1000l\x1b[?1006l"


class TerminalApp(App[None]):
    """An app that can write to its terminal, and hands a crash to `when_crashed`."""

    when_crashed: Callable[[Exception], None] | None = None

    @property
    def is_exiting(self) -> bool:
        """Whether `exit` has been called, after which Textual mounts no more widgets."""
        return self._exit

    def write_to_terminal(self, sequence: str) -> None:
        if self._driver:
            self._driver.write(sequence)

    def _fatal_error(self) -> None:
        # Textual would draw a traceback, and then exit with status 0.
        self.panic()

    def panic(self, *renderables: object) -> None:
        if self.when_crashed:
            self.when_crashed(self._exception or RuntimeError("the terminal's input failed"))
        self.exit()


def use_own_input_decoder() -> None:
    """Make Textual read the terminal through `InputDecoder`.

    Its own decoder ends the app on a byte that is not UTF-8, such as one in an old mouse report.
    """
    if sys.platform != "win32":
        from textual.drivers import linux_driver

        def decoder_for(_encoding: str) -> type[InputDecoder]:
            return InputDecoder

        cast(Any, linux_driver).getincrementaldecoder = decoder_for
