"""Watching the power estimates: the pump's last mode, and each rating as it is first exceeded."""

from ..chips.power import warnings
from ..chips.snapshot import ChipSnapshot
from ..events import Emit, Problem


class Ratings:
    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self._raised: dict[str, set[str]] = {}
        self.pump: dict[str, float | None] = {}

    def review(self, chip: ChipSnapshot, t: float) -> None:
        name, outputs = chip.setup.name, chip.outputs(t, settled=True)
        power = chip.power(outputs)
        self.pump[name] = power and power.pump
        found = dict(warnings(chip.setup, outputs, power)) if power else {}
        news = {key: f"estimated: {message}" for key, message in found.items()}
        news |= {fault: f"the simulated chip: {fault}" for fault in chip.faults()}
        for key, message in news.items():
            if key not in self._raised.get(name, ()):
                self._emit(Problem(t, message, name))
        self._raised[name] = set(news)
