"""A sequence's steps for any starting state, with levels, fades and patterns kept as commands."""

from collections.abc import Iterable

from ..chips.model import Model
from ..events import Event, Write
from .lights import CLight
from .steps import SequenceStep, StepList, light_step
from .timing import longest_light_s


class CommandSteps(StepList):
    """Leaves out the writes of levels, fades and patterns, which the C driver works out itself."""

    has_late_lights = False  # a light was moved to after a flash
    # The lights that began in the present flash, each with the time that its planned writes took.
    _in_flash: tuple[tuple[SequenceStep, float], ...] = ()

    def take(self, event: Event) -> None:
        if isinstance(event, Write) and self._is_for_light(event):
            self._models[event.chip].write(event.t, event.register, event.value)
            return
        super().take(event)
        if self._in_flash and not self.is_in_flash:
            self._make_room_for_lights()

    def add_lights(self, lights: Iterable[CLight], began: float, ended: float) -> None:
        steps = [light_step("light", light) for light in lights]
        self.wait_until(began)
        self.steps += steps
        self.skip_until(ended)
        if self.is_in_flash:
            self._in_flash += tuple((step, (ended - began) / len(steps)) for step in steps)

    def _make_room_for_lights(self) -> None:
        """Move a flash's lights to after it, if their writes could take it beyond its rating."""
        lights, self._in_flash = self._in_flash, ()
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
        """Add steps that wait until banks are idle, in place of a fixed wait until `ended`."""
        if not self.is_in_flash:
            self.steps += steps
            self.skip_until(ended)

    def skip_until(self, t: float) -> None:
        self._free_at = max(self._free_at, t)

    def resume(self, t: float, models: dict[str, Model]) -> None:
        """Take over the time and the registers after a loop, whose later rounds added no steps."""
        self.skip_until(t)
        for name, model in models.items():
            self._models[name].registers.update(model.registers)
