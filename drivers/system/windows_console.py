"""Noticing that a Windows console is closing, which no signal handler gets the time to act on."""

import sys
from collections.abc import Callable
from typing import Any

_CLOSE, _LOG_OFF, _SHUT_DOWN = 2, 5, 6
_handlers: list[object] = []  # ctypes frees a callback that nothing refers to


def when_console_closes(end: Callable[[], None]) -> None:
    """Have Windows call `end` on its own thread, and wait for it, when the console closes."""
    if (kernel32 := _kernel32()) is None:
        return
    import ctypes

    def handle(event: int) -> int:
        if event in (_CLOSE, _LOG_OFF, _SHUT_DOWN):
            end()
        return 0  # on to the next handler, so that Ctrl+C stays Python's

    prototype = getattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE)
    _handlers.append(handler := prototype(ctypes.c_int, ctypes.c_uint)(handle))
    kernel32.SetConsoleCtrlHandler(handler, 1)


def _kernel32() -> Any:
    if sys.platform != "win32":
        return None
    import ctypes

    return ctypes.WinDLL("kernel32")
