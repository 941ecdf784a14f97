"""One writer at a time for a file that is replaced whole, and so cannot hold a lock itself."""

import os
import sys
import time
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import UsageError

_PATIENCE_S, _RETRY_S = 30.0, 0.02


@contextmanager
def table_lock(table: Path) -> Generator[None]:
    """Lock a hidden file beside the table. The system frees it if the process is killed."""
    target = Path(os.path.realpath(table))
    path, give_up = target.with_name(f".{target.name}.lock"), time.monotonic() + _PATIENCE_S
    while True:
        with path.open("ab") as file:
            if _try_lock(file, path):
                try:
                    yield
                finally:
                    _release(file, path)
                return
        if time.monotonic() >= give_up:
            cause = f"another ledbench has held {table} for {_PATIENCE_S:g} s"
            raise UsageError(cause, "End that one, and verify this board again.")
        time.sleep(_RETRY_S)


if sys.platform == "win32":
    import msvcrt

    def _try_lock(file: BinaryIO, _path: Path) -> bool:
        with suppress(PermissionError):
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
            return True
        return False

    def _release(file: BinaryIO, _path: Path) -> None:
        # The file stays: Windows refuses to open one that is being removed.
        with suppress(OSError):
            msvcrt.locking(file.fileno(), msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _try_lock(file: BinaryIO, path: Path) -> bool:
        with suppress(BlockingIOError, FileNotFoundError):
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            # The last holder may have removed this file since it was opened.
            return os.path.samestat(os.fstat(file.fileno()), path.stat())
        return False

    def _release(_file: BinaryIO, path: Path) -> None:
        with suppress(OSError):
            path.unlink()
