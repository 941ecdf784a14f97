"""What every mode has in common."""

from collections.abc import Callable
from typing import Protocol

from ..desk import Desk
from ..views.text import Row

Hints = list[tuple[str, str]]  # a key, and what it does


class Stack(Protocol):
    """The modes, of which the last has the keyboard."""

    desk: Desk

    def push(self, mode: "Mode") -> None: ...

    def pop(self) -> None: ...


class Mode:
    scope = ""  # which actions' keys apply; empty for text entry
    title = ""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.desk = stack.desk

    def actions(self) -> dict[str, Callable[[], None]]:
        return {}

    def hints(self) -> Hints:
        return []

    def sheet(self, width: int, height: int) -> list[Row] | None:
        """What to show in place of the panes."""
        return None

    def prompt(self, width: int) -> Row | None:
        """What to show in place of the message line."""
        return None

    def leave(self) -> None:
        pass

    def hint(self, label: str, *actions: str) -> tuple[str, str]:
        return self.desk.keymap.shown(*actions), label
