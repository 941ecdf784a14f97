"""The rows of a pane, and what the user has picked in it but not yet sent."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ...drivers.chips.fade_rate import default_rate_ms
from ...drivers.chips.snapshot import ChipSnapshot
from ...profiles.bench import ChipSetup
from ...profiles.chip import Bank, Profile

ARMED_S = 3.0
_FLASH_LENGTHS_MS = (10, 20, 50, 100, 200, 300, 400, 500)
HOST_RATES_MS = (8.0, 16.0, 32.0, 64.0)


class Item(NamedTuple):
    """A row of a pane that can be chosen."""

    kind: Literal["outputs", "gain", "bank", "group", "flash", "ldo", "pump"]
    name: str = ""


def items_of(setup: ChipSetup) -> list[Item]:
    profile = setup.profile
    items = [Item("gain" if profile.gain else "outputs")]
    items += (Item("bank", name) for name in profile.banks)
    items += (Item("group", name) for name in setup.config.rgb)
    if profile.flash:
        items.append(Item("flash", profile.flash.output))
    items += (Item("ldo", ldo.name) for ldo in profile.ldos)
    return [*items, Item("pump")] if profile.pump and profile.pump.field else items


def flash_currents(setup: ChipSetup) -> list[float]:
    flash = setup.profile.flash
    steps = {*flash.spot_ma, *flash.flash_ma} if flash else set[float]()
    return sorted(ma for ma in steps if 0 < ma <= setup.max_flash_ma)


def flash_lengths(profile: Profile) -> list[float]:
    """The lengths in ms that a key steps through, up to the longest that the chip is rated for."""
    most_ms = profile.flash.max_ms if profile.flash else 0
    return [*(ms for ms in _FLASH_LENGTHS_MS if ms < most_ms), most_ms]


def distinct_layouts(profile: Profile) -> list[int]:
    """The layouts' codes, without those that repeat an earlier layout."""
    layouts = profile.backlight.layouts
    return [code for code, layout in enumerate(layouts) if layouts.index(layout) == code]


@dataclass
class Choices:
    """The chosen row of one pane, and the values that are picked there but not yet sent."""

    setup: ChipSetup
    row: int = 1  # the first bank
    output: int = 0
    picked: float | None = None  # the row's next voltage or gain
    flash_ma: float = 0.0
    flash_ms: float = 100
    armed_until: float = -1.0
    rates_ms: dict[str, float] = field(default_factory=dict[str, float])

    def __post_init__(self) -> None:
        self.items = items_of(self.setup)
        flash = self.setup.profile.flash
        gentlest = min(filter(None, flash.flash_ma)) if flash else 0
        self.flash_ma = max((ma for ma in flash_currents(self.setup) if ma <= gentlest), default=0)

    @property
    def item(self) -> Item:
        return self.items[self.row]

    def rate_ms(self, chip: ChipSnapshot, bank: Bank) -> float:
        return self.rates_ms.get(bank.name) or default_rate_ms(chip.model, bank)
