"""What follows from a chip's state: its pump mode, ratings exceeded, and simulated faults."""

import msgspec

from ..chips.faults import Faults
from ..chips.ratings import exceeded
from ..chips.snapshot import ChipSnapshot
from ..events import SIM_FAULT, Emit, Problem, SimState


class ChipReview:
    """Remembers what it has reported of each chip, so that each thing is said once."""

    def __init__(self, emit: Emit) -> None:
        self._emit = emit
        self._raised: dict[str, set[str]] = {}
        self._sim_states: dict[str, object] = {}

    def review(self, chip: ChipSnapshot, t: float) -> float | None:
        """Reports what is new, and returns the pump's mode."""
        name, outputs = chip.setup.name, chip.outputs(t, settled=True)
        power = chip.power(outputs)
        found = dict(exceeded(chip.setup, outputs, power)) if power else {}
        news = {key: ("rating", f"estimated: {message}") for key, message in found.items()}
        news |= {fault: (SIM_FAULT, f"sim: {fault}") for fault in chip.faults()}
        for key, (code, message) in news.items():
            if key not in self._raised.get(name, ()):
                self._emit(Problem(t, message, name, code=code))
        self._raised[name] = set(news)
        if chip.simulated:
            wrong, faults = tuple(chip.wrong_registers().items()), chip.simulated.faults
            if self._sim_states.get(name, ((), Faults(chip.setup.supply.supply_v))) != (
                wrong,
                faults,
            ):
                self._sim_states[name] = (wrong, faults)
                self._emit(
                    SimState(t, name, wrong, msgspec.to_builtins(faults, order="deterministic"))
                )
        return power and power.pump
