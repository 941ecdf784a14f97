"""Lock files whose content names their holder. The system frees one when its process ends.

filelock has no shared lock, without which two processes that only look take each other for holders.
"""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from ..system import forking

_TRIES, _RETRY_S = 10, 0.01  # another process may have it for a moment, to look
_MOST_BYTES = 1 << 16


def take_lock(path: Path, content: bytes) -> int | None:
    """Lock a file and fill it. Returns its descriptor, or None if another has it."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
    try:
        for _ in range(_TRIES):
            if _try_to_lock(descriptor):
                os.ftruncate(descriptor, 0)
                os.write(descriptor, content)
                forking.keep_from_children(descriptor)
                return descriptor
            time.sleep(_RETRY_S)
    except OSError:
        os.close(descriptor)
        raise
    os.close(descriptor)
    return None


def hold(descriptor: int) -> None:
    """Lock a file that this process has just made, where the system and the disk have locks."""
    with suppress(OSError):
        if any(_try_to_lock(descriptor) or time.sleep(_RETRY_S) for _ in range(_TRIES)):
            forking.keep_from_children(descriptor)


def is_held(path: Path) -> bool:
    return locked_content(path) is not None


def let_go(descriptor: int) -> None:
    forking.forget(descriptor)
    os.close(descriptor)


def locked_content(path: Path) -> bytes | None:
    """What a file's holder has put in it. None if nobody holds it."""
    with suppress(OSError), path.open("rb") as file:
        return None if _try_to_lock(file.fileno(), shared=True) else file.read(_MOST_BYTES)
    return None


def _try_to_lock(descriptor: int, *, shared: bool = False) -> bool:
    if sys.platform == "win32":
        raise OSError("Windows has no such locks")
    import fcntl

    try:
        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
