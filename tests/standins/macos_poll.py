"""`select.poll` as macOS has it, over Linux's.

A descriptor is watched only if its mask asks for input or for a hang-up. The watch fires once, so
input that the mask did not ask for uses it up for the rest of that call.
"""

import select
import time
from pathlib import Path

_linux_poll = select.poll
USED_UP = Path("poll-used-up")  # made once input has used up a watch


class Poll:
    def __init__(self):
        self._masks = {}

    def register(self, fd, mask):
        self._masks[fd] = mask

    def unregister(self, fd):
        del self._masks[fd]

    def poll(self, timeout_ms=None):
        end = time.monotonic() + (timeout_ms or 1e9) / 1000
        watches = _linux_poll()
        for fd, mask in self._masks.items():
            if mask & (select.POLLIN | select.POLLPRI | select.POLLHUP):
                watches.register(fd, select.POLLIN)
        while fired := watches.poll(max(0, end - time.monotonic()) * 1000):
            told = [(fd, what & (self._masks[fd] | ~select.POLLIN)) for fd, what in fired]
            if told := [(fd, what) for fd, what in told if what]:
                return told
            for fd, _ in fired:
                watches.unregister(fd)
            USED_UP.touch()
        return []
