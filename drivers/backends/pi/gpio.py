"""The bench's side of the GPIO helper. If the helper dies, this side drops FLEN."""

import time
from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from ....profiles.bench import ChipSetup
from ...errors import HardwareError
from ...system.clock import Clock
from ...wire.sempulse import Train
from ..base import Attempt, LineTraits
from . import header
from .helper_process import ANSWER_S, URGENT_ANSWER_S, HelperProcess
from .messages import Send, SetLevel, StartPulse, Take
from .system import system_path

_LINK_PULSE_US = 15.0  # long beside the time that a Pi 5's link takes to wake


class GpioHelper(HelperProcess):
    """The process that holds the bench's GPIO lines."""

    def __init__(self, high: list[int], flen: list[int]) -> None:
        header.need_gpiod()
        self._flen = flen
        self._chip = ""
        super().__init__("gpio_helper", "GPIO helper", self._drop_flen)
        chips = sorted(map(str, system_path("dev").glob("gpiochip*")))
        remedy = "Check that gpiod imports in this Python, or reinstall ledbench."
        taken = self.begin(Take(chips, high, flen), remedy)
        self._chip, self.behind_link = taken.chip, taken.behind_link

    def _drop_flen(self) -> None:
        """Take FLEN low from this process, since a Pi keeps driving a line whose owner has died."""
        for _ in range(20 if self._chip and self._flen else 0):
            with suppress(HardwareError):
                header.take_lines(self._chip, dict.fromkeys(self._flen, False)).release()
                return
            time.sleep(0.005)


@dataclass
class GpioPin:
    """One GPIO line, set through the helper."""

    helper: GpioHelper
    line: int

    def set(self, high: bool) -> None:
        self.helper.ask(SetLevel(self.line, high))


@dataclass
class GpioFlen(GpioPin):
    """A GPIO line that drives FLEN. The helper process takes it low on time, even if we die."""

    clock: Clock

    def set(self, high: bool) -> None:
        self.helper.ask(SetLevel(self.line, high), ANSWER_S if high else URGENT_ANSWER_S)

    def pulse(self, seconds: float) -> float:
        reply = self.helper.ask(StartPulse(self.line, seconds), URGENT_ANSWER_S)
        return self.clock.from_shared(reply.t)

    def finish(self) -> float:
        reply = self.helper.ask(SetLevel(self.line, False), URGENT_ANSWER_S)
        return self.clock.from_shared(reply.t)


@dataclass
class GpioLine(GpioPin):
    """A SemPulse line, whose writes the helper sends."""

    chip: ChipSetup
    clock: Clock
    traits = LineTraits()

    def send(self, register: int, value: int) -> list[Attempt]:
        slowed = self.helper.behind_link and self.chip.config.pulse_us is None
        train = Train(_LINK_PULSE_US if slowed else self.chip.pulse_us, self.chip.hold_us)
        limits = self.chip.profile.sempulse
        assert limits is not None
        reply = self.helper.ask(Send(self.line, limits, register, value, train))
        return [replace(each, t=self.clock.from_shared(each.t)) for each in reply.attempts]
