"""The CSV file of many boards. Rows are added whole or not at all, and none is ever changed."""

import os
from collections.abc import Generator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from ..errors import UsageError
from ..files.paths import file_error
from ..files.writing import replacing
from ..text.units import file_size
from .board_rows import BoardRow
from .table_form import table_form

MAX_TABLE_BYTES = 16 << 20
_PATIENCE_S = 30.0
_WORKBOOKS = (".xlsx", ".xlsm", ".xls", ".ods", ".numbers")


def require_board_table(path: Path, serial: str) -> None:
    """Refuse a file to which this board's rows could not be added. It need not exist yet."""
    with _naming(path):
        _require_replaceable_whole(path)
        table_form(_read(path)).require_can_hold(serial)
        with _locked(path):  # which some network folders cannot give
            pass


def is_board_table(path: Path) -> bool:
    """Whether a file is a table of boards, which nothing else may be written over."""
    with suppress(OSError, UsageError):
        data = _read(path)
        return data.startswith(table_form(data).before[:64])  # an empty file lacks the headings
    return False


def add_rows(path: Path, rows: Sequence[BoardRow]) -> None:
    """Add rows in the file's own form. Raises UsageError, and then the file is as it was."""
    with _naming(path):
        _require_replaceable_whole(path)
        with _locked(path):
            form = table_form(_read(path))
            for serial in {str(row["serial"]) for row in rows}:
                form.require_can_hold(serial)
            with replacing(path) as file:
                file.buffer.write(form.with_rows(rows))
                file.flush()
                os.fsync(file.fileno())  # or a power cut could leave an empty file in its place


def _locked(table: Path) -> AbstractContextManager[object]:
    """Lock a hidden file beside the table, which is replaced whole and so cannot hold a lock."""
    from filelock import FileLock, Timeout  # slow to import

    target = Path(os.path.realpath(table))
    path = target.with_name(f".{target.name}.lock")
    try:
        # The file stays, so anyone who shares the folder must be able to lock it.
        return FileLock(path, mode=0o666, fallback_to_soft=False).acquire(_PATIENCE_S)
    except Timeout:
        cause = f"another ledbench has held {table} for {_PATIENCE_S:g} s"
        raise UsageError(cause, "End that one, and verify this board again.") from None


@contextmanager
def _naming(path: Path) -> Generator[None]:
    """Raise any failure as a UsageError that names the table."""
    try:
        yield
    except OSError as error:
        raise file_error(path, error, "add to") from None
    except UsageError as error:
        raise error if str(path) in error.cause else error.at(str(path)) from None


def _require_replaceable_whole(path: Path) -> None:
    """Refuse whatever `replacing` would write in place, where a failure would cost old rows."""
    folder = Path(os.path.realpath(path)).parent
    if path.exists() and not path.is_file():
        raise UsageError("it is a folder or a device", "Name a file, such as boards.csv.")
    if path.suffix.lower() in _WORKBOOKS:
        raise UsageError("ledbench writes CSV, not workbooks", "Name a file that ends in .csv.")
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise UsageError(f"cannot write {path}", "Name a file in a folder that you can write to.")
    try:
        path.open("r+b").close()
    except FileNotFoundError:
        pass
    except PermissionError:
        remedy = "Close it in the spreadsheet, and check that it is not read-only."
        raise UsageError(f"cannot write {path}", remedy) from None


def _read(path: Path) -> bytes:
    with suppress(FileNotFoundError), path.open("rb") as file:
        if len(data := file.read(MAX_TABLE_BYTES + 1)) > MAX_TABLE_BYTES:
            cause = f"it is larger than the limit of {file_size(MAX_TABLE_BYTES)}"
            raise UsageError(cause, "Check that it is the right file, or begin a new table.")
        return data
    return b""
