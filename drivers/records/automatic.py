"""The folder of automatic records: naming the next one, and pruning the old ones."""

import os
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ..errors import UsageError
from ..files.folders import state_folder
from ..files.paths import file_error
from ..text.units import file_size

KEPT_RECORDS = 50
KEPT_BYTES = 500 << 20
LARGE_BYTES = KEPT_BYTES // KEPT_RECORDS  # so small records alone never pass the limit
# Date, time and process, then a serial number: a Pi's clock can be behind after each boot.
_NAME = re.compile(r"[0-9]{8}-[0-9]{6}-[0-9]+(?:-n([0-9]{1,12}))?\.jsonl")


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
    _prune(records, say)
    serial = records[-1].serial + 1 if records else 1
    return folder / f"{datetime.now():%Y%m%d-%H%M%S}-{os.getpid()}-n{serial}.jsonl"


def last_record() -> Path:
    folder = records_folder()
    try:
        records = _oldest_first(folder) if folder.exists() else []
    except OSError as error:
        raise file_error(folder, error, "read") from None
    if not records:
        remedy = "The app keeps one each time it runs. For one from `--record`, give its name."
        raise UsageError(f"there is no last record in {folder}", remedy)
    return records[-1].path


def _oldest_first(folder: Path) -> list[_Record]:
    records: list[_Record] = []
    for path in folder.iterdir():
        with suppress(OSError):
            if name := _NAME.fullmatch(path.name):
                stat = path.stat()
                records.append(_Record(int(name[1] or 0), path, stat.st_size, stat.st_mtime))
    return sorted(records)


def _prune(records: list[_Record], say: Callable[[str], None]) -> None:
    # Another bench may still be writing the last one modified, however long ago it began.
    active = max(records, key=lambda record: (record.modified, record), default=None)
    others = [record for record in records if record is not active]
    surplus = others[: max(0, len(records) + 1 - KEPT_RECORDS)]
    for record in surplus:
        _delete(record, f"only the newest {KEPT_RECORDS} are kept", say)
    kept = [record for record in records if record not in surplus]
    total = sum(record.size for record in kept)
    for record in [record for record in kept if record.size > LARGE_BYTES][:-1]:
        if total > KEPT_BYTES and record is not active:
            total -= _delete(record, f"the records had passed {file_size(KEPT_BYTES)}", say)


def _delete(record: _Record, why: str, say: Callable[[str], None]) -> int:
    """Delete a record if that is possible, and name a large one. Returns the bytes freed."""
    try:
        record.path.unlink()
    except OSError:
        return 0
    if record.size > LARGE_BYTES:
        say(f"deleted the old record {record.path.name} ({file_size(record.size)}): {why}")
    return record.size
