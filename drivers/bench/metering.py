"""The meters of an open bench."""

from collections.abc import Container, Iterable

from ...profiles.bench import MeterConfig
from ..backends.base import Disconnected
from ..commands.checks import require_meter
from ..control.context import Steps
from ..control.driver import Driver
from ..errors import HardwareError
from ..meters.watched_meter import WatchedMeter

_SIMULATORS_OWN = MeterConfig("ina226")


class Meters:
    """Each chip's meter, made when it is first used. The simulator has one for any chip."""

    def __init__(self, drivers: dict[str, Driver], *, simulated: bool) -> None:
        self._drivers = drivers
        self._simulated = simulated
        self._meters: dict[str, WatchedMeter] = {}
        self._following = False

    def __getitem__(self, name: str) -> WatchedMeter:
        if name not in self._meters:
            driver = self._drivers[name]
            require_meter(driver.setup, simulated=self._simulated)
            self._meters[name] = WatchedMeter(
                driver.port, driver.setup.config.meter or _SIMULATORS_OWN
            )
            if self._following:
                self._meters[name].follow(shown=True)
        return self._meters[name]

    @property
    def declared(self) -> list[str]:
        """The chips that the bench file gives a meter."""
        return [name for name, driver in self._drivers.items() if driver.setup.config.meter]

    def open(self, names: Iterable[str]) -> None:
        for name in names:
            self[name].open()

    def open_declared(self, among: Container[str] | None = None) -> list[str]:
        """Open the meters, and return warnings. A missing one must not keep the LEDs lit."""
        warnings: list[str] = []
        for name in (name for name in self.declared if among is None or name in among):
            try:
                self[name].open()
            except Disconnected:
                raise
            except HardwareError as error:
                warnings.append(str(error))
            if caution := self[name].spec.caution:
                warnings.append(f"{name}: {caution}")
        return warnings

    def follow(self) -> None:
        """Read every meter in the background, for a screen."""
        self._following = True
        for name in self.declared:
            self[name].follow(shown=True)

    def watch(self) -> None:
        """Read each real meter that is open in the background, as a witness of its chip."""
        for name, meter in self._meters.items():
            if not (meter.is_open or meter.spec.simulated):
                self._drivers[name].port.warn("no-meter", "its meter is missing, and is no witness")
            elif not meter.spec.simulated:
                meter.follow()

    def last_look(self) -> Steps[None]:
        for meter in list(self._meters.values()):
            yield from meter.last_look()

    def chip_changed(self, name: str) -> None:
        if meter := self._meters.get(name):
            meter.chip_changed()

    def close(self) -> None:
        for each in self._meters.values():
            each.meter.close()
