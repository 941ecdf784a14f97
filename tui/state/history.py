"""The lines that were typed at the prompt, kept from one run of the app to the next.

Each line is appended with one write, and a full file is renamed and never rewritten. Two apps can
therefore share the file with no lock.
"""

import os
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from pathlib import Path

from ...drivers.files.folders import state_folder

MAX_LINES = 500
MAX_LINE = 4000  # characters, which is all that a prompt holds
MAX_FILE_BYTES = 1 << 17


class History:
    """The lines that the prompt recalls. If their file cannot be used, they last for this run."""

    def __init__(self, *, stored: bool = False) -> None:
        self._stored = stored

    @cached_property
    def lines(self) -> list[str]:
        """The oldest first. They are read when they are first wanted, and not at the start."""
        found = [line for path in self._files() for line in _last_lines(path)]
        return [line for line, _ in groupby(found)][-MAX_LINES:]

    def add(self, text: str) -> None:
        if text.strip() and self.lines[-1:] != [text]:
            self.lines.append(text)
            del self.lines[:-MAX_LINES]
            with suppress(OSError):
                if files := self._files():
                    _append(*files, text)

    def _files(self) -> tuple[Path, Path] | tuple[()]:
        if not self._stored:
            return ()
        return state_folder() / "history.old.txt", state_folder() / "history.txt"


def _last_lines(path: Path) -> list[str]:
    if not os.path.isfile(path):  # a pipe would block
        return []
    try:
        with path.open("rb") as file:
            start = file.seek(max(0, file.seek(0, os.SEEK_END) - 2 * MAX_FILE_BYTES))
            text = file.read(2 * MAX_FILE_BYTES).decode("utf-8-sig", "replace")
    except OSError:
        return []
    lines = map(str.strip, text.splitlines()[bool(start) :])  # a seek may have cut the first
    return [line for line in lines if 0 < len(line) <= MAX_LINE and line.isprintable()]


def _append(older: Path, path: Path, text: str) -> None:
    if os.path.exists(path) and not os.path.isfile(path):
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    ends_a_line = True
    with suppress(FileNotFoundError):
        with path.open("rb") as file:
            seen = os.fstat(file.fileno())
            file.seek(max(0, seen.st_size - 1))
            ends_a_line = file.read(1) in (b"", b"\n")
        # Another app may have renamed it just now, and its new file must not replace the old one.
        if seen.st_size > MAX_FILE_BYTES and os.path.samestat(seen, path.stat()):
            path.replace(older)
            ends_a_line = True
    with open(path, "ab", buffering=0, opener=lambda name, how: os.open(name, how, 0o600)) as file:
        file.write((f"{text}\n" if ends_a_line else f"\n{text}\n").encode(errors="replace"))
