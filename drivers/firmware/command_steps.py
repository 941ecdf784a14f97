"""A source as steps that hold in any state: its lights as commands, and all else as planned."""

from collections.abc import Iterable

from ...profiles.bench import ChipSetup
from ..chips.model import Model
from ..events import Event, Write
from .lights import CLight
from .steps import Step, StepList


class CommandSteps(StepList):
    """Leaves out the writes of levels, fades and patterns, which the C driver works out itself."""

    def __init__(
        self, setups: dict[str, ChipSetup], models: dict[str, Model], start: float
    ) -> None:
        super().__init__(setups, models, start)
        self.keeps_writes_to: Iterable[str] = ()  # the chips of a command that is no light
        self.after_flash: list[Step] = []  # since a light's writes could lengthen the flash
        self.has_late_lights = False

    def take(self, event: Event) -> None:
        if isinstance(event, Write) and not self._keeps(event):
            self._models[event.chip].write(event.t, event.register, event.value)
            return
        super().take(event)
        if not self.is_in_flash:
            self.steps += self.after_flash
            self.after_flash = []

    @property
    def is_in_flash(self) -> bool:
        return self._lit is not None and self._timed

    def add_lights(self, lights: Iterable[CLight], began: float, ended: float) -> None:
        steps = [Step("light", each.chip, comment=_comment(each), light=each) for each in lights]
        if self.is_in_flash:
            self.after_flash += steps
            self.has_late_lights |= bool(steps)
            return
        self.wait_until(began)
        self.steps += steps
        self.skip_until(ended)

    def add_waits(self, steps: Iterable[Step], ended: float) -> None:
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

    def _keeps(self, write: Write) -> bool:
        is_flash = write.register == self._setups[write.chip].profile.flash_register
        return is_flash or write.chip in self.keeps_writes_to


def _comment(light: CLight) -> str:
    return f"{light.chip} {light.bank}: {light.comment or 'stop'}"
