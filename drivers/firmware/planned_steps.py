"""A sequence's steps as the bench's own writes, which suit only the state that it started from."""

from collections.abc import Iterable

from ..events import Event, Write
from .lights import CLight
from .steps import SequenceStep, StepList, light_step


class PlannedSteps(StepList):
    """The planned writes. On a chip with a gain, each light's request is noted beside its writes.

    If a call has changed the gain, the C driver skips those writes and plays the request.
    """

    _notes: tuple[SequenceStep, ...] = ()  # held until a flash ends, as they could draw it out

    def take(self, event: Event) -> None:
        if not (isinstance(event, Write) and self._repeats_gain(event)):
            super().take(event)
            self.add_notes(())

    def add_notes(self, lights: Iterable[CLight]) -> None:
        self._notes += tuple(light_step("note", light) for light in lights)
        if not self.is_in_flash:
            self.steps += self._notes
            self._notes = ()

    def _write(self, write: Write) -> tuple[SequenceStep, float]:
        step, more_s = super()._write(write)
        if self._setups[write.chip].profile.gain and self._is_for_light(write):
            step = step._replace(kind="light_write")
        return step, more_s

    def _repeats_gain(self, write: Write) -> bool:
        """Whether a light's write only repeats the gain, which the C driver does without a step."""
        profile, held = self._setups[write.chip].profile, self._models[write.chip].registers
        is_gain = write.register == profile.gain_register
        return is_gain and held[write.register] == write.value and self._is_for_light(write)
