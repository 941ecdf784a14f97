"""Reading a whole script, with the scripts that it plays."""

import os
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path

from msgspec.structs import replace

from ..errors import UsageError
from ..files.paths import file_error
from ..files.reading import MAX_SCRIPT_BYTES, decode_lines
from .blocks import Blocks
from .command import Line
from .flow import Play, check_block
from .script import Script

MAX_LINE = 100_000
MAX_ERRORS = 20
MAX_PLAYED_BYTES = 1 << 24  # a played script is held less compactly than one given to `run`
_REMEMBERED_LINES = 20_000

ParseLine = Callable[[str], list[Line]]


class ScriptReader:
    """Parses a script and the files that it plays, each of which is read once."""

    def __init__(self, parse_line: ParseLine) -> None:
        self._parse_line = lru_cache(_REMEMBERED_LINES)(parse_line)
        self._reading: list[str] = []  # the files that are open, the outermost first
        self._read: dict[str, Play] = {}

    def file(self, path: Path, limit: int = MAX_SCRIPT_BYTES) -> Script:
        self._reading.append(os.path.realpath(path))
        try:
            with path.open("rb") as file:
                lines = decode_lines(file, str(path), limit, MAX_LINE)
                return self.lines(lines, str(path), path.parent)
        except OSError as error:
            raise file_error(path, error, "read") from None
        finally:
            self._reading.pop()

    def lines(
        self, lines: Iterable[str], name: str, folder: Path, parse_line: ParseLine | None = None
    ) -> Script:
        """Parse a whole script, or raise one error that lists its bad lines."""
        script, errors = Script(name), list[UsageError]()
        blocks = Blocks(script)
        for number, text in enumerate(lines, 1):
            try:
                if len(text) > MAX_LINE:
                    raise UsageError(f"the line is over {MAX_LINE} characters", "Split it.")
                for line in (parse_line or self._parse_line)(text):
                    blocks.add(number, self._with_body(line, folder))
            except UsageError as error:
                errors.append(error.at(script.where(number)))
                # A played script's errors would be found again each time that it is named.
                if len(errors) == MAX_ERRORS or error.where != script.where(number):
                    break
        if not errors:  # a bad line may have been the `end`
            blocks.finish()
        elif len(errors) == 1:
            raise errors[0]
        else:
            first = errors[0]
            raise UsageError(
                first.cause, "\n".join([first.remedy, *map(str, errors[1:])]), first.where
            )
        return script

    def _with_body(self, line: Line, folder: Path) -> Line:
        if not isinstance(line.command, Play):
            return line
        path = folder / line.command.path
        real = os.path.realpath(path)
        if real in self._reading:
            raise UsageError(f"{path} would play itself", "Use `repeat` to play it again.")
        check_block(0, len(self._reading))
        if os.path.exists(path) and not os.path.isfile(path):
            raise UsageError(f"{path} is not an ordinary file", "Name a script.")
        if real not in self._read:
            self._read[real] = Play(path).holding(tuple(self.file(path, MAX_PLAYED_BYTES)))
        return replace(line, command=replace(self._read[real], path=path))
