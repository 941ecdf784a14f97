"""The flash output: timed pulses, the spotlight, the 500 ms limit and the rest after a flash."""

from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from ...profiles.errors import HardwareError, Refused
from ..backends.base import Disconnected
from ..chips.model import flash_setting
from ..events import Flash, Pin
from ..units import milliamps
from .lights import nearest
from .port import Port
from .rig import NotYet

_TRIES, _STUBBORN_TRIES, _RETRY_S = 3, 80, 0.003


class FlashOutput:
    def __init__(self, port: Port) -> None:
        profile = port.setup.profile
        assert profile.flash is not None and profile.flash_register is not None
        self._port = port
        self._spec = profile.flash
        self._register = profile.flash_register
        self._off = profile.reset_values[self._register]
        self._wired = bool(port.setup.config.flen)
        self._end_key = (port.setup.name, "flash")
        self._falls_at: float | None = None  # when the back end will drop FLEN by itself
        self.pulse: tuple[float, float] | None = None  # start and end
        self.rest_until = 0.0
        self.owed = False  # we lit it, and have not seen it go off

    def fire(self, wanted_ma: float, ms: float) -> None:
        port = self._port
        ma, value = self._choose(wanted_ma, (*self._spec.spot_ma, *self._spec.flash_ma), timer=True)
        self._wait_for_rest()
        self._announce(wanted_ma, Flash(port.now(), port.setup.name, ma, ms))
        self._start_clean()
        pace = port.rig.backend.pace
        exact = self._wired and pace.pulse_exact
        seconds = min(ms / 1000, self._spec.max_ms / 1000 if exact else self._longest_s)
        if seconds < ms / 1000 - 0.002:
            port.note(f"the flash is cut to {seconds * 1000:g} ms so that a late end is in time")
        start = self._select(value)
        if self._wired:
            start = self._raise_flen(seconds)
        self._end_at(start, start + seconds, blocking=self._wired and pace.pulse_blocks)

    def spot(self, wanted_ma: float, *, continuous: bool) -> None:
        port = self._port
        ma, value = self._choose(wanted_ma, self._spec.spot_ma, timer=not continuous)
        self._announce(wanted_ma, Flash(port.now(), port.setup.name, ma, None, continuous))
        if self.pulse or port.model.timer_since is not None or port.model.tripped(port.now()):
            self._start_clean()
        self._select(value)
        if not port.model.flen:
            self._raise_flen(None)
        self._watch_timer()

    def raw(self, value: int, *, forced: bool) -> None:
        """A raw write never raises FLEN, but whatever it lights is held to the same limits."""
        port, is_flash = self._port, flash_setting(self._port.setup.profile, value).is_flash

        def may_start() -> None:
            if forced or not (is_flash and port.model.flen) or self.pulse:
                return
            self._wait_for_rest()
            if port.now() - (port.model.flash_since or port.now()) >= self._longest_s:
                raise Refused(
                    f"{port.setup.name}: the output has been on too long to become a flash",
                    f"Use `{port.setup.name} spot off` first, or `flash`.",
                )

        start = self._select(value, raw=True, forced=forced, last_check=may_start)
        self._watch(start)

    def _watch(self, start: float) -> None:
        """Give a deadline to a flash current that conducts, and a rest to one that has ended."""
        port = self._port
        since, value = port.model.flash_since, port.model.registers[self._register]
        if since is None or value is None:
            if self._falls_at is not None:
                self._drop_flen()
            self._rest()
        elif flash_setting(port.setup.profile, value).is_flash and not self.pulse:
            start = min(start, since) if start - since < self._longest_s else start
            self._end_at(start, start + self._longest_s, blocking=False)
        self._watch_timer()

    def stop(self, *, always: bool = False) -> None:
        """FLEN low and the register off with its timer on, unless it is known to be so."""
        port = self._port
        if always or self.pulse or port.model.flash_since is not None:
            port.rig.emit(Flash(port.now(), port.setup.name, 0.0))
        self._end(always=always)

    def _drop_flen(self) -> None:
        port, falls_at = self._port, self._falls_at
        if not (self._wired and port.model.flen):
            return
        if falls_at is not None and port.rig.backend.pace.pulse_blocks:
            port.rig.clock.sleep_until(falls_at)
        t = port.now() if falls_at is None else min(port.now(), falls_at)
        self._falls_at = None
        try:
            port.rig.backend.flen(port.setup).set(False)
        finally:
            self._flen_is(t, False)

    def lost(self) -> None:
        """The adapter has gone, and FLEN with it."""
        self._falls_at = None
        self._rest()
        if self._wired:
            self._port.model.set_flen(self._port.now(), False)

    @property
    def _longest_s(self) -> float:
        return self._spec.max_ms / 1000 - self._port.rig.backend.pace.late_s

    def _choose(self, wanted: float, steps: tuple[float, ...], *, timer: bool) -> tuple[float, int]:
        setup, spec = self._port.setup, self._spec
        ma = nearest((step for step in steps if 0 < step <= setup.max_flash_ma), wanted)
        is_flash = ma not in spec.spot_ma
        code = (spec.flash_ma if is_flash else spec.spot_ma).index(ma)
        draft = self._port.draft()
        draft.write({spec.level: code, spec.mode: is_flash, spec.timer: timer})
        self._port.vet(draft.plan)
        return ma, draft.plan[0][1]

    def _announce(self, wanted_ma: float, event: Flash) -> None:
        self._port.wake()
        self._port.rig.emit(replace(event, t=self._port.now()))
        if event.ma != wanted_ma:
            self._port.note(
                f"{wanted_ma:g} mA is between steps; the nearest is {milliamps(event.ma)}"
            )

    def _wait_for_rest(self) -> None:
        now, until = self._port.now(), self.rest_until
        if self.pulse:
            start, end = self.pulse
            until = max(now, end) + (end - start) * self._port.setup.flash_rest
        if now < until - 1e-9:
            rest = f"the flash LED rests for {max(0.1, until - now):.1f} s more"
            raise NotYet(f"{self._port.setup.name}: {rest}", until)

    def _start_clean(self) -> None:
        model = self._port.model
        if model.flash_ma() != 0 or (self._wired and model.flen):
            self._end()

    def _select(
        self,
        value: int,
        *,
        raw: bool = False,
        forced: bool = False,
        last_check: Callable[[], None] | None = None,
    ) -> float:
        """Write the register. Returns a time no later than when the value took effect."""
        port = self._port
        port.wake()
        start = port.now()
        self.owed = self.owed or value != self._off
        try:
            port.write(
                self._register, value, forced=forced, for_flash=not raw, last_check=last_check
            )
        except HardwareError:
            # The write may have landed all the same.
            with suppress(HardwareError):
                self._end(always=True)
            raise
        return start

    def _raise_flen(self, seconds: float | None) -> float:
        port = self._port
        pin, t = port.rig.backend.flen(port.setup), port.now()
        self._flen_is(t, True)
        try:
            if seconds is None:
                pin.set(True)
            else:
                pin.pulse(seconds)
                self._falls_at = t + seconds
        except HardwareError:
            with suppress(HardwareError):
                self._end(always=True)
            raise
        return t

    def _flen_is(self, t: float, high: bool) -> None:
        self._port.model.set_flen(t, high)
        self._port.changed = True
        self._port.rig.emit(Pin(t, self._port.setup.name, "flen", high))

    def _end_at(self, start: float, end: float, *, blocking: bool) -> None:
        self.pulse = (start, end)
        self._port.rig.at(self._end_key, end, self._end, "blocking" if blocking else "deadline")

    def _end(self, *, always: bool = False) -> None:
        port = self._port
        port.rig.timers.pop(self._end_key, None)
        try:
            try:
                self._drop_flen()
            finally:
                if port.model.awake and (
                    always or port.model.registers[self._register] != self._off
                ):
                    self._write_off()
            self.owed = False
        finally:
            self._rest()
            self._watch_timer()

    def _write_off(self) -> None:
        """With FLEN tied high nothing else ends a flash, so a failure is not taken at its word."""
        port = self._port
        alight, has_en = self.owed and not self._wired, bool(port.setup.config.en)
        for tries_left in reversed(range(_STUBBORN_TRIES if alight and not has_en else _TRIES)):
            try:
                port.write(self._register, self._off, for_flash=True)
                return
            except Disconnected:
                raise
            except HardwareError:
                if tries_left:
                    port.rig.clock.sleep_until(port.now() + _RETRY_S)
                    continue
                if alight and has_en:
                    with suppress(HardwareError):
                        port.shut_down()
                        port.problem("the flash could not be switched off, so EN was taken low")
                raise

    def _rest(self) -> None:
        if self.pulse:
            now = self._port.now()
            self._port.rig.timers.pop(self._end_key, None)
            start, end = self.pulse
            length = (min(now, end) if self._wired else now) - start
            self.rest_until, self.pulse = now + length * self._port.setup.flash_rest, None

    def _watch_timer(self) -> None:
        port, key = self._port, (self._port.setup.name, "safety timer")
        port.rig.timers.pop(key, None)
        if (since := port.model.timer_since) is not None and not port.model.tripped(port.now()):
            port.rig.at(key, since + self._spec.timer_s[1], self._say_tripped, "chore")

    def _say_tripped(self) -> None:
        port = self._port
        if port.model.tripped(port.now()):
            port.changed = True
            port.note("the safety timer has tripped (estimated); `rearm` clears it")
