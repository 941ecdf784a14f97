"""Which of a sequence's lights take the same time, whatever state the sequence begins in."""

from collections.abc import Iterable

from ...profiles.bench import ChipSetup
from .lights import CLight
from .scales import goes_by_gain

ChipBank = tuple[str, str]


class Foresight:
    """Keeps the banks whose light does in firmware just what it does in the rehearsal."""

    def __init__(self, setups: dict[str, ChipSetup]) -> None:
        self._setups = setups
        self._foreseen: set[ChipBank] = set()
        self._rates: set[ChipBank] = set()  # whose present rate the sequence itself has set

    def begin(self, light: CLight) -> None:
        bank = light.chip, light.bank
        if light.cycle:  # whose period is rounded, which adds up over a count
            is_foreseen = not light.amount
        elif light.kind == "FADE_AT_RATE":  # by the chip's present rate, or in steps of any gain
            has_rate = bool(light.amount) or bank in self._rates
            # A fade to dark or to the dimmest step sets the rate only from some levels.
            is_sure = bank in self._foreseen and (light.goal or bank in self._rates)
            (self._rates.add if has_rate and (light.goal > 1 or is_sure) else self._rates.discard)(
                bank
            )
            has_own_pace = has_rate and not goes_by_gain(self._setups[light.chip])
            is_foreseen = has_own_pace and bank in self._foreseen
        else:
            is_foreseen = light.kind == "LEVEL" or bank in self._foreseen
            (self._rates.add if is_foreseen and light.goal else self._rates.discard)(bank)
        (self._foreseen.add if is_foreseen else self._foreseen.discard)(bank)

    def rest(self, banks: Iterable[ChipBank]) -> None:
        self._foreseen.update(banks)

    def forget(self) -> None:
        self._foreseen.clear()

    def covers(self, banks: Iterable[ChipBank]) -> bool:
        return self._foreseen.issuperset(banks)
