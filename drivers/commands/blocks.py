"""Gathering the lines between `repeat` and `end` into one command."""

from typing import NamedTuple

from msgspec.structs import replace

from ..errors import UsageError
from . import kinds
from .kinds import Line
from .script import Script, every_line

MAX_DEPTH = 20
MAX_BLOCK_COMMANDS = 1_000_000
_TIMELESS = (
    kinds.Block,
    kinds.Expect,
    kinds.ResetEnergy,
    kinds.Say,
    kinds.ShowEnergy,
    kinds.ShowStatus,
    kinds.SimFault,
    kinds.Stop,
    kinds.WaitIdle,
)


class _Open(NamedTuple):
    number: int
    line: Line
    repeat: kinds.Repeat
    body: list[Line]


def takes_no_time() -> UsageError:
    return UsageError("this `repeat for` takes no time, so it would never end", "Add a `wait`.")


class Blocks:
    """Owns the blocks that are open while a script is read. Whole commands go on to the script."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._open: list[_Open] = []

    def add(self, number: int, lines: list[Line]) -> None:
        for line in lines:
            if isinstance(line.command, kinds.Repeat):
                if len(self._open) == MAX_DEPTH:
                    raise UsageError(f"blocks nest more than {MAX_DEPTH} deep", "Join some.")
                self._open.append(_Open(number, line, line.command, []))
            elif isinstance(line.command, kinds.EndBlock):
                self._close()
            else:
                self._put(number, line)

    def finish(self) -> None:
        for block in self._open[-1:]:
            where = self._script.where(block.number)
            raise UsageError("this `repeat` has no `end`", "Add one after its commands.", where)

    def _put(self, number: int, line: Line) -> None:
        if not self._open:
            self._script.add(number, [line])
        elif len(body := self._open[-1].body) < MAX_BLOCK_COMMANDS:
            body.append(Line(line.command, self._script.where(number), line.text))
        else:
            cause = f"a block has more than the limit of {MAX_BLOCK_COMMANDS} commands"
            raise UsageError(cause, "Split it.")

    def _close(self) -> None:
        if not self._open:
            raise UsageError("this `end` has no `repeat`", "Remove it.")
        number, line, repeat, body = self._open.pop()
        where = self._script.where(number)
        if repeat.for_s and all(_is_timeless(each.command) for each in every_line(body)):
            raise takes_no_time().at(where)
        if not body:
            raise UsageError("this `repeat` has no commands", "Put some before its `end`.", where)
        self._put(number, replace(line, command=replace(repeat, body=tuple(body))))


def _is_timeless(command: kinds.Command) -> bool:
    return isinstance(command, _TIMELESS) or command == kinds.Wait(0)
