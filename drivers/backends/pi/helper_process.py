"""The bench's side of a helper process: starting it, asking it, and noticing that it has died."""

import os
import select
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress

import msgspec

from ...errors import HardwareError
from ...system import forking
from ..base import Disconnected
from .messages import HelperReply, HelperRequest

ANSWER_S = 5.0
URGENT_ANSWER_S = 0.25  # while an LED may be lit
_START_S = 600.0  # nothing is lit yet, and a slow disk is no reason to fail


class HelperProcess:
    """A child process that answers requests. If it dies, another thread calls `when_killed`."""

    def __init__(
        self, module: str, title: str, when_killed: Callable[[], None] = lambda: None
    ) -> None:
        self._title = title
        # Its own session, so that a signal to the terminal's group leaves it to finish the job.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.{module}"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        assert self.process.stdin and self.process.stdout
        self._requests, self._replies = self.process.stdin, self.process.stdout
        forking.keep_from_children(self._requests.fileno())
        self._watcher = threading.Thread(
            target=lambda: self.process.wait() and when_killed(),
            name="ledbench-helper",
            daemon=True,
        )
        self._watcher.start()

    def begin(self, request: HelperRequest, remedy: str) -> HelperReply:
        """Send the first request and return its reply. If that fails, the process is closed."""
        try:
            return self.ask(request, _START_S)
        except HardwareError as error:
            self.close()
            if isinstance(error, Disconnected):
                raise HardwareError(f"the {self._title} process did not start", remedy) from None
            raise

    def ask(self, request: HelperRequest, patience_s: float = ANSWER_S) -> HelperReply:
        self.check()
        try:
            self._requests.write(msgspec.json.encode(request) + b"\n")
            reply = msgspec.json.decode(self._read_line(patience_s), type=HelperReply)
        except (OSError, ValueError, msgspec.DecodeError):
            self._kill()
            raise self._died() from None
        if reply.cause:
            raise HardwareError(reply.cause, reply.remedy)
        return reply

    def check(self) -> None:
        if not self._watcher.is_alive():
            raise self._died()

    def close(self) -> None:
        if self._requests.closed:
            return
        forking.forget(self._requests.fileno())
        with suppress(OSError):
            self._requests.close()
        self._watcher.join(0.3)
        if self._watcher.is_alive():
            self._kill()
        self._replies.close()

    def _read_line(self, patience_s: float) -> bytes:
        # The kernel keeps the time, so a stall of this process is not taken for the helper's.
        line, poller = b"", select.poll()
        poller.register(self._replies, select.POLLIN)
        while not line.endswith(b"\n"):
            if not (poller.poll(patience_s * 1000) or poller.poll(0)):
                raise TimeoutError
            if not (data := os.read(self._replies.fileno(), 1 << 16)):
                raise BrokenPipeError
            line += data
        return line

    def _kill(self) -> None:
        self.process.kill()
        self._watcher.join(ANSWER_S)

    def _died(self) -> Disconnected:
        cause = f"the {self._title} process died or hung"
        return Disconnected(cause, "Wait a second: ledbench starts it again.")
