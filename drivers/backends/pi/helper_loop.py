"""The inside of a helper process: answer requests, keep a deadline, and end with the LED dark.

If the bench dies, the helper's input closes. If the bench is stopped, the deadline still comes.
"""

import gc
import os
import select
import signal
import sys
import time
from collections import deque
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from typing import Protocol

import msgspec

from ...errors import HardwareError
from ..base import BurstStep
from .messages import HelperReply, HelperRequest

_ENDING_SIGNALS = (signal.SIGTERM, signal.SIGHUP, signal.SIGINT, signal.SIGQUIT)


class Service(Protocol):
    """What a helper process does: answer requests, and act when its deadline comes."""

    deadline: float  # by perf_counter; infinite for none

    def serve(self, request: HelperRequest) -> HelperReply: ...

    def on_deadline(self) -> None: ...

    def close(self) -> None:
        """Leave the flash output dark."""
        ...


class BurstSchedule:
    """The steps of a burst that a helper has yet to make, and those that it has made."""

    def __init__(self, steps: Sequence[BurstStep] = (), lead_s: float = 0.0) -> None:
        self._steps = deque(steps)
        self._lead_s = lead_s  # by which a step must begin before it takes effect
        self._made: list[BurstStep] = []

    @property
    def due(self) -> float:
        return self._steps[0].t - self._lead_s if self._steps else inf

    def take(self) -> BurstStep:
        """The next step. After a stall, a light whose end is already due is left out."""
        step = self._steps.popleft()
        return self.take() if step.lights and time.perf_counter() >= self.due else step

    def done(self, step: BurstStep) -> None:
        self._made.append(replace(step, t=time.perf_counter()))

    def report(self) -> list[BurstStep]:
        made, self._made = self._made, []
        return made

    def drop(self) -> None:
        self._steps.clear()


@contextmanager
def uninterrupted() -> Generator[None]:
    """Hold back the signals that end a helper until this block is over."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, _ENDING_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run(service: Service) -> None:
    for number in _ENDING_SIGNALS:
        signal.signal(number, lambda _number, _frame: sys.exit(1))
    with suppress(OSError):
        os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(10))
    gc.disable()  # a collection would be a stall, and little here makes cycles
    try:
        for request in _requests(service):
            try:
                reply = service.serve(request)
            except HardwareError as error:
                reply = HelperReply(cause=error.cause, remedy=error.remedy)
            sys.stdout.buffer.write(msgspec.json.encode(reply) + b"\n")
            sys.stdout.buffer.flush()
    finally:
        signal.pthread_sigmask(signal.SIG_BLOCK, _ENDING_SIGNALS)
        service.close()


def _requests(service: Service) -> Iterator[HelperRequest]:
    pending = b""
    while True:
        left = service.deadline - time.perf_counter()
        if left <= 0:
            service.on_deadline()
        elif select.select([0], [], [], None if left == inf else left)[0]:
            if not (data := os.read(0, 4096)):
                return
            *whole, pending = (pending + data).split(b"\n")
            yield from (msgspec.json.decode(line, type=HelperRequest) for line in whole)
