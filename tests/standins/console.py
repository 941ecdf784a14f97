"""Windows' console control handlers, as kernel32 documents them."""

import os
import threading

from ledbench.drivers.system import windows_console

CTRL_C, CLOSE, LOG_OFF, SHUT_DOWN = 0, 2, 5, 6
KILLED = 58


class Kernel32:
    def __init__(self):
        self._handlers = []
        windows_console._kernel32 = lambda: self

    def SetConsoleCtrlHandler(self, handler, add):
        self._handlers.append(handler) if add else self._handlers.remove(handler)
        return 1

    def send(self, event):
        """The newest handler is first, on a new thread. Then the process is ended at once."""

        def deliver():
            handled = any(handler(event) for handler in reversed(self._handlers))
            if not handled or event != CTRL_C:
                os._exit(KILLED)

        threading.Thread(target=deliver).start()
