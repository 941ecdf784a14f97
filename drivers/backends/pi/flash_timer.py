"""The bench's side of the flash helper. If the helper dies, the bench ends the flash itself."""

from math import inf

from msgspec.structs import replace

from ....profiles.bench import ChipSetup
from ...system.clock import Clock
from ..base import NoAnswer, Sent
from .helper_process import URGENT_ANSWER_S, HelperProcess
from .messages import CancelFlash, FinishPulse, HelperRequest, LightFlash, OpenBus


class FlashHelper(HelperProcess):
    """A `FlashTimer` for the one chip on a Linux I2C bus that has a flash output."""

    def __init__(self, device: str, chip: ChipSetup, clock: Clock) -> None:
        super().__init__("flash_helper", "flash helper")
        self._clock = clock
        self._chip = OpenBus(device, *chip.profile.flash_off)
        self.begin(self._chip, "Check that smbus2 imports in this Python, or reinstall ledbench.")

    def start(self, value: int, seconds: float, until: float) -> Sent | None:
        shared = None if until == inf else until - self._clock.from_shared(0.0)
        return self._exchange(LightFlash(value, None if seconds == inf else seconds, shared))

    def finish(self) -> Sent | None:
        return self._exchange(FinishPulse())

    def cancel(self) -> Sent | None:
        return self._exchange(CancelFlash())

    def _exchange(self, request: HelperRequest) -> Sent | None:
        reply = self.ask(request, URGENT_ANSWER_S)
        if reply.no_answer:
            raise NoAnswer(self._chip.address)
        return reply.sent and replace(reply.sent, t=self._clock.from_shared(reply.sent.t))
