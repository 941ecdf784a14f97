"""A chip's meter: its readings, checked against the datasheet."""

from collections.abc import Generator, Sequence
from contextlib import contextmanager

from msgspec.structs import replace

from ...profiles.bench import ChipSetup, MeterConfig
from ..control.context import DriverContext, Steps
from ..control.port import Port
from ..errors import HardwareError
from ..events import Measurement
from .base import Meter, MeterReading, MeterSpec
from .expected import Band, band, is_changing, most_ma, spanning

_SETTLE_S = 0.005  # after a write, for a pump to start
_ASK_EVERY_S = 0.005
_TRIES = 3  # to get a reading that no write falls into
_LEAST_SUPPLY_V = 1.0  # below this, the monitor's voltage pin is taken as not wired


def make_meter(setup: ChipSetup, config: MeterConfig, context: DriverContext) -> Meter:
    most = most_ma(setup, at_supply=config.at_supply)
    if chip := context.backend.simulated_chip(setup.name):
        from .simulated import SimMeter

        return SimMeter(config, chip, context, most)
    if config.kind == "scpi":
        from .scpi import ScpiMeter

        return ScpiMeter(config, context.clock, most)
    from .ina import InaMeter

    return InaMeter(config, context)


def wired_volts(reading: MeterReading) -> float | None:
    """A reading's voltage, if the meter has a pin for that and it is wired."""
    return reading.volts if (reading.volts or 0) > _LEAST_SUPPLY_V else None


class ChipMeter:
    """Takes and judges the readings of one chip's meter, for one caller at a time."""

    def __init__(self, port: Port, config: MeterConfig) -> None:
        self.config = config
        self.meter = make_meter(port.setup, config, port.context)
        self._port, self._context = port, port.context
        self._set_up = self._taken = False

    @property
    def spec(self) -> MeterSpec:
        return self.meter.spec

    @property
    def is_open(self) -> bool:
        return self._set_up

    def open(self) -> None:
        if not self._set_up:
            self.meter.open()
            self._note_set_up()

    def supply_v(self, reading: MeterReading) -> float:
        """The supply voltage: as measured where the meter can, else as the bench file has it."""
        return (self.config.at_supply and wired_volts(reading)) or self._port.setup.supply.supply_v

    def wait_for_turn(self) -> Steps[None]:
        while self._taken:
            yield self._port.now() + _ASK_EVERY_S

    @contextmanager
    def taken(self) -> Generator[None]:
        """Hold the meter, and drop any reading that was under way. Use `wait_for_turn` first."""
        self._taken = True
        try:
            yield
        finally:
            self._taken = False

    def read(self) -> Steps[MeterReading]:
        """Take one reading, which begins only once the last write has settled."""
        if write := self._port.last_write:
            yield write.t + write.took + _SETTLE_S
        try:
            yield self.meter.start()
            while (reading := self.meter.collect()) is None:
                yield self._port.now() + _ASK_EVERY_S
        except HardwareError:
            self._set_up = False
            raise
        if not self._set_up and not (self.spec.on_bus or self.spec.simulated):
            self._port.warn(
                "meter-range",
                "the meter's range was set just now, which can open the circuit for a "
                f"moment; {self._port.resend_advice}",
            )
        self._note_set_up()
        return reading

    def measure(self, *, live: bool = False) -> Steps[Measurement]:
        """Take a reading and report it. It is `live` if no user asked for this very one."""
        yield from self.wait_for_turn()
        with self.taken():
            tries, mark = 1, self._mark()
            reading = yield from self.read()
            while mark != self._mark() and tries < _TRIES:
                tries, mark = tries + 1, self._mark()
                reading = yield from self.read()
        return self._report(replace(self._judged(reading, mark != self._mark()), live=live))

    @property
    def can_sample(self) -> bool:
        """Whether the meter is quick enough for a flash, and it and its bus are free."""
        key = self._context.deadline() if self.spec.on_bus else None
        blocked = key is not None and self._context.timers[key].kind == "blocking"
        return self.spec.sample_noise_ma is not None and not (self._taken or blocked)

    def sample(self, before: float) -> Measurement:
        with self.taken():
            self.open()
            mark, reading = self._mark(), self.meter.sample()
        overtaken = mark != self._mark() or reading.ended > before
        judged = self._judged(reading, overtaken, self.spec.sample_noise_ma or 0.0)
        return self._report(replace(judged, live=True))

    def show(self, reading: MeterReading, *, overtaken: bool = False) -> None:
        """Send a reading to the screen, if the meter is followed for one."""

    def _report(self, measurement: Measurement) -> Measurement:
        self._context.emit(measurement)
        return measurement

    def _note_set_up(self) -> None:
        if self.spec.caution and not self._set_up:
            self._port.warn("meter-caution", self.spec.caution)
        self._set_up = True

    def _mark(self) -> object:
        """A value that changes whenever the host does anything to the chip."""
        model = self._port.model
        return self._port.last_write, model.flen, model.awake, None in model.registers.values()

    def _judged(
        self,
        reading: MeterReading,
        overtaken: bool,
        noise_ma: float = 0.0,
        through: Sequence[Band | None] = (None,),
    ) -> Measurement:
        """`through` has the band of each state that an overtaken reading may have seen."""
        port, spec, ma = self._port, self.spec, reading.ma
        middle, vin = (reading.began + reading.ended) / 2, self.supply_v(reading)
        place = {"at_supply": self.config.at_supply}
        allowed = band(port.setup, port.model, middle, vin=vin, last_pump=port.pump_mode, **place)
        changing = overtaken or is_changing(port.model, reading.began, reading.ended)
        error_ma, is_judged = spec.error_ma(ma or 0.0) + noise_ma, not changing
        if overtaken and (spanned := spanning([allowed, *through])):
            allowed, is_judged = spanned, not is_changing(port.model, reading.began, reading.ended)
        if allowed is None or allowed.least_ma is None or allowed.most_ma is None or not is_judged:
            outside = False
        elif ma is None:
            outside = allowed.most_ma + spec.error_ma(allowed.most_ma) < spec.range_ma
        else:
            outside = not allowed.least_ma - error_ma <= ma <= allowed.most_ma + error_ma
        expected_ma, least_ma, most_ma = map(_rounded, allowed or (None, None, None))
        return Measurement(
            port.now(),
            port.setup.name,
            _rounded(ma),
            self.config.measures,
            expected_ma,
            least_ma,
            most_ma,
            _rounded(reading.volts),
            0.0 if ma is None else round(error_ma, 4),
            overload=ma is None,
            outside=outside,
            changing=changing,
            simulated=spec.simulated,
            spanned=changing and is_judged,
        )


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4) + 0.0
