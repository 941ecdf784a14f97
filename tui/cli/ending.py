"""Ending safely and soon, whatever has become of the terminal.

Textual's loop freezes behind an unread terminal, so none of this depends on it: a plain signal
handler tells the hardware thread, and a watchdog ends the process if the main thread cannot.
"""

import os
import select
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue

from ...drivers.bench.link import BenchLink
from ...drivers.errors import LedbenchError
from ...drivers.system.windows_console import when_console_closes
from .output import CRASHED, report

# How long the main thread gets: from the ending's start, and from the bench being safe.
_PATIENCE_S, _GRACE_S = 0.5, 0.15
_CONSOLE_PATIENCE_S = 4.0  # Windows gives a closing console five
_POLL_AGAIN_MS = 250  # on macOS, a poll stops watching a terminal once a key is typed there
HUNG_UP, PIPE_CLOSED = 129, 141
# Leave the alternate screen and its modes, and show the cursor.
_SCREEN_BACK = (
    b"\x1b[?2026l\x1b[?1049l\x1b[?25h\x1b[?7h\x1b[?2004l\x1b[?1004l\x1b[?1000l\x1b[?1006l"
)


class Ending:
    """Ends the process on a signal, a crash or a closed terminal, and gives its exit status."""

    def __init__(self, session: BenchLink | None, *, full_screen: bool) -> None:
        self.on_end: Callable[[], None] = lambda: None
        self.before_exit: Callable[[], object] = lambda: None  # the watchdog calls it too
        self.asked: int | None = None
        self._session = session
        self._crash: BaseException | None = None
        self._told = threading.Lock()
        self._full_screen = full_screen
        self._alarm: SimpleQueue[None] = SimpleQueue()
        self._restore_modes = _saved_modes() if full_screen else lambda: None
        self.catch_signals()
        when_console_closes(self._console_closes)
        threading.Thread(target=self._watchdog, name="ledbench-ending", daemon=True).start()
        if hasattr(select, "poll"):
            threading.Thread(target=self._watch_output, name="ledbench-tty", daemon=True).start()

    def catch_signals(self) -> None:
        for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
            number = getattr(signal, name, None)
            under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
            if number and not under_nohup:
                signal.signal(number, lambda number, _frame: self.begin(128 + number))
        # A suspended process could not end a flash.
        for name in ("SIGTSTP", "SIGTTOU") if self._session and sys.platform != "win32" else ():
            signal.signal(getattr(signal, name), signal.SIG_IGN)

    def begin(self, status: int) -> None:
        """Begin to end with this status, unless one is set already. Safe in a signal handler."""
        if self.asked is None:
            self.asked = status
        if self._session:
            self._session.stop()
        self._alarm.put(None)

    def crashed(self, error: Exception) -> None:
        self._crash = self._crash or error
        self.begin(CRASHED)

    def conclude(self, told: BaseException | None = None) -> int:
        """Report what went wrong, once, and give the exit status. An unsafe ending comes first."""
        failure = self._failure()
        if failure and str(failure) not in str(told) and self._told.acquire(blocking=False):
            report(failure)
        return self._status()

    def _failure(self) -> BaseException | None:
        return (self._session and self._session.failure) or self._crash

    def _status(self) -> int:
        if failure := self._failure():
            return failure.status if isinstance(failure, LedbenchError) else CRASHED
        return self.asked or 0

    def _watchdog(self) -> None:
        self._alarm.get()
        give_up = time.monotonic() + _PATIENCE_S
        self.on_end()
        self.before_exit()
        if self._session:
            self._session.ended.wait()
            self._session.stream.flush(0.1)
        time.sleep(max(_GRACE_S, give_up - time.monotonic()))
        self._restore_modes()
        # On a thread of its own, since a write to the terminal may never return.
        writer = threading.Thread(target=self._last_words, daemon=True)
        writer.start()
        writer.join(0.05)
        os._exit(self._status())

    def _last_words(self) -> None:
        if self._full_screen:
            with suppress(OSError):
                os.write(2, _SCREEN_BACK)
        self.conclude()

    def _console_closes(self) -> None:
        self.begin(HUNG_UP)
        if self._session:
            self._session.wait_until_ended(_CONSOLE_PATIENCE_S)

    def _watch_output(self) -> None:
        """End when the terminal or the pipe closes, either of which can happen with no signal."""
        watched = {fd: HUNG_UP for fd in (1, 2) if os.isatty(fd)}
        if not self._full_screen:
            watched.setdefault(1, PIPE_CLOSED)
        if not (closed := _wait_until_closed(set(watched))):
            return
        status = min(watched[fd] for fd in closed)
        if status == HUNG_UP:
            self.begin(status)
            null = os.open(os.devnull, os.O_WRONLY)
            for fd in closed:
                os.dup2(null, fd)
        elif not (self._session and self._session.stopping):  # or it would hide why the run ended
            self.begin(status)


def _wait_until_closed(descriptors: set[int]) -> list[int]:
    """The first of these whose far end closes. Empty if none of them can be watched."""
    poller = select.poll()
    for fd in descriptors:
        poller.register(fd, select.POLLHUP)  # on macOS, an empty mask watches nothing
    while descriptors:
        found = poller.poll(_POLL_AGAIN_MS)
        if closed := [fd for fd, what in found if what & (select.POLLHUP | select.POLLERR)]:
            return closed
        for fd, _ in found:  # POLLNVAL
            poller.unregister(fd)
            descriptors.remove(fd)
    return []


def _saved_modes() -> Callable[[], None]:
    if sys.platform == "win32":
        return lambda: None
    import termios

    modes = termios.tcgetattr(0)

    def restore() -> None:
        with suppress(termios.error):
            termios.tcsetattr(0, termios.TCSANOW, modes)

    return restore
