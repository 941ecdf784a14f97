"""The flash output: timed pulses, the spotlight and the 500 ms limit."""

from collections.abc import Generator, Sequence
from contextlib import contextmanager, suppress
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from ..account.account import Entry
from ..chips.level_steps import nearest
from ..chips.model import flash_setting
from ..commands.flashes import Pulse
from ..errors import HardwareError, Refused
from ..events import FLASH_CUT, NEAREST, Armed, Flash, Problem
from ..text.units import duration, milliamps, quantity
from .burst import Burst
from .flash_rest import FlashRest
from .flash_switch import FlenSwitch, RegisterSwitch
from .i2c_port import I2cPort, Moment


class FlashState(Enum):
    OFF = auto()  # we have nothing to switch off; the LED may be resting
    SELECTED = auto()  # we set a current with no deadline: a spotlight, or one that FLEN keeps dark
    FLASHING = auto()  # it conducts, and has a deadline
    STUCK = auto()  # we tried to switch it off, and did not see that succeed


class _BegunFlash(NamedTuple):
    """A flash that has begun."""

    start: Moment
    end: float  # as planned

    @property
    def planned_s(self) -> float:
        return self.end - self.start.earliest


class FlashOutput:
    """Decides when one flash output may light and when it must be dark."""

    def __init__(self, port: I2cPort) -> None:
        profile = port.setup.profile
        assert profile.flash is not None
        self._port = port
        self._spec = profile.flash
        self._switch = FlenSwitch(port) if "flen" in port.setup.pins() else RegisterSwitch(port)
        self._register = profile.flash_off[1]
        self._end_key = (port.setup.name, "flash")
        self._pulse: _BegunFlash | None = None  # kept while stuck, to say later how long it lasted
        self._burst: Burst | None = None
        self.spans: tuple[tuple[float, float, float], ...] = ()  # of the last burst, as planned
        self.state = FlashState.OFF
        self.rest = FlashRest(port)
        self.lit_by: Entry | None = None  # the command that last asked for light

    @property
    def pulse(self) -> tuple[float, float] | None:
        """The start and the planned end of the running flash, burst or arming."""
        pulse = self._pulse if self.state is FlashState.FLASHING else None
        return pulse and (pulse.start.earliest, pulse.end)

    @property
    def needs_stop(self) -> bool:
        """Whether we set a current, and have not seen it go off."""
        return self.state is not FlashState.OFF

    def begin(self, *, may_write: bool) -> None:
        """Take on an earlier run's rest, end a flash that it left on, and prepare the switch."""
        port, last = self._port, self.rest.inherit()
        setting = flash_setting(port.setup.profile, port.model.registers[self._register] or 0)
        dangerous = setting.ma if self._is_external else setting.is_flash and port.model.flen
        if may_write and last and not last.ended and dangerous:
            start = port.now() - last.age_s
            self._pulse = _BegunFlash(Moment(start, start), start + self._longest_s)
            self.state = FlashState.FLASHING
            port.note("darkened", "an earlier run left its flash on, so it is ended now")
            self.stop()
        self._switch.get_ready()

    def fire(self, pulses: Sequence[Pulse]) -> None:
        if pulses[1:]:
            self._fire_burst(pulses)
            return
        port, exact, ms = self._port, self._switch.adapter_times_flash, pulses[0].ms
        ma, value = self._choose_timed(pulses[0].ma)
        self._wait_for_rest()
        self._announce([(pulses[0].ma, ma)], Flash(port.now(), port.setup.name, ma, ms))
        self._start_clean()
        seconds = min(ms / 1000, self._spec.max_ms / 1000 if exact else self._longest_s)
        if seconds < ms / 1000 - 0.002:
            message = (
                f"the flash is cut to {quantity(seconds, 's', 4)} so that a late end is in time"
            )
            port.note(FLASH_CUT, message)
        late_s = port.context.backend.timing.late_s if self._switch.back_end_ends_flash else inf
        self.rest.before_flash(seconds + late_s)
        with self._lighting(seconds):
            start = self._switch.flash(value, seconds)
        blocking = exact and port.context.backend.timing.pulse_blocks
        self._set_deadline(_BegunFlash(start, start.earliest + seconds), blocking=blocking)

    def arm(self, wanted_ma: float, seconds: float) -> None:
        """Select a current for a camera to fire. FLEN may be stuck high, so it counts as lit."""
        port = self._port
        ma, value = self._choose_timed(wanted_ma)
        self._wait_for_rest()
        self._announce([(wanted_ma, ma)], Armed(port.now(), port.setup.name, ma, seconds * 1000))
        self._start_clean()
        self.rest.before_flash(inf)
        with self._lighting(seconds):
            start = self._switch.select(value, seconds)
        self._set_deadline(_BegunFlash(start, start.earliest + seconds))

    def spot(self, wanted_ma: float, *, continuous: bool) -> None:
        port = self._port
        ma, value = self._choose(wanted_ma, self._spec.spot_ma, timer=not continuous)
        self._wait_for_rest()
        self._announce([(wanted_ma, ma)], Flash(port.now(), port.setup.name, ma, None, continuous))
        if port.model.timer_since is not None or port.model.tripped(port.now()):
            self._start_clean()
        with self._lighting():
            self._switch.spot(value)
        self._watch_timer()

    def raw(self, value: int, *, forced: bool) -> None:
        """Write the flash register, holding whatever lights to the limits. Never raises FLEN."""
        port, setting = self._port, flash_setting(self._port.setup.profile, value)
        port.prepare()
        if not (setting.ma and port.model.flen):
            with self._lighting():
                self._rest_after(self._switch.raw_dark(value, forced=forced))
            if self._switch.known_off:
                self.state = FlashState.OFF
        elif not self._raw_light(value, is_flash=setting.is_flash, forced=forced):
            self._end()  # its time ran out while this process stalled
            self.raw(value, forced=forced)
        self._watch_timer()

    def stop(self, *, always: bool = False) -> None:
        """Take FLEN low and set the register to off with its timer on, unless known to be so."""
        port = self._port
        if always or self.pulse or port.model.flash_since is not None:
            port.context.emit(Flash(port.now(), port.setup.name, 0.0))
        self._end(always=always)

    def lost(self) -> None:
        """Take note that the adapter has gone, and so no longer drives FLEN."""
        self._switch.lost()
        self._burst = None
        self._port.context.cancel((self._port.setup.name, "burst"))

    @property
    def _is_external(self) -> bool:
        return self._port.setup.flen_is_external

    @property
    def _longest_s(self) -> float:
        """The longest flash that stays within the rating even if its end comes late."""
        return self._spec.max_ms / 1000 - self._port.context.backend.timing.late_s

    def _fire_burst(self, pulses: Sequence[Pulse]) -> None:
        port, chosen = self._port, [self._choose_timed(pulse.ma) for pulse in pulses]
        first, *later = ((p.gap_ms, ma, p.ms) for p, (ma, _) in zip(pulses, chosen, strict=True))
        event = Flash(port.now(), port.setup.name, *first[1:], then=tuple(later))
        timing, (*whole, (last_start, end, last_ma)) = (
            port.context.backend.timing,
            event.lit_spans(0),
        )
        most_s = self._spec.max_ms / 1000 if timing.pulse_exact else self._longest_s
        if last_start + 0.001 > most_s + 1e-9:
            cause = f"{port.setup.name}: here a burst must end within {quantity(most_s, 's', 4)}"
            raise Refused(f"{cause}, so that a late end is in time", "Shorten it.")
        spans = (*whole, (last_start, min(end, most_s), last_ma))
        self._wait_for_rest()
        burst = Burst(port, [(a, b, v) for (a, b, _), (_, v) in zip(spans, chosen, strict=True)])
        self._announce([(p.ma, ma) for p, (ma, _) in zip(pulses, chosen, strict=True)], event)
        self._start_clean()
        if most_s < end - 0.002:
            message = (
                f"the burst is cut to {quantity(most_s, 's', 4)} so that a late end is in time"
            )
            port.note(FLASH_CUT, message)
        self.rest.before_flash(spans[-1][1] + timing.late_s)
        with self._lighting(spans[-1][1]):
            self._burst = burst
            start = burst.start()
        self.spans = tuple((start + a, start + b, ma) for a, b, ma in spans)
        self._set_deadline(_BegunFlash(Moment(start, start), self.spans[-1][1]), blocking=True)

    def _choose_timed(self, wanted_ma: float) -> tuple[float, int]:
        return self._choose(wanted_ma, (*self._spec.spot_ma, *self._spec.flash_ma), timer=True)

    def _choose(self, wanted: float, steps: tuple[float, ...], *, timer: bool) -> tuple[float, int]:
        setup, spec = self._port.setup, self._spec
        ma = nearest((step for step in steps if 0 < step <= setup.max_flash_ma), wanted)
        is_flash = ma not in spec.spot_ma
        code = (spec.flash_ma if is_flash else spec.spot_ma).index(ma)
        draft = self._port.draft()
        draft.write({spec.level: code, spec.mode: is_flash, spec.timer: timer})
        self._port.vet(draft.plan)
        return ma, draft.plan[0][1]

    def _announce(self, currents_ma: Sequence[tuple[float, float]], event: Flash | Armed) -> None:
        """Report what is about to be set. Each current is given as wanted and as chosen."""
        self._port.wake()
        self._port.context.emit(replace(event, t=self._port.now()))
        for wanted_ma, ma in currents_ma:
            if ma != wanted_ma:
                message = (
                    f"{quantity(wanted_ma, 'mA')} is between steps; the nearest is {milliamps(ma)}"
                )
                self._port.note(NEAREST, message)

    def _wait_for_rest(self) -> None:
        if self.state is FlashState.STUCK:
            self._end()
        self.rest.require(self.pulse, sum(end - start for start, end, _ in self.spans))

    def _start_clean(self) -> None:
        model = self._port.model
        if model.flash_ma() != 0 or (self._port.setup.config.flen and model.flen):
            self._end()

    def _raw_light(self, value: int, *, is_flash: bool, forced: bool) -> bool:
        """Send a raw write that lights the output. Returns whether it was sent."""
        port = self._port
        if self.pulse:  # a new current does not move the deadline
            with self._lighting():
                return bool(self._switch.raw_light(value, self.pulse[1], forced=forced))
        if not forced:
            self._wait_for_rest()
        if not is_flash:
            with self._lighting():
                return bool(self._switch.raw_light(value, inf, forced=forced))
        # The rating counts from when the output first conducted, as a spotlight too.
        since = port.model.flash_since
        if since is not None and port.now() - since >= self._longest_s:
            if not forced:
                raise Refused(
                    f"{port.setup.name}: the output has been on too long to become a flash",
                    f"Use `{port.setup.name} spot off` first, or `flash`.",
                )
            since = None
        self.rest.before_flash(inf)
        with self._lighting(self._longest_s):
            end = (port.now() if since is None else since) + self._longest_s
            written = self._switch.raw_light(value, end, forced=forced)
        if written:
            self._set_deadline(_BegunFlash(written if since is None else Moment(since, since), end))
        return bool(written)

    @contextmanager
    def _lighting(self, flash_s: float = 0.0) -> Generator[None]:
        """Wrap a write that may light the output. If it fails, switch off: it may have landed."""
        port, before = self._port, self._port.last_write
        self._switch.dark_at, self.lit_by = None, port.context.account.current
        if self.state is FlashState.OFF:
            self.state = FlashState.SELECTED
        try:
            yield
        except HardwareError:
            if flash_s and port.last_write is not before and port.model.flen is not False:
                start = port.written_at
                self._pulse = _BegunFlash(start, start.earliest + flash_s)
            with suppress(HardwareError):
                self._end(always=True)
            raise

    def _set_deadline(self, pulse: _BegunFlash, *, blocking: bool = False) -> None:
        self.state, self._pulse = FlashState.FLASHING, pulse
        kind = "blocking" if blocking else "deadline"
        self._port.context.at(self._end_key, pulse.end, self._end, kind)

    def _end(self, *, always: bool = False) -> None:
        switch, lit = self._switch, self.state is not FlashState.OFF
        self._port.context.cancel(self._end_key)
        self.state, switch.dark_at = FlashState.STUCK if lit else FlashState.OFF, None
        burst, self._burst, self.spans = self._burst, None, ()
        try:
            try:
                if burst:
                    burst.finish()
            finally:
                switch.off(always=always, lit=lit)
                self.state = FlashState.OFF
        finally:
            if burst and burst.dark_at:
                self._rest_after(burst.dark_at, burst.lit_s)
            else:
                self._rest_after(switch.dark_at)
            self._watch_timer()

    def _rest_after(self, dark_at: Moment | None, lit_s: float | None = None) -> None:
        """Close the running flash and begin its rest. `dark_at` is None if its end was unseen."""
        port, pulse = self._port, self._pulse
        if pulse is None:
            return
        port.context.cancel(self._end_key)
        if self.state is FlashState.FLASHING:
            self.state = FlashState.SELECTED
        if dark_at or self.state is not FlashState.STUCK:
            self._pulse = None
        length = (dark_at.latest if dark_at else port.now()) - pulse.start.earliest
        self.rest.after_flash(length if lit_s is None else lit_s)
        if dark_at and length > pulse.planned_s + port.context.backend.timing.late_s + 1e-9:
            self._report_overrun(pulse, dark_at.earliest - pulse.start.latest, length)

    def _report_overrun(self, pulse: _BegunFlash, least_s: float, most_s: float) -> None:
        port, rated_ms = self._port, self._spec.max_ms
        length = duration(round(most_s * 1000))
        if most_s - least_s > 2 * port.context.backend.timing.late_s:
            length = f"between {duration(round(least_s * 1000))} and {length}"
        what = "armed" if self._is_external else "on"
        message = (
            f"the flash was {what} for {length} and not {duration(round(pulse.planned_s * 1000))}"
        )
        if is_beyond := most_s * 1000 > rated_ms and not self._is_external:
            message += f"; it is rated for {duration(rated_ms)}"
            if most_s > self._spec.timer_s[0]:
                message += ", and the chip's timer, if on, may have cut it off sooner"
            if self.lit_by and self.lit_by.holds:
                self.lit_by.fail("long-flash", f"{port.setup.name}: {message}")
        port.context.emit(
            Problem(port.now(), message, port.setup.name, code="long-flash", severe=is_beyond)
        )

    def _watch_timer(self) -> None:
        port, key = self._port, (self._port.setup.name, "safety timer")
        port.context.cancel(key)
        if (since := port.model.timer_since) is not None and not port.model.tripped(port.now()):
            port.context.at(key, since + self._spec.timer_s[1], self._say_tripped, "background")

    def _say_tripped(self) -> None:
        port = self._port
        if port.model.tripped(port.now()):
            port.changed = True
            message = "the safety timer has tripped (estimated); `rearm` clears it"
            port.note("timer-tripped", message)
