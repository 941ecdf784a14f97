"""Sending the bench file's bank layout ahead of a chip's first light."""

from collections.abc import Callable
from typing import NoReturn

from ..account.account import Account
from ..events import Write
from ..system.clock import VirtualClock
from .context import DriverContext
from .lights import Lights
from .port import Port


def send_board_layout(lights: Lights, light: Callable[[Lights], None]) -> None:
    """Send the layout, unless it or the `light` that follows would be refused.

    Both are first tried on a copy of the chip, so that a refused command sends nothing.
    """
    port, code, field = lights.port, lights.port.setup.config.banks, lights.profile.backlight.layout
    assert code is not None and field is not None
    if port.model.field(field) == code:
        return
    trial = type(lights)(_TrialPort(port))
    trial.set_layout(code)
    light(trial)
    port.note("board-layout", f"bank layout {code}, as the bench file gives it")
    lights.set_layout(code)


class _TrialPort(Port):
    """A copy of a port with no wires. Its events are dropped, and its timers never run."""

    def __init__(self, port: Port) -> None:
        clock = VirtualClock()
        clock.sleep_until(port.now())
        account = Account(clock.now, lambda _: None)
        super().__init__(port.setup, DriverContext(port.context.backend, clock, account))
        self.model = port.model.copy()
        self.model.set_awake(True)

    @property
    def write_s(self) -> float:
        return 0.0

    def transfer(self, register: int, value: int, *, forced: bool, for_flash: bool) -> None:
        self._landed(Write(self.now(), self.setup.name, register, value, ""))

    def _power_wire(self) -> NoReturn:
        raise TypeError("a trial has no wires")
