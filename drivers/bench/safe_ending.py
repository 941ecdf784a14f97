"""Leaving the board safe as a bench ends, even if its bus or its adapter has just failed."""

from collections.abc import Collection

from ..backends.base import Disconnected
from ..chips.outputs import outputs_at
from ..control.context import DriverContext
from ..control.driver import Driver, for_each
from ..errors import HardwareError, LeftLit
from ..events import Problem
from ..text.units import milliamps, output_ranges
from .connection import Connection

_PATIENCE_S, _RETRY_S = 2.0, 0.05  # a USB adapter takes about a second to return


def make_safe(
    context: DriverContext, connection: Connection, drivers: Collection[Driver], *, all_off: bool
) -> HardwareError | None:
    """End every flash and all work, and with `all_off` every light and rail. Returns a failure."""
    clock = context.clock
    give_up_at = clock.now() + _PATIENCE_S
    while error := _try_once(connection, drivers, all_off):
        left_on = [
            f"{driver.setup.name}: {', '.join(outputs)}"
            for driver in drivers
            if driver.confirmed and (outputs := _left_on(driver, all_off))
        ]
        if not left_on:
            return error
        if clock.now() >= give_up_at:
            remedy = f"Switch the board off. These may still be on: {'; '.join(left_on)}."
            error = LeftLit(f"the board could not be made dark, because {error.cause}", remedy)
            context.emit(Problem(clock.now(), str(error), code=error.code))
            return error
        clock.sleep_until(clock.now() + _RETRY_S)
    return None


def _try_once(
    connection: Connection, drivers: Collection[Driver], all_off: bool
) -> HardwareError | None:
    connection.regain()
    if connection.fault:
        return connection.fault
    try:
        for_each(
            drivers,
            Driver.stop_flash,
            Driver.stop,
            Driver.cancel,
            *[Driver.darken, _drop_rails] if all_off else [],
            Driver.darken_if_left_lit,
            lambda driver: driver.limits.switch_off(),
        )
    except HardwareError as error:
        if isinstance(error, Disconnected):
            connection.lose(error)
        return error
    return None


def _drop_rails(driver: Driver) -> None:
    port = driver.port
    if driver.confirmed and port.model.awake:
        for register in sorted(driver.profile.rail_registers):
            if port.model.registers[register] != 0:
                port.write(register, 0)


def _left_on(driver: Driver, all_off: bool) -> list[str]:
    """Name the outputs that should have been switched off and may not have been."""
    model, profile = driver.port.last_known(), driver.profile
    outputs, found = outputs_at(model, driver.port.now(), settled=True), list[str]()
    if driver.flash and driver.flash.needs_stop and model.flen is not False:
        found.append("the flash output")
    if driver.must_darken or all_off:
        lit = {n: outputs[name] for n, name in enumerate(profile.backlight.outputs, 1)}
        if on := {n: ma for n, ma in lit.items() if ma}:
            names = output_ranges(profile.backlight.outputs, on)
            found.append(f"{names} at up to {milliamps(max(on.values()))} each")
        elif driver.must_darken or None in lit.values():  # a write that failed may have landed
            found.append("its LEDs")
    return [*found, *(name for name in profile.ldos_by_name if all_off and outputs[name] != 0)]
