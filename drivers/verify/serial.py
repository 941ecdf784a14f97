"""Checking the serial that a user gives a board, and putting it safely in a file's name."""

import re
from pathlib import Path

from ..errors import UsageError, quoted

_MOST_CHARACTERS = 64
# Separators and whatever else a system reads in a name: dots at its ends, and Windows's devices.
_UNSAFE_IN_A_NAME = re.compile(
    r"[^\w.+-]|^\.|\.$|^(?=(?:con|prn|aux|nul|com\d|lpt\d)(?:\.|$)).", re.IGNORECASE
)


def checked_serial(typed: str) -> str:
    """The serial without the spaces or the line end that a barcode scanner may add."""
    if not (serial := typed.strip()):
        raise UsageError("the serial is empty", "Name the board, as in --serial A001.")
    if not serial.isprintable() or len(serial) > _MOST_CHARACTERS:
        remedy = f"Give one line of at most {_MOST_CHARACTERS} printable characters."
        raise UsageError(f"{quoted(serial)} cannot be a serial", remedy)
    return serial


def with_serial(path: Path, serial: str) -> Path:
    """Replace `{serial}` in a path. Escaping, as in a URL, keeps different serials apart."""
    name = _UNSAFE_IN_A_NAME.sub(lambda found: "%" + found[0].encode().hex("%").upper(), serial)
    return Path(str(path).replace("{serial}", name))
