"""Telling capture formats apart by their content."""

import re
from pathlib import Path

from ...profiles.errors import UsageError
from ...profiles.text import encoding_of, file_error
from .capture import MAX_TEXT_BYTES, Capture
from .csv_in import Csv
from .sigrok import SigrokSession
from .vcd_in import Vcd


def open_capture(
    path: Path, rate: float | None = None, threshold_v: float | None = None
) -> Capture:
    def refuse(cause: str, remedy: str) -> UsageError:
        return UsageError(cause, remedy, str(path))

    try:
        if path.exists() and not path.is_file():
            raise refuse("it is not an ordinary file", "Name a capture that is saved on disk.")
        with path.open("rb") as file:
            head = file.read(4096)
        if head.startswith(b"PK"):
            return SigrokSession(path, rate)
        encoding = encoding_of(head)
        text = head.decode(encoding, "replace")
        if not text.strip() and len(head) < 4096:
            raise refuse("it is empty", "Save the capture again.")
        if "\0" in text:
            raise refuse("it is not a capture that ledbench knows", "Export it as VCD or CSV.")
        if path.stat().st_size > MAX_TEXT_BYTES:
            raise refuse("it is over the limit of 4 GiB", "Save it as a sigrok session.")
        if re.search(r"(?m)^\s*\$(date|version|comment|timescale|scope|var)\b", text):
            return Vcd(path, encoding, rate)
        return Csv(path, encoding, rate, threshold_v)
    except OSError as error:
        raise file_error(path, error, "read") from None
