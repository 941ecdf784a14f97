"""Paths as users type them, unused names, and errors that name a file."""

import errno
import os
from itertools import chain, count
from pathlib import Path

from ..errors import DiskFull, UsageError


def user_path(name: str | os.PathLike[str]) -> Path:
    """A typed path with its ~ expanded, as no shell has in a script, Python or `--record=`."""
    return Path(os.path.expanduser(name))


def unused_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """The first of `stem`, `stem-2` and so on that would replace nothing, not even a link."""
    names = chain([stem], (f"{stem}-{n}" for n in count(2)))
    return next(path for name in names if not os.path.lexists(path := folder / f"{name}{suffix}"))


def file_error(path: Path, error: OSError, verb: str) -> UsageError:
    cause = f"cannot {verb} {path}: {error.strerror or error}"
    if isinstance(error, FileExistsError):
        return UsageError(f"{path} exists and is never overwritten", "Choose another name.")
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DiskFull(cause, "The disk is full, or a limit on it is. Free some space.")
    return UsageError(cause, "Check the path and its permissions.")
