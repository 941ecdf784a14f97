"""What marks a file as a record. This is apart from the reader, which is slow to import."""

import re
import zlib
from contextlib import suppress
from pathlib import Path

from .gzip_members import MAGIC

FORMAT = 1


def name_of(record: Path) -> str:
    """A record's name without its suffixes, for files and sequences that are made from it."""
    return Path(record.name.removesuffix(".gz")).stem


def is_record(path: Path) -> bool:
    with suppress(OSError, zlib.error):
        if path.is_file():
            with path.open("rb") as file:
                start = file.read(1000)
            if start.startswith(MAGIC):
                start = zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(start, 400)
            # Without its NULs, one that was saved as UTF-16 is refused as a record.
            return bool(re.match(rb'(?s)\W*\{.*"record"', start[:400].replace(b"\0", b"")))
    return False
