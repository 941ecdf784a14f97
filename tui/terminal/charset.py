"""Plainer characters for terminals that lack ours. Each stand-in is as wide as its original."""

import os
import sys
import unicodedata
from collections.abc import Callable

_ASCII = {
    "+": "±╭╮╰╯┌┐└┘┏┓┗┛┤┬",
    "-": "─·",
    "=": "━▅▒",
    "|": "│┃",
    "#": "█▇▆▟▙▜▛",
    " ": "▗▖▝▘",
    "%": "▓",
    ".": "▂∙",
    "_": "▁",
    ":": "▃▄░┆",
    "*": "●✓",
    "o": "○",
    ">": "▸→…",
    "<": "←",
    "^": "↑▲",
    "v": "↓▼",
    "u": "µμ",
    "x": "×",
    "!": "≠",
    "'": "°",
}
# The Linux console's own font has the characters of code page 437 and no others.
_CONSOLE = {
    **dict(zip("┌┐└┘╔╗╚╝═║√■µx!", "╭╮╰╯┏┓┗┛━┃✓●μ×≠", strict=True)),
    ">": "▸…",
    "_": "▁▂",
    ":": "┆",
    "▄": "▃▅▆",
    "█": "▇▟▙▜▛",
    " ": "▗▖▝▘",
}


def _for_braille(dots: int) -> str:
    """A plot's Braille cell in ASCII: a lone dot stays one, and a line keeps its height."""
    rows = [y for y, bits in enumerate((0x09, 0x12, 0x24, 0xC0)) if dots & bits]
    if dots.bit_count() == 1:
        return "."
    return "|" if len(rows) > 2 else "~--_"[rows[-1]]


_BRAILLE = {0x2800 + dots: _for_braille(dots) for dots in range(1, 256)}
_TO_ASCII, _TO_CONSOLE = (
    _BRAILLE | {ord(char): plain for plain, chars in table.items() for char in chars}
    for table in (_ASCII, _CONSOLE)
)


def for_terminal(*, ascii_only: bool) -> Callable[[str], str] | None:
    """The function that replaces the characters this terminal lacks, or None if it has them all."""
    if ascii_only or locale_is_ascii():
        return to_ascii
    return to_console if os.environ.get("TERM", "").startswith("linux") else None


def to_console(text: str) -> str:
    return text.translate(_TO_CONSOLE)


def to_ascii(text: str) -> str:
    text = text.translate(_TO_ASCII)
    if text.isascii():
        return text
    return "".join(char if char.isascii() else "?" * _width(char) for char in text)


def _width(char: str) -> int:
    return 0 if unicodedata.combining(char) else 1 + (unicodedata.east_asian_width(char) in "WF")


def locale_is_ascii() -> bool:
    if sys.platform == "win32":
        return False
    # Under the C locale Python sets LC_CTYPE to this by itself, which says nothing of the terminal.
    ctype = os.environ.get("LC_CTYPE")
    coerced = sys.flags.utf8_mode and ctype == "C.UTF-8"
    name = os.environ.get("LC_ALL") or (not coerced and ctype) or os.environ.get("LANG", "")
    return "utf8" not in name.lower().replace("-", "")
