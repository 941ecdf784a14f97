"""Plain ASCII for terminals that cannot show more. Each stand-in is as wide as its original."""

import os
import sys
import unicodedata

_STAND_INS = {
    "+": "╭╮╰╯┌┐└┘┏┓┗┛",
    "-": "─·",
    "=": "━▅",
    "|": "│┃",
    "#": "█▇▆",
    ".": "▂",
    "_": "▁",
    ":": "▃▄",
    "*": "●✓",
    "o": "○",
    ">": "▸→…",
    "<": "←",
    "^": "↑▲",
    "v": "↓",
    "u": "µμ",
    "x": "×",
    "!": "≠",
    "'": "°",
}
_TABLE = {ord(char): plain for plain, chars in _STAND_INS.items() for char in chars}


def to_ascii(text: str) -> str:
    text = text.translate(_TABLE)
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
