"""What marks a file as a record. This is apart from the reader, which is slow to import."""

import re
from contextlib import suppress
from pathlib import Path

FORMAT = 1


def is_record(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                # Without its NULs, one that was saved as UTF-16 is refused as a record.
                return bool(re.match(rb'(?s)\W*\{.*"record"', file.read(400).replace(b"\0", b"")))
    return False
