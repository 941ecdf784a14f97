"""Reading text as people really save it."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import UsageError
from ..text.units import file_size
from .paths import file_error

MAX_TEXT_BYTES = 1 << 20
MAX_SCRIPT_BYTES = 1 << 30  # one exported from days of a fade test
_BLOCK_BYTES = 1 << 18

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.start + 1].decode("cp1252", "replace"), error.start + 1


# A stray byte is nearly always a µ or ° from Windows, and never part of a number or a name.
LENIENT = "ledbench-cp1252"
codecs.register_error(LENIENT, _as_windows)


def encoding_of(head: bytes) -> str:
    """The encoding that a file's first bytes show."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:8]
    if len(start) >= 4 and all(start[::2]) and not any(start[1::2]):
        return "utf-16-le"
    if len(start) >= 4 and all(start[1::2]) and not any(start[::2]):
        return "utf-16-be"
    return "utf-8"


def decode_text(data: bytes, where: str, limit: int = MAX_TEXT_BYTES) -> str:
    """Decode a user's file to text with plain line ends and spaces, and no byte-order mark."""
    _check_size(len(data), limit, where)
    text = data.decode(encoding_of(data), LENIENT).rstrip("\x1a")
    return _plain(text.replace("\r\n", "\n").replace("\r", "\n"), where)


def decode_lines(file: BinaryIO, where: str, limit: int, longest: int) -> Iterator[str]:
    """Decode a file as `decode_text` does, line by line. Stops within a line over `longest`."""
    with suppress(OSError):
        _check_size(os.fstat(file.fileno()).st_size, limit, where)
    data, size, rest = file.read(_BLOCK_BYTES), 0, ""
    decoder = io.IncrementalNewlineDecoder(
        codecs.getincrementaldecoder(encoding_of(data))(LENIENT), translate=True
    )
    while data:
        _check_size(size := size + len(data), limit, where)
        *lines, rest = (rest + _plain(decoder.decode(data), where)).split("\n")
        yield from lines
        if len(rest) > longest:
            yield rest
            return
        data = file.read(_BLOCK_BYTES)
    yield from (rest + decoder.decode(b"", final=True)).rstrip("\x1a").split("\n")


def _check_size(size: int, limit: int, where: str) -> None:
    if size > limit:
        cause = f"it is larger than the limit of {file_size(limit)}"
        raise UsageError(cause, "Check that it is the right file, or split it.", where)


def _plain(text: str, where: str) -> str:
    if "\0" in text:
        raise UsageError(
            "it is not a text file", "Check its name, or save it as plain text.", where
        )
    return text.replace("\ufeff", "").replace("\xa0", " ")


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    try:
        with path.open("rb") as file:
            return decode_text(file.read(limit + 1), str(path), limit)
    except OSError as error:
        raise file_error(path, error, "read") from None
