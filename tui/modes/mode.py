"""What every mode has in common. A mode says what keys do; widgets and screens only draw it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple, Protocol

from ..state.app_state import AppState
from ..views.text import Row

Actions = dict[str, Callable[[], object]]  # by the action's name in the keymap
Hints = list[tuple[str, str]]  # a key, and what it does


class Dialog(NamedTuple):
    """What a mode shows in a modal screen: a list to choose from, or a page to scroll."""

    kind: Literal["help", "event", "results", "summary", "inspector", "palette", "banks", "eye"]
    title: str
    entries: Sequence[list[Row]]
    place: int  # the chosen entry, or the first row in view
    head: Row | None = None
    foot: str = ""


class ModeStack(Protocol):
    """The open modes, of which the top one has the keys."""

    state: AppState

    def push(self, mode: "Mode") -> None: ...

    def pop(self) -> None: ...

    def show_help(self) -> None: ...

    def look_back(self, words: str = "") -> None: ...


class Mode:
    """What the keys do while this mode is on top, and the dialog or prompt that it shows."""

    scope = ""  # which actions' keys apply; empty for text entry
    ticks = False  # what it shows goes out of date by itself
    legend = ""  # for its help, in place of the one for the panes
    key_help: Mapping[str, str] = {}  # for the actions that do something else here

    def __init__(self, stack: ModeStack) -> None:
        self.stack = stack
        self.state = stack.state

    def actions(self) -> Actions:
        return {}

    def type_key(self, key: str) -> bool:
        """Handle a key that is bound to no action, and return whether it was taken."""
        state = self.state
        if refused := not state.can_send and state.keymap.action("pane", key) == "pattern":
            state.say(f"{state.why_nothing_is_sent} The tuning page needs a live bench.")
        return refused

    def paste(self, text: str) -> bool:
        return False

    def choose_entry(self, index: int) -> None:
        """Choose the entry of the dialog that was clicked."""

    def scroll(self, rows: int) -> None:
        """Move through the dialog by this many rows, as the mouse wheel asks."""

    def hints(self) -> Hints:
        return []

    def dialog(self, width: int, height: int) -> Dialog | None:
        """The dialog to show, if any, given the room for its text."""
        return None

    def prompt(self, width: int) -> list[Row] | None:
        """What to show in place of the message line."""
        return None

    def leave(self) -> None:
        pass

    def hint(self, label: str, *actions: str) -> tuple[str, str]:
        return self.state.keymap.shown(*actions), label
