"""Switching the flash output on and off: by FLEN where it is wired, else by the register alone."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from math import inf

from ..backends.base import Disconnected, FlashTimer, NoAnswer, TimedPin
from ..errors import HardwareError
from ..events import Pin
from .i2c_port import I2cPort, Moment
from .port import RegisterReading

_TRIES, _STUBBORN_TRIES, _RETRY_S = 3, 80, 0.003


class FlashSwitch(ABC):
    """Switches one flash output on and off. `FlashOutput` decides when it may light."""

    def __init__(self, port: I2cPort) -> None:
        self._port = port
        _, self._register, self._off = port.setup.profile.flash_off
        self.dark_at: Moment | None = None  # when `off` made the LED dark, if that is known

    @property
    @abstractmethod
    def back_end_ends_flash(self) -> bool:
        """Whether `flash` ends without this process."""

    @property
    def adapter_times_flash(self) -> bool:
        """Whether `flash` is exact, and so needs no allowance for a late end."""
        return self._port.context.backend.timing.pulse_exact and self.back_end_ends_flash

    @abstractmethod
    def get_ready(self) -> None:
        """Do now whatever would be too slow once a flash is due."""

    @abstractmethod
    def flash(self, value: int, seconds: float) -> Moment:
        """Light the output, and have the back end darken it in time if the back end can."""

    def select(self, value: int, seconds: float) -> Moment:
        """Select a current for a time, and leave the bus free. Not for a FLEN that we drive."""
        raise TypeError("ledbench drives this FLEN")

    @abstractmethod
    def spot(self, value: int) -> None: ...

    @abstractmethod
    def raw_light(self, value: int, until: float, *, forced: bool) -> Moment | None:
        """Send a user's write that lights the output. None if it was withheld as past `until`."""

    @abstractmethod
    def raw_dark(self, value: int, *, forced: bool) -> Moment:
        """Send a user's write that leaves the output dark. Returns when it went dark."""

    @abstractmethod
    def off(self, *, always: bool, lit: bool) -> None:
        """Take FLEN low and set the register to off, unless known to be so. Sets `dark_at`."""

    @abstractmethod
    def lost(self) -> None:
        """Forget whatever the back end was timing, because the adapter has gone."""

    @property
    def known_off(self) -> bool:
        model = self._port.model
        flen_high = self._port.setup.config.flen and model.flen
        return model.registers[self._register] == self._off and not flen_high

    def _write(self, value: int, *, forced: bool = False, raw: bool = False) -> Moment:
        if not raw:
            self._port.prepare()
        self._port.transfer(self._register, value, forced=forced, for_flash=not raw)
        return self._port.written_at

    def _needs_no_write(self, always: bool) -> bool:
        model = self._port.model
        return not model.awake or (model.registers[self._register] == self._off and not always)

    def _write_off(self, tries: int) -> Moment:
        for _ in range(tries - 1):
            try:
                return self._write(self._off)
            except Disconnected:
                raise
            except HardwareError:
                self._port.context.clock.sleep_until(self._port.now() + _RETRY_S)
        return self._write(self._off)


class FlenSwitch(FlashSwitch):
    """The switch for a wired FLEN: the register selects the current, and FLEN then lights it."""

    def __init__(self, port: I2cPort) -> None:
        super().__init__(port)
        self._pulsing: TimedPin | None = None  # the pin, while the back end is to drop it
        self._stays_high = False  # that pulse only guards a spotlight that became a flash

    @property
    def back_end_ends_flash(self) -> bool:
        return True

    def get_ready(self) -> None:
        pass

    def flash(self, value: int, seconds: float) -> Moment:
        self._write(value)
        self._stays_high, t = False, self._port.now()
        try:
            t = self._pulse(seconds)
        finally:
            self._flen_is(t, True)  # after a failure too, since it may have risen
        return Moment(t, t)

    def spot(self, value: int) -> None:
        self._write(value)
        if not self._port.model.flen:
            self._flen_is(self._port.now(), True)
            self._pin.set(True)

    def raw_light(self, value: int, until: float, *, forced: bool) -> Moment | None:
        if until < inf and not (self._pulsing or self._port.context.backend.timing.pulse_blocks):
            self._stays_high = True
            self._pulse(max(0.0, until - self._port.now()))
        return self._write(value, forced=forced, raw=True)

    def raw_dark(self, value: int, *, forced: bool) -> Moment:
        written = self._write(value, forced=forced, raw=True)
        if self._pulsing and self._stays_high:
            self._pulsing = None
            self._pin.set(True)
        elif self._pulsing:
            self._drop_flen()
        return min(written, self.dark_at or written)

    def off(self, *, always: bool, lit: bool) -> None:
        try:
            self._drop_flen()
        finally:
            if not self._needs_no_write(always):
                self._write_off(_TRIES)

    def lost(self) -> None:
        self._pulsing = None
        self._port.model.set_flen(self._port.now(), False)

    @property
    def _pin(self) -> TimedPin:
        return self._port.context.backend.flen(self._port.setup)

    def _pulse(self, seconds: float) -> float:
        pin = self._pin
        start = pin.pulse(seconds)
        self._pulsing = pin
        return start

    def _drop_flen(self) -> None:
        port, pulsing = self._port, self._pulsing
        if not port.model.flen:
            return
        self._pulsing, t = None, port.now()
        try:
            if pulsing:
                t = pulsing.finish()
            else:
                self._pin.set(False)
            self.dark_at = Moment(t, t if pulsing else port.now())
        finally:
            self._flen_is(t, False)

    def _flen_is(self, t: float, high: bool) -> None:
        self._port.model.set_flen(t, high)
        self._port.changed = True
        self._port.context.emit(Pin(t, self._port.setup.name, "flen", high))


