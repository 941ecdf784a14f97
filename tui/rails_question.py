"""The question that comes before the app, if opening the bench would switch rails off."""

import asyncio
from collections.abc import Callable, Mapping
from math import inf

from textual import events
from textual.app import ComposeResult
from textual.containers import Vertical
from textual.content import Content
from textual.widgets import Static

from ..drivers.text.printable import printable
from ..drivers.text.units import volts
from ..profiles.bench import ChipSetup
from .terminal.input_filter import ESCAPE
from .terminal.themed_app import ThemedApp

_QUIET_S = 0.5  # before a yes, which could otherwise be a letter of a command that was typed ahead
_WHY = (
    "Opening the bench resets the chip, which switches off whatever they feed. ledbench knows only "
    "what it sent, and not whether the board has lost power since."
)
_ADVICE = (
    'To open a bench with its rails on, give the chip on_open = "keep" in the bench file, or keep '
    "the bench open with `ledbench serve` and use --attach."
)


class RailsQuestion(ThemedApp):
    """Lists the rails that an earlier run left on. Only `y` lets the bench switch them off."""

    CSS = """
    Screen { align: center middle; }
    #question {
        width: 100%; max-width: 76; height: auto; max-height: 100%; padding: 1 2;
        border: heavy $primary; border-title-color: $primary; border-title-style: bold;
    }
    #rails { margin: 1 2; }
    #keys { margin: 1 0; }
    #advice { text-style: dim; }
    """

    def __init__(
        self,
        rails: Mapping[str, Mapping[str, float]],
        chips: Mapping[str, ChipSetup],
        *,
        characters: Callable[[str], str] | None = None,
        theme: str | None = None,
    ) -> None:
        """`rails` has the volts of each, by chip and then by rail."""
        super().__init__(characters, theme)
        self.may_drop = False
        self._rails, self._chips = rails, chips
        self._typed_at = -inf

    def compose(self) -> ComposeResult:
        keys = (
            ("y", "$primary bold"),
            "  Switch them off, and open the bench\n",
            ("n", "$primary bold"),
            "  Leave without touching the chip",
            (" (also esc or q)", "dim"),
        )
        with Vertical(id="question") as box:
            box.border_title = "Switch these rails off?"
            yield Static("An earlier run left them on:")
            yield Static(self._rows(), id="rails")
            yield Static(_WHY)
            yield Static(Content.assemble(*keys), id="keys")
            yield Static(Content(_ADVICE), id="advice")

    def _rows(self) -> Content:
        width = max(map(len, self._rails))
        return Content("\n").join(
            Content.assemble(
                printable(f"{chip:<{width}}  {rail}  "),
                (volts(v), "$secondary bold"),
                printable(f"  {self._chips[chip].config.labels.get(rail, '')}".rstrip()),
            )
            for chip, rails in self._rails.items()
            for rail, v in rails.items()
        )

    def on_mount(self) -> None:
        self._event_loop = asyncio.get_running_loop()
        self.when_started()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key):
            self._key(event)
        elif not isinstance(event, events.Paste):
            await super().on_event(event)

    def _key(self, event: events.Key) -> None:
        key = "escape" if event.character == ESCAPE else event.key.lower()
        if self.is_exiting:
            return
        if key == "y" and event.time - self._typed_at > _QUIET_S:
            self.may_drop = True
            self.exit()
        elif key in ("n", "q", "escape", "ctrl+c"):
            self.exit()
        else:  # which includes the marker before keys that came in one burst
            self._typed_at = event.time
