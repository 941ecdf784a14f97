"""Which of a sequence's lights take the same time, whatever state the sequence begins in."""

from collections.abc import Iterable

from ...profiles.bench import ChipSetup
from ..chips.fade_rate import default_rate_ms
from ..chips.model import Model
from .lights import CLight
from .scales import goes_by_gain

ChipBank = tuple[str, str]


class Foresight:
    """Keeps the banks whose light does in firmware just what it does in the rehearsal."""

    def __init__(self, setups: dict[str, ChipSetup]) -> None:
        self._setups = setups
        self._foreseen: set[ChipBank] = set()
        self._rates: set[ChipBank] = set()  # whose present rate the sequence itself has set

    def with_rate(self, light: CLight, model: Model) -> CLight:
        """Name a present rate that the sequence has set, since the C driver may switch it off."""
        is_set = (light.chip, light.bank) in self._rates
        if light.kind != "FADE_AT_RATE" or light.amount or not is_set:
            return light
        return light._replace(amount=round(default_rate_ms(model, model.profile.banks[light.bank])))

    def begin(self, light: CLight) -> None:
        bank = light.chip, light.bank
        # A light that ends dark or at the dimmest step sets the rate only from some levels.
        has_rate = light.goal or bank in self._rates
        if light.cycle:  # whose period is rounded, which adds up over a count
            is_foreseen, has_rate = not light.amount, True
        elif light.kind == "FADE_AT_RATE":  # by the chip's present rate, or in steps of any gain
            has_own_pace = light.amount and not goes_by_gain(self._setups[light.chip])
            is_foreseen = has_own_pace and bank in self._foreseen
            has_rate = has_own_pace and (light.goal > 1 or (is_foreseen and has_rate))
        else:
            is_foreseen = light.kind == "LEVEL" or bank in self._foreseen
            has_rate = is_foreseen and has_rate
        (self._rates.add if has_rate else self._rates.discard)(bank)
        (self._foreseen.add if is_foreseen else self._foreseen.discard)(bank)

    def rest(self, banks: Iterable[ChipBank]) -> None:
        self._foreseen.update(banks)

    def forget(self) -> None:
        self._foreseen.clear()

    def covers(self, banks: Iterable[ChipBank]) -> bool:
        return self._foreseen.issuperset(banks)
