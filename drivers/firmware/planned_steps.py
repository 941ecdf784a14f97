"""A source as the writes that the bench made, for the state in which it was planned."""

from collections.abc import Iterable

from ...profiles.bench import ChipSetup
from ..chips.model import Model
from ..events import Event, Write
from .lights import CLight
from .steps import SequenceStep, StepList


class PlannedSteps(StepList):
    """Marks the writes of lights under a gain, and notes what each of those lights asked for.

    The C driver can then leave the writes out and play the lights, once a call has moved the gain.
    """

    def __init__(
        self, setups: dict[str, ChipSetup], models: dict[str, Model], start: float
    ) -> None:
        super().__init__(setups, models, start)
        self._notes: list[
            SequenceStep
        ] = []  # that wait for a flash, which has no room for their writes

    def take(self, event: Event) -> None:
        if not (isinstance(event, Write) and self._repeats_gain(event)):
            super().take(event)
            self.add_notes(())

    def add_notes(self, lights: Iterable[CLight]) -> None:
        self._notes += (
            SequenceStep("note", each.chip, comment=each.title, light=each) for each in lights
        )
        if not self.is_in_flash:
            self.steps += self._notes
            self._notes = []

    def _write(self, write: Write) -> tuple[SequenceStep, float]:
        step, more_s = super()._write(write)
        if self._setups[write.chip].profile.gain and self._is_for_light(write):
            step = step._replace(kind="light_write")
        return step, more_s

    def _repeats_gain(self, write: Write) -> bool:
        """Whether a light sends the gain again in case of a reset, as the C driver does itself."""
        profile, held = self._setups[write.chip].profile, self._models[write.chip].registers
        is_gain = profile.gain and profile.slots[profile.gain.field].register == write.register
        return bool(is_gain) and held[write.register] == write.value and self._is_for_light(write)
