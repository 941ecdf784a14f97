"""Building a sequence's two tables of steps, as a simulated bench plays its source."""

from collections.abc import Container, Iterable, Iterator

from ...profiles.bench import ChipSetup
from ..chips.model import Model
from ..events import Event
from .c_chip import owing_register
from .command_steps import CommandSteps
from .lights import CLight
from .planned_steps import PlannedSteps
from .steps import SequenceStep, StepList
from .written_bits import Bits


class SequenceBuilder:
    """Collects a sequence's planned writes, the state that they assume, and its commands."""

    def __init__(
        self,
        setups: dict[str, ChipSetup],
        models: dict[str, Model],
        start: float,
        owing: Container[str],
    ) -> None:
        """Begin from these models. The chips in `owing` still owe the board's layout."""
        self.before, self._setups, self._owing = models, setups, owing
        self.plan: PlannedSteps | None = PlannedSteps(setups, models, start)
        self.commands = CommandSteps(setups, models, start)
        self.is_repeating = False  # a round of a loop whose commands are already there
        self.depth = 0  # of the loops that are open
        self.banks: dict[tuple[str, str], None] = {}  # (chip, bank) for each that it lights
        self._assumed: dict[str, Bits] = {}

    @property
    def filling(self) -> list[StepList]:
        return [each for each in (self.plan, not self.is_repeating and self.commands) if each]

    def take(self, event: Event) -> None:
        for steps in self.filling:
            steps.take(event)

    def add_lights(self, lights: Iterable[CLight], named: Bits, began: float, ended: float) -> None:
        """Note the lights of one command, which sets these bits of its chip."""
        lights = list(lights)
        for light in lights:
            self.banks[light.chip, light.bank] = None
            assumed = self._assumed.setdefault(light.chip, {})
            for register, mask in named.items():
                assumed[register] = assumed.get(register, 0) | mask
        if not self.is_repeating:
            self.commands.add_lights(lights, began, ended)

    def owe_layout(self, chip: str) -> None:
        """Follow a reset by writes, which the driver would take for the choice of a layout."""
        setup = self._setups[chip]
        if (
            (flag := owing_register(setup)) is not None
            and setup.profile.i2c
            and not setup.config.en
        ):
            for each in self.filling:
                each.steps.append(SequenceStep("write", chip, flag, 1))

    def waits_for(self, chip: str, banks: Iterable[str]) -> Iterator[SequenceStep]:
        """A step that waits for each of these banks that a light or a raw write may leave busy."""
        own = self.before[chip].profile.banks
        touched = any(step.chip == chip for step in self.commands.steps)
        for bank in banks:
            if (chip, bank) in self.banks or (touched and own[bank].fade_rate):
                yield SequenceStep("wait_for", chip, bank=bank)

    def tables(self) -> tuple[list[SequenceStep] | None, list[SequenceStep] | None]:
        """The planned writes and the commands. A source that sets no light needs only the first."""
        takes = [SequenceStep("takes", chip, bank=bank) for chip, bank in self.banks]
        planned = self.plan and [*takes, *self._assumptions(), *self.plan.steps]
        return planned, [*takes, *self.commands.steps] if takes else None

    def _assumptions(self) -> Iterator[SequenceStep]:
        for chip, named in self._assumed.items():
            model = self.before[chip]
            profile = model.profile
            bits = dict(profile.used_bits if profile.gain else named)  # all outputs affect a gain
            if profile.backlight.layout:
                layout = profile.slots[profile.backlight.layout]
                bits[layout.register] = bits.get(layout.register, 0) | layout.mask
            if (flag := owing_register(self._setups[chip])) is not None:
                yield SequenceStep("assumes", chip, flag, int(chip in self._owing), mask=1)
            for register, mask in sorted(bits.items()):
                if mask:
                    value = model.registers[register] or 0
                    yield SequenceStep("assumes", chip, register, value, mask=mask)
