"""Printing events and errors."""

import os
import shutil
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from ...drivers.account.describe import line
from ...drivers.errors import LedbenchError, UsageError
from ...drivers.events import BOOKKEEPING, Event, to_json
from ...drivers.records.recognise import is_record
from ...drivers.text.printable import printable
from ..terminal.charset import locale_is_ascii, to_ascii

CRASHED = 70


class Printer:
    """Prints events as text or JSON, in characters that the terminal has."""

    def __init__(self, *, as_json: bool = False, ascii_only: bool = False) -> None:
        self.as_json = as_json
        self._ascii = ascii_only or locale_is_ascii()

    def event(self, event: Event) -> None:
        self.events([event])

    def events(self, events: Iterable[Event]) -> None:
        """Print many events in one write, which is several times quicker than one by one."""
        if self.as_json:
            sys.stdout.buffer.write(b"".join([to_json(event) + b"\n" for event in events]))
        elif lines := [line(event) for event in events if type(event) not in BOOKKEEPING]:
            self.text("\n".join(lines))

    def text(self, text: str, *, error: bool = False, end: str = "\n") -> None:
        file = sys.stderr if error else sys.stdout
        file.write(self.spelled(text).encode(file.encoding, "replace").decode(file.encoding) + end)

    def spelled(self, text: str) -> str:
        return to_ascii(text) if self._ascii else text


class Progress:
    """Shows a percentage or a line of text on a terminal, once the work has taken a while."""

    def __init__(self, doing: str) -> None:
        self._doing = doing
        self._next = time.monotonic() + 0.5 if sys.stderr.isatty() else float("inf")
        self._text = ""
        self.is_shown = False

    def __call__(self, fraction: float) -> None:
        if self.is_due:
            self.show(f"{self._doing} {fraction:4.0%}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()

    @property
    def is_due(self) -> bool:
        return time.monotonic() >= self._next

    def show(self, text: str) -> None:
        self._next = time.monotonic() + 0.2
        self._text = text[: shutil.get_terminal_size().columns - 1]
        self.show_again() if text else self.clear()

    def show_again(self) -> None:
        self.is_shown = True
        print(f"\r{self._text}\x1b[K", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.is_shown:
            self.is_shown = False
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)


def tell(text: str) -> None:
    """Print a line on standard error, unless that has closed."""
    with suppress(OSError):
        Printer().text(printable(text), error=True)


def warn(message: str) -> None:
    tell(f"ledbench: warning: {message}")


def report(error: BaseException) -> int:
    """Print an error as cause and remedy, and return its exit status."""
    if isinstance(error, LedbenchError):
        text, status = str(error), error.status
    elif isinstance(error, OSError):
        what = f" {error.filename}" if error.filename else ""
        text, status = f"cannot read or write{what}: {error.strerror or error}. Check the disk.", 1
    else:
        if os.environ.get("LEDBENCH_TRACEBACK"):
            sys.excepthook(type(error), error, error.__traceback__)
        text = f"a fault in ledbench itself: {error!r}. LEDBENCH_TRACEBACK=1 shows where."
        status = CRASHED
    for part in text.split("\n"):
        tell(f"ledbench: {part}")
    return status


def require_replaceable(path: Path) -> None:
    """Refuse to write over a file of a kind that ledbench reads back."""
    if is_record(path) or (path.suffix == ".toml" and path.exists()):
        cause = f"{path} is a record, bench or state, and is never overwritten"
        raise UsageError(cause, "Choose another name.")
