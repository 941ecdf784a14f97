"""Reading a chip's meter in the background, for the screen and as a witness of the light."""

from collections.abc import Generator
from contextlib import contextmanager

from msgspec.structs import replace

from ...profiles.bench import MeterConfig
from ..account.describe import describe
from ..account.wrong_readings import WrongReadings
from ..backends.base import Disconnected
from ..control.context import Steps
from ..control.port import Port
from ..errors import HardwareError
from ..events import OUTSIDE_BAND, Measurement
from .base import MeterReading
from .chip_meter import ChipMeter
from .expected import Band, band, is_changing

_FOLLOW_S, _RETRY_S, _ASK_AGAIN_S = 0.25, 2.0, 0.02
_CLOSELY_S, _LATELY_S = 0.03, 1.0  # between readings of a chip that was written to so lately
_GIVES_WAY_S = 0.05  # to the steps of a fade or a pattern, before it takes the bus anyway
_ENOUGH_BLIND = 3  # readings, to say that the meter sees nothing


class WatchedMeter(ChipMeter):
    """A meter that can be followed. A second reading outside its band is then a problem."""

    def __init__(self, port: Port, config: MeterConfig) -> None:
        super().__init__(port, config)
        self._key = (port.setup.name, "meter")
        self._following = self._is_shown = self._is_told = False
        self._background: Steps[MeterReading] | None = None
        self._background_mark: object = None
        self._bands: list[Band | None] = []  # of each state in the background reading
        self._due = 0.0
        self._shown: tuple[Measurement, object] | None = None
        self._wrong: WrongReadings | None = None
        self._blind: int | None = (
            0  # readings of a moving light that showed no current, until one does
        )

    @contextmanager
    def taken(self) -> Generator[None]:
        self._background = None
        with super().taken():
            yield

    def show(self, reading: MeterReading, *, overtaken: bool = False) -> None:
        if self._is_shown:
            self._tell(replace(self._judged(reading, overtaken), live=True))

    def follow(self, *, shown: bool = False) -> None:
        """Keep reading in the background. Unless `shown`, it is silent until a reading is wrong."""
        self._following, self._is_shown = True, self._is_shown or shown
        self._due = min(self._due, now := self._port.now())
        self._context.at(self._key, now, self._follow_step, "background")

    def chip_changed(self) -> None:
        if self._background:
            self._bands.append(self._band_now())
        elif self._following and not self._has_failed:
            self.follow()

    def last_look(self) -> Steps[None]:
        """Before a verdict, read a followed meter once more, and tell of what is still in doubt."""
        if not self._following or self._taken:
            return
        try:
            for _ in range(2):
                with self.taken():
                    mark = self._mark()
                    reading = yield from self.read()
                self._tell(found := replace(self._judged(reading, mark != self._mark()), live=True))
                if not found.outside:
                    break
        except HardwareError as error:
            self._failed(error)
        if self._wrong and not self._is_told:
            self._raise_alarm(self._wrong.first)
        if self._blind and self._blind >= _ENOUGH_BLIND:
            self._blind = None
            self._port.warn(
                "meter-blind", "the meter saw no light, which may be too quick or too dim for it"
            )

    @property
    def _has_failed(self) -> bool:
        return bool(self._shown and self._shown[0].fault)

    def _report(self, measurement: Measurement) -> Measurement:
        self._shown = measurement, self._mark()
        self._weigh(measurement)
        self._is_told |= measurement.outside  # by whoever asked for the reading
        return super()._report(measurement)

    def _follow_step(self) -> None:
        now = self._port.now()
        again_at = now + (_FOLLOW_S if self._taken else _ASK_AGAIN_S)
        try:
            if not (self._taken or self._bus_is_wanted(now)):
                if self._background is None:
                    self._background, self._background_mark = self.read(), self._mark()
                    self._bands = [self._band_now()]
                again_at = next(self._background)
        except StopIteration as done:
            overtaken = self._background_mark != self._mark()
            self._tell(replace(self._judged(done.value, overtaken, through=self._bands), live=True))
            write, is_in_doubt = self._port.last_write, self._wrong and not self._is_told
            is_close = (write and now < write.t + _LATELY_S) or is_in_doubt
            self._background = None
            again_at = self._due = now + (_CLOSELY_S if is_close else _FOLLOW_S)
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
        is_due = any(timer.kind == "work" and timer.t < soon for timer in context.timers.values())
        can_wait = not self._background and now < self._due + _GIVES_WAY_S
        return (is_due and can_wait) or context.sampling or context.flash_ends_soon()

    def _failed(self, error: HardwareError) -> None:
        if not (self._has_failed or isinstance(error, Disconnected)):  # the poll reports that
            self._port.problem(error.code, str(error))
        self._is_shown = True
        about = self._port.now(), self._port.setup.name, None, self.config.measures
        self._tell(Measurement(*about, None, None, None, fault=error.cause, live=True))

    def _tell(self, new: Measurement) -> None:
        old, old_mark = self._shown or (None, None)
        had_doubt = bool(self._wrong)
        self._weigh(new)
        is_news = new.outside and had_doubt and not self._is_told  # one alone may be a stray
        is_over = had_doubt and not self._wrong
        if not old or is_news or is_over or old_mark != self._mark() or self._differs(old, new):
            self._shown = new, self._mark()
            if self._is_shown or is_news:
                self._context.emit(new)
        if is_news:
            self._raise_alarm(new)

    def _raise_alarm(self, reading: Measurement) -> None:
        self._is_told = self._is_shown = True
        self._port.problem(OUTSIDE_BAND, describe(reading).meaning)

    def _weigh(self, reading: Measurement) -> None:
        if reading.outside and self._wrong:
            self._wrong.add(reading)
        elif reading.outside:
            self._wrong = WrongReadings(reading)
        elif self._wrong and self._wrong.is_disproved_by(reading):
            self._wrong, self._is_told = None, False
        if self._blind is not None and reading.most_ma:
            is_seen = reading.outside or (reading.ma or 0.0) > 2 * reading.error_ma
            self._blind = None if is_seen else self._blind + reading.changing

    def _band_now(self) -> Band | None:
        port, now = self._port, self._port.now()
        if is_changing(port.model, now, now):
            return None
        vin = self.supply_v(MeterReading(now, now, None, self._shown and self._shown[0].volts))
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
