"""Gathering the lines between `repeat` and `end` into one command."""

from typing import NamedTuple

from ..errors import UsageError
from .command import Command, Line, Trait
from .flow import EndBlock, Repeat, Wait, check_block
from .script import Script, every_line


class _Open(NamedTuple):
    number: int
    line: Line
    repeat: Repeat
    body: list[Line]


def takes_no_time() -> UsageError:
    return UsageError("this `repeat for` takes no time, so it would never end", "Add a `wait`.")


class Blocks:
    """Collects the lines of each open `repeat`, and passes whole commands on to a script."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._open: list[_Open] = []

    def add(self, number: int, line: Line) -> None:
        if isinstance(line.command, Repeat):
            self._open.append(_Open(number, line, line.command, []))
            check_block(0, len(self._open))
        elif isinstance(line.command, EndBlock):
            self._close()
        else:
            self._put(number, line)

    def finish(self) -> None:
        for block in self._open[-1:]:
            where = self._script.where(block.number)
            raise UsageError("this `repeat` has no `end`", "Add one after its commands.", where)

    def _put(self, number: int, line: Line) -> None:
        if not self._open:
            self._script.add(number, line)
            return
        (body := self._open[-1].body).append(
            Line(line.command, self._script.where(number), line.text)
        )
        check_block(len(body), 0)

    def _close(self) -> None:
        if not self._open:
            raise UsageError("this `end` has no `repeat`", "Remove it.")
        number, line, repeat, body = self._open.pop()
        where = self._script.where(number)
        if repeat.for_s and all(_is_timeless(each.command) for each in every_line(body)):
            raise takes_no_time().at(where)
        if not body:
            raise UsageError("this `repeat` has no commands", "Put some before its `end`.", where)
        self._put(number, Line(repeat.holding(tuple(body)), text=line.text))


def _is_timeless(command: Command) -> bool:
    return Trait.INSTANT in command.traits or command == Wait(0)
