"""The process that lights and ends a flash whose FLEN is tied high, on its own handle on the bus.

It makes the write that lights it too. Otherwise the bench could stall after setting the deadline,
and light the LED once the deadline had passed.
"""

import time
from contextlib import suppress
from dataclasses import replace
from math import inf

from ...errors import HardwareError
from ..base import LOOK_AFTER_S, BurstStep, NoAnswer, Sent
from . import helper_loop, messages
from .i2c import LinuxI2c
from .messages import HelperReply, HelperRequest

_RETRY_S = 0.003
_TO_LATCH_S = 0.0003  # of a write at 100 kHz
_TRIES = 400  # for as long as the chip's own timer may take


class FlashService:
    """Writes one chip's flash register. Its deadline is the end of the flash."""

    def __init__(self) -> None:
        self.deadline = inf
        self._lit = False
        self._tries_left, self._written_at = 0, 0.0
        self._ended: Sent | None = None  # the write of the off value, until the bench is told
        self._burst, self._burst_failed = helper_loop.BurstSchedule(), False

    def serve(self, request: HelperRequest) -> HelperReply:
        try:
            match request:
                case messages.OpenBus():
                    self._bus = LinuxI2c(request.device, [request.address])
                    self._chip = request
                    return HelperReply()
                case messages.LightFlash():
                    return HelperReply(sent=self._light(request))
                case messages.PlayBurst():
                    self._burst = helper_loop.BurstSchedule(request.steps, _TO_LATCH_S)
                    self.deadline, self._burst_failed, self._ended = self._burst.due, False, None
                    return HelperReply()
                case messages.AskBurst():
                    return self._report_burst(finish=request.finish)
                case messages.FinishPulse():
                    self._end()
                case messages.CancelFlash():
                    self._lit, self.deadline = False, inf
                case _:
                    raise TypeError(f"the flash helper cannot do {request}")
        except NoAnswer:
            return HelperReply(no_answer=True)
        ended, self._ended = self._ended, None
        return HelperReply(sent=ended)

    def on_deadline(self) -> None:
        if self._burst.due < inf:
            self._make_burst_step()
            return
        with suppress(HardwareError):
            self._end()

    def close(self) -> None:
        self._burst.drop()
        self._tries_left = _TRIES
        while self._lit and self._tries_left > 0:
            self.on_deadline()
            time.sleep(_RETRY_S if self._lit else 0)

    def _make_burst_step(self) -> None:
        step = self._burst.take()
        assert step.value is not None
        self._lit, self._tries_left = True, _TRIES
        try:
            sent = self._write(step.value, looks=step.looks)
        except HardwareError:
            self._burst.drop()
            self._burst_failed, self.deadline = True, 0.0  # at which it writes the off value
            return
        self._burst.done(replace(step, found=sent.found))
        self._lit, self.deadline = step.value != self._chip.off, self._burst.due

    def _report_burst(self, *, finish: bool) -> HelperReply:
        if finish:
            self._burst.drop()
            self._end()
            if self._ended:
                self._burst.done(BurstStep(0.0, self._chip.off, found=self._ended.found))
            self._ended = None
        return HelperReply(made=self._burst.report(), no_answer=self._burst_failed)

    def _light(self, light: messages.LightFlash) -> Sent | None:
        now = time.perf_counter()
        until = inf if light.until is None else light.until
        # A flash that it has ended, unknown to the bench, must not be lit again by a new current.
        if now >= until or self._ended:
            return None
        seconds = inf if light.seconds is None else light.seconds
        self._lit, self._tries_left, self.deadline = True, _TRIES, min(now + seconds, until)
        sent = self._write(light.value)
        return Sent(sent.t, sent.took, self._read())

    def _end(self) -> None:
        self.deadline = inf
        if not self._lit:
            return
        looks = self._tries_left == _TRIES and time.perf_counter() > self._written_at + LOOK_AFTER_S
        try:
            self._ended, self._lit = self._write(self._chip.off, looks=looks), False
        except HardwareError:
            self._tries_left -= 1
            self.deadline = time.perf_counter() + _RETRY_S if self._tries_left > 0 else inf
            raise

    def _write(self, value: int, *, looks: bool = False) -> Sent:
        found = self._read() if looks else None
        t = self._written_at = time.perf_counter()
        self._bus.write(self._chip.address, self._chip.register, value)
        return Sent(t, time.perf_counter() - t, found=found)

    def _read(self) -> int | None:
        try:
            return self._bus.read(self._chip.address, self._chip.register)
        except HardwareError:
            return None


if __name__ == "__main__":
    helper_loop.run(FlashService())