class RegisterSwitch(FlashSwitch):
    """The switch for a FLEN that is tied high or driven by a camera. It writes the register."""

    def __init__(self, port: I2cPort) -> None:
        super().__init__(port)
        self._running: FlashTimer | None = None  # while the back end is to write the off value

    @property
    def back_end_ends_flash(self) -> bool:
        return self._timer() is not None

    def get_ready(self) -> None:
        self._timer()

    def flash(self, value: int, seconds: float) -> Moment:
        return self._light(self._timer, value, seconds)

    def select(self, value: int, seconds: float) -> Moment:
        return self._light(self._background_timer, value, seconds)

    def spot(self, value: int) -> None:
        self.select(value, inf)  # the timer ends the spotlight if this process dies

    def raw_light(self, value: int, until: float, *, forced: bool) -> Moment | None:
        if timer := self._background_timer():
            return self._start(timer, value, inf, until, forced=forced, raw=True)
        return self._write(value, forced=forced, raw=True)

    def raw_dark(self, value: int, *, forced: bool) -> Moment:
        written = self._write(value, forced=forced, raw=True)
        return min(written, self._cancel() or written)

    def off(self, *, always: bool, lit: bool) -> None:
        """Write the off value, with retries and then by EN, since nothing else ends a flash."""
        port, has_en = self._port, bool(self._port.setup.config.en)
        if self._finish():
            return
        try:
            if not self._needs_no_write(always):
                self.dark_at = self._write_off(_STUBBORN_TRIES if lit and not has_en else _TRIES)
        except Disconnected:
            raise
        except HardwareError:
            if lit and has_en:
                with suppress(HardwareError):
                    t = port.now()
                    port.shut_down()
                    self.dark_at = Moment(t, port.now())
                    message = "the flash could not be switched off, so EN was taken low"
                    port.problem("flash-stuck", message)
                    self._cancel()
            raise
        self.dark_at = min(filter(None, [self._cancel(), self.dark_at]), default=None)

    def lost(self) -> None:
        self._running = None

    def _timer(self) -> FlashTimer | None:
        try:
            return self._port.context.backend.flash_timer(self._port.setup)
        except HardwareError as error:
            message = f"only this process can end a flash, because {error}"
            self._port.warn("no-flash-helper", message)
            return None

    def _background_timer(self) -> FlashTimer | None:
        """The back end's flash timer, if it leaves the bus free for other commands as it runs."""
        return None if self._port.context.backend.timing.pulse_blocks else self._timer()

    def _light(self, find: Callable[[], FlashTimer | None], value: int, for_s: float) -> Moment:
        """Write the value through the back end's timer, or directly if there is none."""
        self._port.prepare()
        timer = find()
        written = self._start(timer, value, for_s, inf) if timer else None
        return written or self._write(value)

    def _start(
        self,
        timer: FlashTimer,
        value: int,
        seconds: float,
        until: float,
        *,
        forced: bool = False,
        raw: bool = False,
    ) -> Moment | None:
        port, self._running = self._port, timer
        sent = port.on_bus(lambda: timer.start(value, seconds, until))
        if sent is None:
            return None
        port.log_write(sent, self._register, value, forced=forced, for_flash=not raw)
        if sent.read_back is None:
            raise port.failed(NoAnswer(port.address, port.context.backend.no_answer_remedy))
        port.compare(
            RegisterReading(sent.t + sent.took, 0.0, self._register, sent.read_back), value
        )
        return self._port.written_at

    def _finish(self) -> bool:
        """Have the back end write the off value. Returns whether it did, and that read back."""
        port, timer = self._port, self._running
        with suppress(HardwareError):
            if timer and (sent := port.on_bus(timer.finish)):
                self._running = None
                port.log_write(sent, self._register, self._off)
                written = self._port.written_at
                port.read_back(self._register, self._off)
                self.dark_at = written
                return True
        return False

    def _cancel(self) -> Moment | None:
        """Cancel the back end's timer. Returns when it wrote the off value, if it already had."""
        timer, self._running = self._running, None
        with suppress(HardwareError):
            if timer and (sent := timer.cancel()):
                self._port.log_write(sent, self._register, self._off)
                self._port.read(self._register)  # our own write may have been the later one
                return self._port.written_at
        return None
