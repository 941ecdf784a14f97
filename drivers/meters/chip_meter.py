"""A chip's meter: readings on request and in the background, checked against the datasheet."""

from collections.abc import Generator, Sequence
from contextlib import contextmanager

from msgspec.structs import replace

from ...profiles.bench import ChipSetup, MeterConfig
from ..account.describe import describe
from ..backends.base import Disconnected
from ..control.context import DriverContext, Steps
from ..control.port import Port
from ..errors import HardwareError
from ..events import Measurement
from .base import Meter, MeterReading, MeterSpec
from .expected import Band, band, is_changing, most_ma, spanning

_SETTLE_S = 0.005  # after a write, for a pump to start
_ASK_EVERY_S = 0.005
_TRIES = 3  # to get a reading that no write falls into
_FOLLOW_S, _RETRY_S = 0.25, 2.0
_CLOSELY_S, _LATELY_S = 0.03, 1.0  # between readings of a chip that was written to so lately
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
        self._key = (port.setup.name, "meter")
        self._set_up = self._taken = self._following = self._parted = self._is_shown = False
        self._background: Steps[MeterReading] | None = None
        self._background_mark: object = None
        self._bands: list[Band | None] = []  # of each state in the background reading
        self._last: Measurement | None = None
        self._shown: tuple[Measurement, object] | None = None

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
        """Hold the meter, and drop any background reading. Use `wait_for_turn` first."""
        self._taken, self._background = True, None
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
        """Send a reading to the screen, if there is one and the reading has changed."""
        if self._is_shown:
            self._tell(replace(self._judged(reading, overtaken), live=True))

    def follow(self, *, shown: bool = False) -> None:
        """Keep reading in the background. Unless `shown`, it is silent until a reading is wrong."""
        self._following, self._is_shown = True, self._is_shown or shown
        self._context.at(self._key, self._port.now(), self._follow_step, "background")

    def chip_changed(self) -> None:
        if self._background:
            self._bands.append(self._band_now())
        elif self._following and not self._has_failed:
            self.follow()

    def last_look(self) -> Steps[None]:
        """Before a verdict, read a followed meter once more, and again if that looks wrong."""
        if not self._following or self._taken:
            return
        try:
            for _ in range(2):
                with self.taken():
                    mark = self._mark()
                    reading = yield from self.read()
                self._tell(found := replace(self._judged(reading, mark != self._mark()), live=True))
                if not found.outside:
                    return
        except HardwareError as error:
            self._failed(error)

    @property
    def _has_failed(self) -> bool:
        return bool(self._shown and self._shown[0].fault)

    def _report(self, measurement: Measurement) -> Measurement:
        self._shown, self._parted = (measurement, self._mark()), measurement.outside
        self._last = measurement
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

    def _follow_step(self) -> None:
        now = self._port.now()
        again_at = now + (_FOLLOW_S if self._taken else 4 * _ASK_EVERY_S)
        try:
            if not (self._taken or self._bus_is_wanted(now)):
                if self._background is None:
                    self._background, self._background_mark = self.read(), self._mark()
                    self._bands = [self._band_now()]
                again_at = next(self._background)
        except StopIteration as done:
            overtaken = self._background_mark != self._mark()
            found = self._judged(done.value, overtaken, through=self._bands)
            write = self._port.last_write
            is_close = (write and now < write.t + _LATELY_S) or (found.outside and not self._parted)
            self._background, again_at = None, now + (_CLOSELY_S if is_close else _FOLLOW_S)
            self._tell(replace(found, live=True))
        except HardwareError as error:
            self._background, again_at = None, now + _RETRY_S
            self._failed(error)
        self._context.at(self._key, again_at, self._follow_step, "background")

    def _bus_is_wanted(self, now: float) -> bool:
        """Whether the meter must leave the bus to a flash, a fade or another meter's samples."""
        context = self._context
        if not self.spec.on_bus:
            return False
        soon = now + 2 * context.backend.timing.i2c_s
        due = any(timer.kind == "work" and timer.t < soon for timer in context.timers.values())
        return due or context.sampling or context.flash_ends_soon()

    def _failed(self, error: HardwareError) -> None:
        if not (self._has_failed or isinstance(error, Disconnected)):  # the poll reports that
            self._port.problem(error.code, str(error))
        about = self._port.now(), self._port.setup.name, None, self.config.measures
        self._tell(Measurement(*about, None, None, None, fault=error.cause, live=True))

    def _tell(self, new: Measurement) -> None:
        (old, old_mark), last, self._last = self._shown or (None, None), self._last, new
        # It takes two readings in a row outside the band, so that a stray one raises no alarm.
        is_news = new.outside and last is not None and last.outside and not self._parted
        self._is_shown |= is_news
        if old is None or is_news or old_mark != self._mark() or self._differs(old, new):
            self._shown = new, self._mark()
            if self._is_shown:
                self._context.emit(new)
        if is_news:
            self._port.problem("outside-band", describe(new).meaning)
        self._parted = is_news or (self._parted and (new.outside or new.changing))

    def _band_now(self) -> Band | None:
        port, now = self._port, self._port.now()
        if is_changing(port.model, now, now):
            return None
        last = self._last and self._last.volts
        vin = self.supply_v(MeterReading(now, now, None, last))
        place = {"at_supply": self.config.at_supply}
        return band(port.setup, port.model, now, vin=vin, last_pump=port.pump_mode, **place)

    def _differs(self, old: Measurement, new: Measurement) -> bool:
        if (old.changing, old.fault, old.overload) != (new.changing, new.fault, new.overload):
            return True
        if old.ma is None or new.ma is None:
            return False
        # Noise at the edge of the band must not make the verdict flicker.
        noise_ma = 2 * self.spec.noise_ma
        moved_ma = abs((new.expected_ma or 0) - (old.expected_ma or 0)) + abs(new.ma - old.ma)
        return moved_ma > noise_ma + (0 if old.outside != new.outside else 0.005 * abs(old.ma))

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
        )


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 4) + 0.0
