"""Building a list of writes field by field."""

from ...profiles.bench import ChipSetup
from ...profiles.chip import Bank
from ..chips.guards import Plan, need
from ..chips.model import Model


class Draft:
    """A plan of writes, built by field. Other fields keep their values; reserved bits are zero."""

    def __init__(self, setup: ChipSetup, model: Model) -> None:
        self._setup = setup
        self.model = model.copy()
        self.plan: Plan = []

    def write(self, codes: dict[str, int]) -> None:
        """Write fields of one register, even if they hold these codes already."""
        profile = self._setup.profile
        register, value = profile.slots[next(iter(codes))].register, 0
        for slot in profile.slots_in[register]:
            code = codes[slot.name] if slot.name in codes else self.need(slot.name)
            value = slot.put(value, code)
        self.model.registers[register] = value
        self.plan.append((register, value))

    def change(self, codes: dict[str, int]) -> None:
        if any(self.model.field(name) != code for name, code in codes.items()):
            self.write(codes)

    def need(self, field: str) -> int:
        return need(self._setup, self.model, field)

    def enables(self) -> int:
        return self.need(self._setup.profile.backlight.enable)

    def enable(self, mask: int) -> None:
        self.write({self._setup.profile.backlight.enable: mask & self._setup.wired_mask})

    def mask(self, bank: Bank) -> int:
        """The bank's wired outputs."""
        if layout := self._setup.profile.backlight.layout:
            self.need(layout)
        return (self.model.mask(bank) or 0) & self._setup.wired_mask

    def light(self, *banks: Bank) -> None:
        """Enable the wired outputs of each bank that has none on."""
        if dark := sum(mask for mask in map(self.mask, banks) if not mask & self.enables()):
            self.enable(self.enables() | dark)

    def fade_off(self, bank: Bank, *, always: bool = False) -> None:
        if switch := bank.fade_enable or bank.fade_rate:
            (self.write if always else self.change)({switch: 0})

    def fade_on(self, bank: Bank, rate_ms: float) -> None:
        fade = self._setup.profile.fade
        assert fade is not None and bank.fade_rate is not None
        switch = {bank.fade_enable: 1} if bank.fade_enable else {}
        self.change({bank.fade_rate: fade.rates_ms.index(rate_ms), **switch})
