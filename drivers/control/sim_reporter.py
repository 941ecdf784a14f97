"""Telling the stream how a simulated chip differs from what the host believes."""

from typing import TYPE_CHECKING

import msgspec

from ..chips.faults import Faults
from ..chips.model import Model
from ..events import Emit, SimState

if TYPE_CHECKING:
    from ..backends.sim.chip import SimChip


class SimReporter:
    """Emits a `SimState` for one chip whenever its faults or its wrong registers have changed."""

    def __init__(self, sim: "SimChip", believed: Model, emit: Emit) -> None:
        self.wrong: dict[int, int] = {}  # as last told, each with the chip's own value
        self._faults = Faults(sim.setup.supply.supply_v)
        self._sim, self._believed, self._emit = sim, believed, emit

    def missed(self, register: int, value: int) -> bool:
        """Whether the chip holds something else than the value that was just sent."""
        own = self._sim.model.registers.get(register, value)
        return own != value and register in self._believed.registers

    def look(self, t: float, *sent: tuple[int, int], took: float = 0.0) -> None:
        """Compare the chip with the host's model, as that will be after the writes in `sent`.

        Those began at `t` and lasted `took`, and the chip has heard them already.
        """
        self._sim.advance(t)
        own, believed = self._sim.model.known(), self._believed.known() | dict(sent)
        wrong = {r: own[r] for r, value in believed.items() if own.get(r, value) != value}
        self.tell(t, wrong, max(0.0, min(self._sim.latched_at - t, took)))

    def tell(self, t: float, wrong: dict[int, int], took: float = 0.0) -> None:
        if (wrong, self._sim.faults) != (self.wrong, self._faults):
            self.wrong, self._faults = wrong, self._sim.faults
            fields = msgspec.to_builtins(self._faults, order="deterministic")
            self._emit(SimState(t, self._sim.setup.name, tuple(wrong.items()), fields, took))
