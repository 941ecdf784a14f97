"""Reading the answers to a bench's questions from standard input, a line for each."""

import sys
import threading
from collections.abc import Sequence
from contextlib import suppress

from ...drivers.bench.link import BenchLink
from ...drivers.events import Event, Question

_LONGEST_LINE = 1000


class TypedAnswers:
    """Reads each answer on a thread of its own, so that printing and the ending never wait."""

    def __init__(self, session: BenchLink) -> None:
        self._session = session
        self.lacks_line = False  # the last question has had no whole line

    @property
    def from_terminal(self) -> bool:
        return bool(sys.stdin) and sys.stdin.isatty()

    def read_for(self, events: Sequence[Event]) -> bool:
        """Begin to read if one of these is a question for this program. Returns whether it is."""
        for event in events:
            if type(event) is Question and event.by == self._session.name:
                if self.from_terminal:
                    _drop_typed_ahead()
                self.lacks_line = True
                threading.Thread(target=self._read, args=(event.number,), daemon=True).start()
                return True
        return False

    def _read(self, question: int) -> None:
        line = b""
        # Unbuffered, since Python cannot exit while a thread holds the lock of `sys.stdin`.
        with suppress(OSError, ValueError):
            if sys.stdin:
                with open(sys.stdin.fileno(), "rb", buffering=0, closefd=False) as file:
                    line = file.readline(_LONGEST_LINE)
        self.lacks_line = not line.endswith(b"\n")
        self._session.answer(question, line.decode("utf-8-sig", "replace") if line else None)


def _drop_typed_ahead() -> None:
    """Keys that were pressed before the question was asked are no answer to it."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with suppress(termios.error):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
