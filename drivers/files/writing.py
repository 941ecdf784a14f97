"""Writing a file so that it is never left half done."""

import os
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from .paths import file_error


@contextmanager
def replacing(path: Path, newline: str | None = None) -> Generator[TextIO]:
    """Write a file whole or not at all, so that a full disk or Ctrl+C does not cost the old one.

    A symbolic link stays a link, and the file that it names keeps its permissions. A device or a
    pipe is written in place. Any failure is raised as a UsageError.
    """
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".ledbench-{os.urandom(6).hex()}.new")
    try:
        if _can_only_be_written_in_place(path, target):
            with path.open("w", encoding="utf-8", newline=newline) as file:
                yield file
            return
        with scratch.open("x", encoding="utf-8", newline=newline) as file:
            yield file
        with suppress(FileNotFoundError):
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise file_error(path, error, "write") from None
    finally:
        with suppress(OSError):
            scratch.unlink()


def _can_only_be_written_in_place(path: Path, target: Path) -> bool:
    """Whether a path exists but cannot be replaced. A read-only file counts, so its open fails."""
    replaceable = path.is_file() and os.access(path, os.W_OK) and os.access(target.parent, os.W_OK)
    return path.exists() and (not replaceable or path.parent == Path("/dev"))
