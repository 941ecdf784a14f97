"""Reading a user's text file, in the encodings and with the line ends that editors give it."""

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
_BLOCK_BYTES = 1 << 20
_ENCODINGS = ("utf_8", "utf_16", "utf_32", "cp1252")
_NOT_TEXT = (
    "it is not a text file, or is in an encoding that ledbench cannot read",
    "Check its name, or save it as plain text in UTF-8.",
)


def detect_encoding(block: bytes, where: str, *more: str) -> str:
    """Name the encoding of a file's first block, or raise UsageError. `more` are allowed too."""
    from charset_normalizer import from_bytes  # slow to import, and many runs read no file

    # An empty sample leaves the choice to the byte-order mark and to what decodes. A score of how
    # likely the text looks would take a short file's `25 °C` in UTF-8 for cp1252.
    allowed = [*_ENCODINGS, *more]
    found = from_bytes(
        block, steps=1, chunk_size=0, cp_isolation=allowed, preemptive_behaviour=False
    ).best()
    if found is None or "\0" in str(found)[:4096]:
        raise UsageError(*_NOT_TEXT, where)
    return found.encoding


def whole_characters(block: bytes) -> bytes:
    """Shorten a block that was cut from a stream, so that it ends between two characters."""
    # A digit, a space or a NUL at the end of four bytes ends a character in each encoding.
    ends = range(len(block) // 4 * 4, 0, -4)
    return block[: next((end for end in ends if block[end - 1] <= ord("9")), None)]


def decode_lines(file: BinaryIO, where: str, limit: int, longest: int) -> Iterator[str]:
    """A file's lines, with plain spaces and no byte-order mark. Stops in a line over `longest`."""
    with suppress(OSError):
        _check_size(os.fstat(file.fileno()).st_size, limit, where)
    data, size, rest, number = file.read(_BLOCK_BYTES), 0, "", 1
    encoding = detect_encoding(data if len(data) < _BLOCK_BYTES else whole_characters(data), where)
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    try:
        while data:
            _check_size(size := size + len(data), limit, where)
            *lines, rest = (rest + _plain(decoder.decode(data), where)).split("\n")
            yield from lines
            if len(rest) > longest:
                yield rest
                return
            data, number = file.read(_BLOCK_BYTES), number + len(lines)
        yield from (rest + decoder.decode(b"", final=True)).rstrip("\x1a").split("\n")
    except UnicodeDecodeError as error:
        number += error.object.count(b"\n", 0, error.start)
        cause = "this line is not in the encoding that the start of the file shows"
        raise UsageError(cause, "Save the file in UTF-8.", f"{where}:{number}") from None


def read_text(path: Path, limit: int = MAX_TEXT_BYTES) -> str:
    try:
        with path.open("rb") as file:
            return "\n".join(decode_lines(file, str(path), limit, limit))
    except OSError as error:
        raise file_error(path, error, "read") from None


def _check_size(size: int, limit: int, where: str) -> None:
    if size > limit:
        cause = f"it is larger than the limit of {file_size(limit)}"
        raise UsageError(cause, "Check that it is the right file, or split it.", where)


def _plain(text: str, where: str) -> str:
    if "\0" in text:
        raise UsageError(*_NOT_TEXT, where)
    return text.replace("\ufeff", "").replace("\xa0", " ")
