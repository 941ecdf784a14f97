"""What each pane key would ask for now. The keys send these, and the footer announces them."""

from collections.abc import Sequence
from math import dist
from typing import TypeVar

from ...drivers.chips.outputs import outputs_at
from ...drivers.chips.snapshot import ChipSnapshot, RunningTest
from ...drivers.config.colour import Rgb, mixed, parse_colour
from ...drivers.events import PatternStart
from ...profiles.chip import Bank
from ..state.app_state import AppState
from ..state.choices import HOST_RATES_MS, Choices
from ..state.targets import pattern_on, running_test

T = TypeVar("T", int, float)
_SPOT_MA = 100.0
_COLOURS = (
    *("black", "red", "orangered", "orange", "yellow", "chartreuse", "lime", "springgreen"),
    *("cyan", "dodgerblue", "blue", "blueviolet", "magenta", "deeppink", "white"),
)


def stepped(steps: Sequence[T], present: float, direction: int, slack: float = 1e-9) -> T:
    """The next step up or down, or the last there is."""
    if direction > 0:
        return next((step for step in steps if step > present + slack), steps[-1])
    return next((step for step in reversed(steps) if step < present - slack), steps[0])


def cycled(steps: Sequence[T], present: float) -> T:
    return next((step for step in steps if step > present), steps[0])


def next_colour(present: Rgb, direction: int) -> str:
    """The next name round the colour wheel, from the one that is most like `present`."""
    nearest = min(_COLOURS, key=lambda name: dist(parse_colour(name), present))
    return _COLOURS[(_COLOURS.index(nearest) + direction) % len(_COLOURS)]


def settled_ma(chip: ChipSnapshot, bank: Bank) -> float:
    """A bank's current once its fades are over. It is 0 if the bank is off or unknown."""
    if not chip.model.enabled(bank):
        return 0.0
    if fade := chip.activity.host_fades.get(bank.name):
        return fade.path_ma[-1]
    return chip.activity.queued_ma.get(bank.name, chip.model.target_ma(bank) or 0.0)


class NextValues:
    """Works out the value that each key would send to the chosen chip and row."""

    def __init__(self, state: AppState) -> None:
        self.state = state

    @property
    def _choices(self) -> Choices:
        return self.state.choices(self.state.chip)

    def bank(self) -> Bank | None:
        item = self._choices.item
        return self.state.chip.setup.profile.banks[item.name] if item.kind == "bank" else None

    def currents(self) -> list[float]:
        setup = self.state.chip.setup
        gain = setup.profile.gain
        steps = (
            [n * gain.steps_ua[-1] / 1000 for n in range(gain.max_code + 1)]
            if gain
            else setup.profile.levels.values()
        )
        return sorted({0.0, *(ma for ma in steps if ma <= setup.max_ma)})

    def present_ma(self, bank: Bank, *, settled: bool) -> float:
        """A bank's current as last asked for, else now, or with `settled` after its fade."""
        if (asked := self.state.asked(bank.name)) is not None:
            return asked
        chip = self.state.chip
        if settled or not chip.model.enabled(bank):
            return settled_ma(chip, bank)
        return chip.model.level_ma(bank, self.state.now) or 0.0

    def colour(self, group: str) -> Rgb:
        """A group's colour as last asked for, else as its outputs mix it now."""
        if (asked := self.state.asked(group)) is not None:
            red, green, blue = int(asked).to_bytes(3, "big")
            return red, green, blue
        setup, outputs = self.state.chip.setup, outputs_at(self.state.chip.model, self.state.now)
        currents = [outputs[name] or 0.0 for name in setup.group_outputs(group)]
        return mixed(currents, setup.white_ma(group))

    def fade_colour(self, group: str) -> str:
        lit = pattern_on(self.state.chip, group) or any(self.colour(group))
        return "black" if lit else "white"

    def running_test(self) -> RunningTest | None:
        return running_test(self.state.chip, self._choices.item)

    def pattern_to_stop(self) -> PatternStart | None:
        """The pattern of the chosen row. A row with no test of its own takes the chip's first."""
        chip, item = self.state.chip, self._choices.item
        match item.kind:
            case "bank":
                return chip.activity.patterns.get(item.name)
            case "group":
                return pattern_on(chip, item.name)
            case "flash":
                return None
            case _:
                return next(iter(chip.activity.patterns.values()), None)

    def fade_target(self, bank: Bank) -> float:
        full = self.currents()[-1]
        if bank.name in self.state.chip.activity.patterns and self.state.asked(bank.name) is None:
            return full  # whatever the pattern's phase
        return 0.0 if self.present_ma(bank, settled=True) >= full - 0.25 else full

    def next_rate(self, bank: Bank) -> float:
        fade = self.state.chip.setup.profile.fade
        rates = sorted(filter(None, fade.rates_ms)) if fade and bank.fade_rate else HOST_RATES_MS
        return cycled(rates, self._choices.rate_ms(self.state.chip, bank))

    def spot_is_lit(self) -> bool:
        asked, model = self.state.asked("spot"), self.state.chip.model
        if asked is not None:
            return bool(asked)
        return model.flash_since is not None and not model.tripped(self.state.now)

    def spot_ma(self) -> float:
        picked, flash = self._choices.flash_ma, self.state.chip.setup.profile.flash
        return picked if picked and flash and picked in flash.spot_ma else _SPOT_MA
