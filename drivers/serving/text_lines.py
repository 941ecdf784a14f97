"""Commands as text for the socket, and back again through the server's own parser."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from msgspec.structs import replace

from ..commands.checks import ResetEnergy, Verify
from ..commands.command import Command, Line
from ..commands.flow import Block, EndBlock
from ..commands.lights import PlayPattern
from ..commands.parse import Parser
from ..errors import UsageError, quoted
from .messages import Lines, Mark, TextLine

MAX_COMMANDS = 500_000
_PART_CHARACTERS = 50_000
_REMEMBERED_LINES = 2000


def as_text(lines: Iterable[Line]) -> list[Lines]:
    """The messages for these lines, which are the last one's body. A block's body is sent once."""
    messages, numbers, count = list[Lines](), dict[int, int](), 0

    def add_body(lines: Iterable[Line], key: int) -> int:
        nonlocal count
        texts: list[TextLine] = []
        for line in lines:
            command, body = line.command, None
            if (count := count + 1) > MAX_COMMANDS:
                raise _too_many()
            if isinstance(command, Block):
                inner = id(command.body)
                body = numbers[inner] if inner in numbers else add_body(command.body, inner)
            where = line.where.encode(errors="replace").decode()
            texts.append(TextLine(line.text, where, _mark_of(command), body))
        number = numbers[key] = len(numbers)
        messages.extend(Lines(number, part) for part in _parts(texts))
        return number

    add_body(lines, 0)
    return messages


class LineReader:
    """Parses the lines that one client sends, until it submits them."""

    def __init__(self, parser: Parser) -> None:
        self._parser = parser
        self._parse = lru_cache(_REMEMBERED_LINES)(self._command)
        self._begin()

    def add(self, message: Lines) -> None:
        """Parse more lines. What is wrong with them is raised by `take`."""
        self._count += 1 + len(message.lines)
        try:
            if self._count > 2 * MAX_COMMANDS:
                raise _too_many()
            for text in () if self._error else message.lines:
                self._open.setdefault(message.body, []).append(self._line(text, message.body))
        except UsageError as error:
            self._error = self._error or error

    def take(self, body: int) -> list[Line]:
        lines, error = self._open.get(body, []), self._error
        self._begin()
        if error:
            raise error
        return lines

    def _begin(self) -> None:
        self._open: dict[int, list[Line]] = {}
        self._blocks: dict[int, Block] = {}  # the first to hold each body
        self._count = 0
        self._error: UsageError | None = None

    def _line(self, text: TextLine, within: int) -> Line:
        try:
            command = self._parse(text.text, text.mark)
            if isinstance(command, Block):
                command = self._with_body(command, text.body, within)
        except UsageError as error:
            raise error.at(text.where) from None
        return Line(command, text.where, text.text)

    def _with_body(self, block: Block, number: int | None, within: int) -> Block:
        if number is None or number >= within:
            raise UsageError("a block came without its commands", "Send those first.")
        if number not in self._blocks:
            self._blocks[number] = block.holding(tuple(self._open.pop(number, ())))
        first = self._blocks[number]
        return replace(block, body=first.body, size=first.size, depth=first.depth)

    def _command(self, text: str, mark: Mark) -> Command:
        if mark in _WHOLE:
            return _WHOLE[mark]
        if len(parts := list(self._parser.split(text))) != 1:
            raise UsageError(f"{quoted(text)} is not one command", "Send one on each line.")
        if isinstance(command := self._parser.command(*parts[0]).command, EndBlock):
            raise UsageError("this `end` has no `repeat`", "Remove it.")
        return _marked(command, mark)


# Python makes these without words, which the parser could take for a chip's name.
_WHOLE: dict[Mark, Command] = {
    "reset-energy": ResetEnergy(),
}


def _mark_of(command: Command) -> Mark:
    if isinstance(command, PlayPattern) and command.in_step:
        return "in-step"
    if isinstance(command, Verify) and not command.must_pass:
        return "any-verdict"
    marks: list[Mark] = [mark for mark, whole in _WHOLE.items() if command == whole]
    return marks[0] if marks else ""


def _marked(command: Command, mark: Mark) -> Command:
    if mark == "in-step" and isinstance(command, PlayPattern):
        return replace(command, in_step=True)
    if mark == "any-verdict" and isinstance(command, Verify):
        return replace(command, must_pass=False)
    return command


def _parts(texts: list[TextLine]) -> Iterator[list[TextLine]]:
    part, size = list[TextLine](), 0
    for text in texts:
        if size > _PART_CHARACTERS:
            yield part
            part, size = [], 0
        part.append(text)
        size += len(text.text) + len(text.where) + 20
    yield part


def _too_many() -> UsageError:
    cause = f"an attached program may send at most {MAX_COMMANDS} commands at once"
    return UsageError(cause, "Use `repeat`, or split the script.")
