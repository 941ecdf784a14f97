"""A burst on a Pi. The flash helper makes its writes, and the GPIO helper its edges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....profiles.bench import ChipSetup
from ...config.pins import pin_number
from ...system.clock import Clock
from ..base import BurstStep, NoAnswer
from .helper_process import URGENT_ANSWER_S, HelperProcess
from .messages import AskBurst, PlayBurst

_LEAD_S = 0.01  # for both helpers to have their steps before the first is due


@dataclass
class HelperBurst:
    """A `BurstPlayer` whose two helpers keep time by the clock that all processes share."""

    chip: ChipSetup
    clock: Clock
    writer: HelperProcess
    pins: HelperProcess | None  # where FLEN is wired

    def start(self, steps: Sequence[BurstStep]) -> float:
        start = self.clock.now() + _LEAD_S
        shared = [replace(s, t=start + s.t - self.clock.from_shared(0.0)) for s in steps]
        self.writer.ask(PlayBurst([s for s in shared if s.value is not None]), URGENT_ANSWER_S)
        if self.pins:
            line = pin_number(self.chip.config.flen or "")
            self.pins.ask(PlayBurst([s for s in shared if s.value is None], line), URGENT_ANSWER_S)
        return start

    def made(self) -> list[BurstStep]:
        return self._ask(AskBurst(finish=False))

    def finish(self) -> list[BurstStep]:
        return self._ask(AskBurst(finish=True))

    def _ask(self, request: AskBurst) -> list[BurstStep]:
        try:
            made = self.pins.ask(request, URGENT_ANSWER_S).made if self.pins else []
        finally:
            reply = self.writer.ask(request, URGENT_ANSWER_S)
        if reply.no_answer:
            raise NoAnswer(self.chip.profile.flash_off[0])
        steps = sorted([*made, *reply.made], key=lambda step: step.t)
        return [replace(step, t=self.clock.from_shared(step.t)) for step in steps]
