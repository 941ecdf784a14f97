"""A source as steps that hold in any state: its lights as commands, and all else as planned."""

from collections.abc import Iterable

from ...profiles.bench import ChipSetup
from ..chips.model import Model
from ..events import Event, Write
from .lights import CLight
from .steps import SequenceStep, StepList
from .timing import longest_light_s


class CommandSteps(StepList):
    """Leaves out the writes of levels, fades and patterns, which the C driver works out itself."""

    def __init__(
        self, setups: dict[str, ChipSetup], models: dict[str, Model], start: float
    ) -> None:
        super().__init__(setups, models, start)
        self.has_late_lights = False
        self._in_flash: list[
            tuple[SequenceStep, float]
        ] = []  # lights, with their planned writes' time

    def take(self, event: Event) -> None:
        if isinstance(event, Write) and self._is_for_light(event):
            self._models[event.chip].write(event.t, event.register, event.value)
            return
        super().take(event)
        if self._in_flash and not self.is_in_flash:
            self._make_room_for_lights()

    def add_lights(self, lights: Iterable[CLight], began: float, ended: float) -> None:
        steps = [
            SequenceStep("light", each.chip, comment=each.title, light=each) for each in lights
        ]
        self.wait_until(began)
        self.steps += steps
        self.skip_until(ended)
        if self.is_in_flash:
            self._in_flash += ((step, (ended - began) / len(steps)) for step in steps)

    def _make_room_for_lights(self) -> None:
        """Move a flash's lights to after it, if their writes could take it beyond its rating."""
        lights, self._in_flash = self._in_flash, []
        flash = self._setups[self._flash_chip].profile.flash
        assert flash is not None
        more_s = sum(longest_light_s(self._setups[step.chip], step.light) for step, _ in lights)
        if self.flashes[-1].worst_s + more_s < flash.max_ms / 1000:
            return
        waits = {id(step): SequenceStep("wait_us", value=round(s * 1e6)) for step, s in lights}
        self.steps = [waits.get(id(step), step) for step in self.steps]
        self.steps += (step for step, _ in lights)
        self.has_late_lights = True

    def add_waits(self, steps: Iterable[SequenceStep], ended: float) -> None:
        """Wait for banks, in place of the time that they took as planned."""
        if not self.is_in_flash:
            self.steps += steps
            self.skip_until(ended)

    def wait_more(self, seconds: float) -> None:
        """Lengthen the next wait by time that was not played."""
        self._free_at -= seconds

    def skip_until(self, t: float) -> None:
        self._free_at = max(self._free_at, t)

    def resume(self, t: float, models: dict[str, Model]) -> None:
        """Go on after rounds of a loop that it was not told of."""
        self.skip_until(t)
        for name, model in models.items():
            self._models[name].registers.update(model.registers)
