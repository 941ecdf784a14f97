"""Telling a record from any other file, without loading what reads one."""

from pathlib import Path

from ..files.reading import encoding_of


def is_record(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(400)
    except OSError:
        return False
    text = head.decode(encoding_of(head), "replace")
    return text.lstrip().startswith("{") and '"record"' in text
