"""The bench's side of the GPIO helper. If the helper dies, this side drops FLEN."""

import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue

import msgspec

from ....profiles.bench import ChipSetup
from ....profiles.errors import HardwareError
from ...clock import Clock
from ...wire.sempulse import Train
from ..base import Attempt, Disconnected
from . import header
from .messages import Pulse, Reply, Request, Send, SetLevel, Take
from .system import system_path

_START_S = 600.0  # nothing is lit yet, and a slow disk is no reason to fail
_ANSWER_S = 5.0
_FLEN_ANSWER_S = 0.25


class Helper:
    def __init__(self, high: list[int], flen: list[int]) -> None:
        header.need_gpiod()
        self._flen = flen
        self._chip = ""
        self._replies: SimpleQueue[Reply | None] = SimpleQueue()
        # Its own session, so that a signal to the terminal's group leaves it to finish the job.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", f"{__package__}.helper"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._listener = threading.Thread(target=self._listen, name="ledbench-gpio", daemon=True)
        self._listener.start()
        chips = sorted(map(str, system_path("dev").glob("gpiochip*")))
        try:
            self._chip = self.ask(Take(chips, high, flen), _START_S).chip
        except Disconnected:
            self.close()
            remedy = "Check that gpiod imports in this Python, or reinstall ledbench."
            raise HardwareError("the GPIO helper process did not start", remedy) from None
        except HardwareError:
            self.close()
            raise

    def ask(self, request: Request, patience_s: float = _ANSWER_S) -> Reply:
        assert self.process.stdin is not None
        self.check()
        reply = None
        with suppress(OSError, Empty):
            self.process.stdin.write(msgspec.json.encode(request) + b"\n")
            self.process.stdin.flush()
            reply = self._replies.get(timeout=patience_s)
        if reply is None:
            self.process.kill()
            self._listener.join(_ANSWER_S)
            raise _died()
        if reply.cause:
            raise HardwareError(reply.cause, reply.remedy)
        return reply

    def check(self) -> None:
        if not self._listener.is_alive():
            raise _died()

    def close(self) -> None:
        assert self.process.stdin is not None
        with suppress(OSError):
            self.process.stdin.close()
        self._listener.join(0.3)
        if self._listener.is_alive():
            self.process.kill()
            self._listener.join(_ANSWER_S)

    def _listen(self) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as replies, suppress(msgspec.DecodeError):
            for line in replies:
                self._replies.put(msgspec.json.decode(line, type=Reply))
        if self.process.wait() != 0 and self._chip and self._flen:
            self._drop_flen()
        self._replies.put(None)

    def _drop_flen(self) -> None:
        """A Pi keeps driving a line whose owner has died."""
        for _ in range(20):
            with suppress(HardwareError):
                header.take_lines(self._chip, dict.fromkeys(self._flen, False)).release()
                return
            time.sleep(0.005)


def _died() -> Disconnected:
    return Disconnected("the GPIO helper process died or hung", "It is started again by itself.")


@dataclass
class GpioPin:
    helper: Helper
    line: int

    def set(self, high: bool) -> None:
        self.helper.ask(SetLevel(self.line, high))


@dataclass
class GpioFlen(GpioPin):
    clock: Clock

    def set(self, high: bool) -> None:
        self.helper.ask(SetLevel(self.line, high), _ANSWER_S if high else _FLEN_ANSWER_S)

    def pulse(self, seconds: float) -> float:
        reply = self.helper.ask(Pulse(self.line, seconds), _FLEN_ANSWER_S)
        return self.clock.from_shared(reply.t)

    def finish(self) -> float:
        reply = self.helper.ask(SetLevel(self.line, False), _FLEN_ANSWER_S)
        return self.clock.from_shared(reply.t)


@dataclass
class GpioLine(GpioPin):
    chip: ChipSetup
    clock: Clock

    def send(self, register: int, value: int) -> list[Attempt]:
        train = Train(self.chip.pulse_us, self.chip.hold_us)
        reply = self.helper.ask(Send(self.line, self.chip.profile.part, register, value, train))
        return [replace(each, t=self.clock.from_shared(each.t)) for each in reply.attempts]
