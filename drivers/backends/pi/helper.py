"""The process that owns the GPIO lines. A thread would lose the interpreter lock in mid-train.

It drops FLEN when its input closes, which is what happens however the bench dies.
"""

import gc
import os
import select
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from math import inf

import msgspec
from gpiod.line import Value

from ....profiles.errors import HardwareError
from ....profiles.parts import PARTS, load_profile
from . import header
from .bitbang import BitBang
from .messages import Pulse, Reply, Request, Send, SetLevel, Take

_VALUES = (Value.INACTIVE, Value.ACTIVE)


class Lines:
    def __init__(self, take: Take) -> None:
        # Read now, so that no write waits for a disk.
        self._limits = {part: load_profile(part).sempulse for part in PARTS}
        self.chip = header.find_header(take.chips)
        levels = dict.fromkeys(take.high, True) | dict.fromkeys(take.flen, False)
        self._request = header.take_lines(self.chip, levels)
        self._flen = take.flen
        self._flen_high, self._flen_moved = False, time.perf_counter()
        self.pulse_ends = inf

    def serve(self, request: Request) -> Reply:
        match request:
            case SetLevel() if request.line in self._flen:
                if request.high:
                    self._raise_flen(request.line, inf)
                elif self._flen_high:
                    self.drop_flen()
                return Reply(t=self._flen_moved)
            case SetLevel():
                self._request.set_value(request.line, _VALUES[request.high])
            case Pulse():
                self._raise_flen(request.line, request.seconds)
                return Reply(t=self._flen_moved)
            case Send():
                limits, line = self._limits[request.part], request.line
                assert limits is not None
                sender = BitBang(
                    lambda high: self._request.set_value(line, _VALUES[high]),
                    time.perf_counter,
                    self._sleep,
                    limits,
                )
                return Reply(attempts=sender.send(request.register, request.value, request.train))
            case Take():
                pass
        return Reply(self.chip)

    def drop_flen(self) -> None:
        self.pulse_ends = inf
        for line in self._flen:
            self._request.set_value(line, Value.INACTIVE)
        self._flen_high, self._flen_moved = False, time.perf_counter()

    def _raise_flen(self, line: int, seconds: float) -> None:
        self._flen_high, self._flen_moved = True, time.perf_counter()
        self.pulse_ends = self._flen_moved + seconds
        self._request.set_value(line, Value.ACTIVE)

    def _sleep(self, seconds: float) -> None:
        if time.perf_counter() + seconds >= self.pulse_ends:
            self.drop_flen()
        time.sleep(seconds)


def _requests(opened: list[Lines]) -> Iterator[Request]:
    pending = b""
    while True:
        left = opened[0].pulse_ends - time.perf_counter() if opened else inf
        if left <= 0:
            opened[0].drop_flen()
        elif select.select([0], [], [], None if left == inf else left)[0]:
            if not (data := os.read(0, 4096)):
                return
            *whole, pending = (pending + data).split(b"\n")
            yield from (msgspec.json.decode(line, type=Request) for line in whole)


def main() -> None:
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGQUIT):
        signal.signal(number, lambda _number, _frame: sys.exit(1))
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))
    gc.disable()  # a collection would be a stall, and nothing here makes cycles
    opened: list[Lines] = []
    try:
        for request in _requests(opened):
            try:
                if isinstance(request, Take):
                    opened.append(Lines(request))
                reply = opened[0].serve(request)
            except HardwareError as error:
                reply = Reply(cause=error.cause, remedy=error.remedy)
            sys.stdout.buffer.write(msgspec.json.encode(reply) + b"\n")
            sys.stdout.buffer.flush()
    finally:
        for lines in opened:
            lines.drop_flen()


if __name__ == "__main__":
    main()
