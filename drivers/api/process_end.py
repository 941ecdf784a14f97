"""Ending every open bench safely when the process ends without leaving their blocks."""

import atexit
import os
import signal
import sys
import threading
from collections.abc import Iterable
from functools import cache

from ..bench.link import BenchLink
from ..system.windows_console import when_console_closes
from .calls import warn_if_left_lit

# They end Python without unwinding. Ctrl+C is an exception, and needs no handler.
_SIGNALS = [s for s in signal.Signals if s.name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")]
_PATIENCE_S = 4.0  # Windows gives a closing console five
# No lock guards it, since a signal handler may interrupt whoever holds one.
_open: set[BenchLink] = set()


def add(session: BenchLink) -> None:
    _install_once()
    _open.add(session)
    if threading.current_thread() is threading.main_thread():
        # A program that has its own handler decides for itself how to end.
        for number in _SIGNALS:
            if signal.getsignal(number) == signal.SIG_DFL:
                signal.signal(number, _on_signal)


def remove(session: BenchLink) -> None:
    """Forget a bench. Off the main thread the handlers must stay, and act as the default."""
    _open.discard(session)
    if not _open and threading.current_thread() is threading.main_thread():
        _restore_defaults()


def _restore_defaults() -> None:
    for number in _SIGNALS:
        if signal.getsignal(number) is _on_signal:
            signal.signal(number, signal.SIG_DFL)


def _end_all() -> None:
    sessions = list(_open)
    for session in sessions:
        session.stop()
    for session in sessions:
        session.wait_until_ended(_PATIENCE_S)
        warn_if_left_lit(session)


def _on_signal(number: int, _frame: object) -> None:
    _end_all()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _at_exit() -> None:
    for session in list(_open):
        session.close()
        warn_if_left_lit(session)


@cache
def _install_once() -> None:
    atexit.register(_at_exit)
    when_console_closes(_end_all)
    if sys.platform != "win32":
        os.register_at_fork(
            before=_fork.hold_signals,
            after_in_parent=_fork.release_signals,
            after_in_child=_fork.start_child,
        )


class _Fork(threading.local):
    """Holds signals during a fork, since Python drops one that reaches a child too early."""

    _mask: Iterable[int] | None = None

    def hold_signals(self) -> None:
        self._mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)

    def release_signals(self) -> None:
        if self._mask is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, self._mask)

    def start_child(self) -> None:
        _open.clear()
        _restore_defaults()
        self.release_signals()


_fork = _Fork()
