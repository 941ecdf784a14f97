"""The process that owns the GPIO lines. A thread would lose the interpreter lock in mid-train."""

import time
from math import inf

from gpiod.line import Value

from ..base import BurstStep
from . import header, helper_loop, messages
from .bitbang import BitBang
from .messages import HelperReply, HelperRequest

_VALUES = (Value.INACTIVE, Value.ACTIVE)


class GpioService:
    """Drives the lines. Its deadline is the end of a pulse on FLEN."""

    def __init__(self) -> None:
        self._flen: list[int] = []
        self._behind_link = False
        self._flen_high, self._flen_moved = False, time.perf_counter()
        self._burst, self._burst_line = helper_loop.BurstSchedule(), 0
        self.deadline = inf

    def serve(self, request: HelperRequest) -> HelperReply:
        match request:
            case messages.Take():
                return self._take(request)
            case messages.Send():
                return self._send(request)
            case messages.StartPulse():
                self._raise_flen(request.line, request.seconds)
            case messages.PlayBurst():
                self._burst = helper_loop.BurstSchedule(request.steps)
                self._burst_line = request.line
                self.deadline = self._burst.due
            case messages.AskBurst():
                if request.finish:
                    if self._flen_high:
                        self._burst.done(BurstStep(0.0))
                    self.close()
                return HelperReply(made=self._burst.report())
            case messages.SetLevel() if request.line not in self._flen:
                self._request.set_value(request.line, _VALUES[request.high])
            case messages.SetLevel(high=True):
                self._raise_flen(request.line, inf)
            case messages.SetLevel():
                self.close()
            case _:
                raise TypeError(f"the GPIO helper cannot do {request}")
        return HelperReply(t=self._flen_moved)

    def on_deadline(self) -> None:
        if self._burst.due == inf:
            self._drop_flen()
            return
        step = self._burst.take()
        if step.flen:
            self._raise_flen(self._burst_line, inf)
        else:
            self._drop_flen()
        self._burst.done(step)
        self.deadline = self._burst.due

    def close(self) -> None:
        self._burst.drop()
        self._drop_flen()

    def _take(self, take: messages.Take) -> HelperReply:
        chip, label = header.find_header(take.chips)
        levels = dict.fromkeys(take.high, True) | dict.fromkeys(take.flen, False)
        self._request = header.take_lines(chip, levels)
        self._flen, self._behind_link = take.flen, label == header.PI_5_LABEL
        return HelperReply(chip, self._behind_link)

    def _send(self, send: messages.Send) -> HelperReply:
        limits, line = send.limits, send.line
        sender = BitBang(
            lambda high: self._request.set_value(line, _VALUES[high]),
            time.perf_counter,
            self._sleep,
            limits,
            (lambda: self._request.get_value(line)) if self._behind_link else None,
        )
        with helper_loop.uninterrupted():  # data that is cut short can be a higher voltage
            return HelperReply(attempts=sender.send(send.register, send.value, send.train))

    def _raise_flen(self, line: int, seconds: float) -> None:
        self._flen_high, self._flen_moved = True, time.perf_counter()
        self.deadline = self._flen_moved + seconds
        self._request.set_value(line, Value.ACTIVE)

    def _drop_flen(self) -> None:
        self.deadline = inf
        if self._flen_high:
            for line in self._flen:
                self._request.set_value(line, Value.INACTIVE)
            self._flen_high, self._flen_moved = False, time.perf_counter()

    def _sleep(self, seconds: float) -> None:
        if time.perf_counter() + seconds >= self.deadline:
            self._drop_flen()
        time.sleep(seconds)


if __name__ == "__main__":
    helper_loop.run(GpioService())
