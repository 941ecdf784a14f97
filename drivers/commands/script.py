"""A script that has been checked, held compactly: an exported one has millions of lines."""

from array import array
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple, Self

from ..errors import UsageError
from .checks import MeterCommand
from .command import ChipCommand, Command, Line
from .flashes import Fire, FlashTest, Spot
from .flow import Block, Detect
from .lights import LightCommand
from .registers import Load, RawWrite
from .settings import Enable

_MAY_LIGHT = (LightCommand, Fire, Spot, FlashTest, Enable, RawWrite, Load)
MAX_COMMANDS = 50_000_000


def every_line(lines: Iterable[Line], seen: set[int] | None = None) -> Iterator[Line]:
    """These lines and those in their blocks. A block's lines come once, however often they run."""
    seen = set[int]() if seen is None else seen
    for line in lines:
        yield line
        if isinstance(block := line.command, Block) and id(block.body) not in seen:
            seen.add(id(block.body))
            yield from every_line(block.body, seen)


class Script:
    """A script's commands, with the line that each came from."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._lines: list[Line] = []  # shared by the lines of text that are the same
        self._numbers = array("I")
        self._size = 0  # with each block written out
        self._later: list[Script] = []

    def add(self, number: int, line: Line) -> None:
        self._lines.append(line)
        self._numbers.append(number)
        self._size += 1 + (line.command.size if isinstance(line.command, Block) else 0)
        if self._size > MAX_COMMANDS:
            cause = f"it has more than the limit of {MAX_COMMANDS} commands"
            raise UsageError(cause, "Split it.", self._name)

    def where(self, number: int) -> str:
        """A line's place, for errors. Line 0 has none: it is for what the user did not write."""
        return f"{self._name}:{number}" if self._name and number else ""

    def extend(self, other: "Script") -> None:
        """Have another script follow this one."""
        self._later.append(other)

    def chips_with(self, *kinds: type[ChipCommand]) -> list[str]:
        """The chips that get a command of one of these kinds."""
        return list({c.chip: None for c in self._commands() if isinstance(c, kinds)})

    def metered_chips(self) -> list[str]:
        """The chips that get a command which needs their meter."""
        commands = (c for c in self._commands() if isinstance(c, MeterCommand) and c.needs_meter)
        return list({command.chip: None for command in commands})

    def has(self, kind: type[Command]) -> bool:
        return any(isinstance(command, kind) for command in self._commands())

    def _commands(self) -> Iterator[Command]:
        lines = every_line(line for script in (self, *self._later) for line in script._lines)
        return (line.command for line in lines)

    def __len__(self) -> int:
        return len(self._lines) + sum(map(len, self._later))

    def __iter__(self) -> Iterator[Line]:
        for line, number in zip(self._lines, self._numbers, strict=True):
            yield Line(line.command, self.where(number), line.text)
        for script in self._later:
            yield from script


class Needs(NamedTuple):
    """What must be there before any of a script is sent."""

    chips: dict[str, str]  # each with the place of the first line that names it
    meters: list[str]
    witnesses: list[str]  # the chips whose light a meter watches, if it answers

    @classmethod
    def of(cls, script: Script) -> Self:
        """What a script needs. A chip that it names only after a `detect` may be found by then."""
        chips: dict[str, str] = {}
        for line in takewhile(lambda line: line.command != Detect(), every_line(script)):
            if name := line.command.for_chip:
                chips.setdefault(name, line.where)
        return cls(chips, script.metered_chips(), script.chips_with(*_MAY_LIGHT))
