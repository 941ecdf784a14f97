"""Replacing `leds` in the C driver's file names and symbols with the user's `--prefix`."""

import re
from collections.abc import Mapping

from ..errors import UsageError, quoted

DEFAULT_PREFIX = "leds"
_VALID = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_LONGEST = 24
_C_HEADERS = {"stdbool", "stddef", "stdint", "stdio", "stdlib", "string", "math", "time", "limits"}
_OURS = re.compile(r"\b(leds|LEDS)(?=_|\.h\b)")
_SYMBOL = re.compile(r"\b[A-Za-z]\w*_\w+")


def renamed(files: Mapping[str, str], prefix: str) -> dict[str, str]:
    """The files with `leds` replaced by the prefix, and `LEDS` by the prefix in capitals."""
    if len(prefix) > _LONGEST or not _VALID.fullmatch(prefix):
        remedy = f"Use up to {_LONGEST} letters, digits and single underscores, first a letter."
        raise UsageError(f"the prefix {quoted(prefix)} is no name in C", remedy)

    def rename(text: str) -> str:
        return _OURS.sub(lambda old: prefix if old[0] == DEFAULT_PREFIX else prefix.upper(), text)

    symbols = {symbol for text in files.values() for symbol in _SYMBOL.findall(text)}
    if len({*map(rename, symbols)}) < len(symbols) or prefix.lower() in _C_HEADERS:
        cause = f"the prefix {quoted(prefix)} makes a name that the driver or C already has"
        raise UsageError(cause, "Choose another.")
    return {
        prefix + name.removeprefix(DEFAULT_PREFIX): rename(text) for name, text in files.items()
    }
