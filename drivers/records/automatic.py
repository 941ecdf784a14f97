"""The folder of automatic records: naming the next one, and tidying away the old ones."""

import os
import re
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ..errors import UsageError
from ..files.folders import state_folder
from ..files.locks import is_held
from ..files.paths import file_error
from ..text.units import file_size

KEPT_BYTES = 2 << 30
LARGE_BYTES = 10 << 20  # as a night's is
KEPT_DAYS = 7
# Date, time and process, then a serial number: a Pi's clock can be behind after each boot.
_NAME = re.compile(r"[0-9]{8}-[0-9]{6}-[0-9]+(?:-n([0-9]{1,12}))?\.jsonl(?:\.gz)?")


class _Record(NamedTuple):
    serial: int
    path: Path
    size: int
    modified: float


def records_folder() -> Path:
    return state_folder() / "records"


def next_record(say: Callable[[str], None]) -> Path:
    """Make room for one more record, and name it. Files with other names are never touched."""
    folder = records_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        records = _oldest_first(folder)
    except OSError as error:
        raise file_error(folder, error, "make") from None
    _tidy(records, say)
    serial = records[-1].serial + 1 if records else 1
    return folder / f"{datetime.now():%Y%m%d-%H%M%S}-{os.getpid()}-n{serial}.jsonl.gz"


def last_record(is_wanted: Callable[[Path], bool] = lambda _: True, wanted: str = "") -> Path:
    """The newest automatic record that passes a test, which `wanted` puts in words."""
    folder = records_folder()
    try:
        records = _oldest_first(folder) if folder.exists() else []
    except OSError as error:
        raise file_error(folder, error, "read") from None
    if last := next((each.path for each in reversed(records) if is_wanted(each.path)), None):
        return last
    remedy = "The app keeps one each time it runs. For one from `--record`, give its name."
    raise UsageError(f"there is no last record {wanted}in {folder}", remedy)


def _oldest_first(folder: Path) -> list[_Record]:
    records: list[_Record] = []
    for path in folder.iterdir():
        with suppress(OSError):
            if name := _NAME.fullmatch(path.name):
                stat = path.stat()
                records.append(_Record(int(name[1] or 0), path, stat.st_size, stat.st_mtime))
    return sorted(records)


def _tidy(records: list[_Record], say: Callable[[str], None]) -> None:
    total, too_new = sum(record.size for record in records), time.time() - KEPT_DAYS * 86400
    newest_large = [record for record in records if record.size > LARGE_BYTES][-1:]
    for record in records:
        if total <= KEPT_BYTES:
            return
        if record.modified > too_new or record in newest_large or is_held(record.path):
            continue
        with suppress(OSError):
            record.path.unlink()
            total -= record.size
            why = f"the records had passed {file_size(KEPT_BYTES)}"
            say(f"deleted the old record {record.path.name} ({file_size(record.size)}): {why}")
