"""The line of each key and list entry in a TOML text, which tomllib does not tell."""

import re
from collections.abc import Iterator

from ...profiles.table import KeyPath

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?\'{3,5}|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\'|#[^\n]*'''
    r"""|[\[\]{}=,.\n]|[^\s\[\]{}=,.#"']+""",
    re.DOTALL,
)


def key_lines(text: str) -> dict[KeyPath, int]:
    """The line on which each key or list entry of valid TOML first appears, counting from 1."""
    return _Scanner(text).scan()


class _Scanner:
    def __init__(self, text: str) -> None:
        self._lines: dict[KeyPath, int] = {}
        self._tokens = self._read(text)
        self._token, self._line = next(self._tokens, ("", 1))
        self._counts: dict[KeyPath, int] = {}  # the last index of each array of tables

    def scan(self) -> dict[KeyPath, int]:
        table: KeyPath = ()
        while self._token:
            if self._token == "[":
                table = self._header()
            elif self._token in ("\n", "]"):
                self._next()
            else:
                self._entry(table)
        return self._lines

    def _header(self) -> KeyPath:
        is_array = self._next() == "["
        if is_array:
            self._next()
        path: KeyPath = ()
        for key in self._keys():
            if path in self._counts:
                path = (*path, self._counts[path])
            path = self._note((*path, key))
        if is_array:
            self._counts[path] = self._counts.get(path, -1) + 1
            path = self._note((*path, self._counts[path]))
        return path

    def _entry(self, path: KeyPath) -> None:
        for key in self._keys():
            path = self._note((*path, key))
        self._next()
        self._value(path)

    def _value(self, path: KeyPath) -> None:
        opening, count = self._token, 0
        if opening not in ("[", "{"):
            while self._token not in ("", "\n", ",", "]", "}"):
                self._next()
            return
        self._next()
        while self._token not in ("", "]", "}"):
            if self._token in (",", "\n"):
                self._next()
            elif opening == "{":
                self._entry(path)
            else:
                self._value(self._note((*path, count)))
                count += 1
        self._next()

    def _keys(self) -> Iterator[str]:
        while self._token not in ("", "=", "]"):
            if self._token != ".":
                yield self._token.strip("\"'")
            self._next()

    def _note(self, path: KeyPath) -> KeyPath:
        self._lines.setdefault(path, self._line)
        return path

    def _next(self) -> str:
        self._token, self._line = next(self._tokens, ("", self._line))
        return self._token

    @staticmethod
    def _read(text: str) -> Iterator[tuple[str, int]]:
        line = 1
        for found in _TOKEN.finditer(text):
            if not found[0].startswith("#"):
                yield found[0], line
            line += found[0].count("\n")
