"""A script that has been checked, held compactly: an exported one has millions of lines."""

from array import array
from collections.abc import Iterator

from ..errors import UsageError
from .kinds import Command, Line, MeterCommand

MAX_COMMANDS = 50_000_000


class Script:
    """Owns a script's commands, and the line that each came from."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._commands: list[Command] = []  # a line that repeats shares its commands
        self._numbers = array("I")

    def add(self, number: int, commands: list[Command]) -> None:
        for command in commands:
            self._commands.append(command)
            self._numbers.append(number)
        if len(self._commands) > MAX_COMMANDS:
            cause = f"it has more than the limit of {MAX_COMMANDS} commands"
            raise UsageError(cause, "Split it.", self._name)

    def where(self, number: int) -> str:
        """Line 0 is for commands that the user did not write."""
        return f"{self._name}:{number}" if self._name and number else ""

    def metered_chips(self) -> list[str]:
        """Those whose meter it needs."""
        return list({c.chip: None for c in self._commands if isinstance(c, MeterCommand)})

    def __len__(self) -> int:
        return len(self._commands)

    def __iter__(self) -> Iterator[Line]:
        return map(Line, self._commands, map(self.where, self._numbers))
