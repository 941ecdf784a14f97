"""Every use of Textual's private names, each for something that its public API cannot do."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, cast

from rich.console import Console
from textual._compositor import CompositorUpdate
from textual.app import App
from textual.geometry import Region
from textual.widget import Widget

from .input_filter import InputDecoder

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


def repaint_at_once(widget: Widget, regions: Sequence[Region]) -> bool:
    """Send a line API widget's rows to the terminal now, each as far as its one-row region goes.

    After `refresh` the same cells would pass through two message queues and a timer, and every
    widget beside them would be rendered too. Returns False, having done nothing, if the widget
    may be covered or cut off.
    """
    app, screen = cast(Any, widget).app, widget.screen
    place = screen.find_widget(widget)
    if screen is not app.screen or app._batch_count or not place.clip.contains_region(place.region):
        return False
    inset, filters = widget.content_offset, widget.get_line_filters()
    _, background = widget.background_colors
    x, y = place.region.offset + inset
    cells: list[str] = []
    for region in regions:
        strip = widget.render_line(region.y)
        for each in filters:
            strip = strip.apply_filter(each, background)
        text = strip.crop(0, region.right).render(app.console)
        cells.append(f"\x1b[{y + region.y + 1};{x + 1}H{text}")
    app._display(screen, _Cells("".join(cells)))
    # Or Textual's next update would bring back its own copy of these rows.
    cast(Any, widget)._styles_cache.set_dirty(*(region.translate(inset) for region in regions))
    return True


class _Cells(CompositorUpdate):
    """An update of the screen that is rendered already."""

    def __init__(self, sequence: str) -> None:
        self._sequence = sequence

    def render_segments(self, console: Console) -> str:
        return self._sequence


def use_own_input_decoder() -> None:
    """Make Textual read the terminal through `InputDecoder`.

    Its own decoder ends the app on a byte that is not UTF-8, such as one in an old mouse report.
    """
    if sys.platform != "win32":
        from textual.drivers import linux_driver

        def decoder_for(_encoding: str) -> type[InputDecoder]:
            return InputDecoder

        cast(Any, linux_driver).getincrementaldecoder = decoder_for
