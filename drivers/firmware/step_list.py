"""Turning a simulated bench's events into one sequence's steps, with the waits between them."""

from collections.abc import Collection, Iterable
from math import ceil
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ..account.describe import describe
from ..chips.model import Model, flash_setting
from ..chips.output_timeline import effect_time
from ..chips.restore import SHUTDOWN_S, WAKE_S
from ..events import Caption, CommandGiven, Event, Flash, Outcome, Pin, Write
from .allowed import settable_bits
from .chip_writes import more_than_a_write_s
from .foresight import Foresight
from .light_ends import LightEnds
from .lights import CLight
from .steps import MAX_STEPS, SequenceStep, TooLong
from .timing import DELAYS_MAY_RUN, FLASH_INTERRUPT_US, TRANSFERS_MAY_RUN, longest_light_s
from .written_bits import Bits, bits_meaning, changed_bits

_LONGEST_WAIT_MS = 0xFFFFFF
_ROUNDING_US = 2
_EARLY_S = 0.003  # a light's time runs from the last wait, which may be this long before it
_PATIENCE_MS = 5  # beyond its writes' time, for which a chip's own fade may hold a sequence
_MOST_LATE_S = 0.25  # that the C driver takes off a wait
_MOST_UNCOUNTED_S = 0.05  # of writes, before a wait must stand for their time
_FLASH_OVER = SequenceStep("flash_over")


class FlashLoad(NamedTuple):
    """How long one flash is lit, as planned and at worst."""

    planned_s: float
    worst_s: float  # with slow hooks, and with the chips in any other state
    raw: bool  # a register write began it, and named no length


class Mark(NamedTuple):
    """A place between two steps, at which a loop may begin or end."""

    step: int
    spare_s: float  # less than a millisecond, which the waits before it have left out


class _Lit(NamedTuple):
    """The moment at which the flash output began to conduct."""

    step: int
    t: float
    transfers_s: float
    raw: bool


class StepList:
    """Leaves out the writes of levels, fades and patterns, which the C driver works out itself."""

    def __init__(
        self, setups: dict[str, ChipSetup], models: dict[str, Model], start: float
    ) -> None:
        self.steps: list[SequenceStep] = []
        self.flashes: list[FlashLoad] = []
        self.began_lit = False  # a flash took over light that an earlier sequence left on
        self.has_late_lights = False  # a light was moved to after a flash
        self.depth = 0  # of the loops that are open
        self.named: dict[str, Bits] = {}  # by chip, the bits that the running command sets
        self.keeps_writes_to: Collection[str] = ()  # its chips, unless the driver does it itself
        self._setups = setups
        self._models = {name: model.copy() for name, model in models.items()}
        self._flash_chip = next((name for name, s in setups.items() if s.profile.flash), "")
        self._flash = self._models.get(self._flash_chip)
        self._free_at = start  # when the last step was over
        self._counted = start  # up to which the waits so far reach
        self.whole_until = start  # before which no wait may be cut short
        self.foresight, self._light_ends = Foresight(setups), LightEnds(setups, start)
        self._transfers_s = 0.0
        self._lit = _Lit(-1, start, 0.0, True) if self._conducts else None
        self._timed = False  # what conducts is a flash, and not a spotlight
        self._announced = False  # the next light is a timed pulse, whatever its current
        self._spot: Flash | None = None  # whose write is to come
        self._gaps_left = 0  # of a burst, all of which is played as one flash
        self._in_gap = False
        # The lights that began in the present flash, each with the time that it took on the bench.
        self._in_flash: list[tuple[SequenceStep, float]] = []

    def take(self, event: Event) -> None:
        match event:
            case Write() if self._is_left_out(event):
                self._models[event.chip].write(effect_time(event), event.register, event.value)
                self._light_ends.follow_write(event)
            case Write():
                self.wait_until(event.t)
                self._add(step := self._write(event), event, effect_time(event))
                self._follow_spot(event)
                if self.steps[-2:] == [_FLASH_OVER, step] and self._deselects(event):
                    self.steps[-2:] = step, _FLASH_OVER  # so that no poll comes after FLEN's fall
            case Pin():
                # A call between two polls could undo the write that has selected a flash.
                if event.pin != "flen" or self._is_after_a_gap(event.t):
                    self.wait_until(event.t)
                wait_s = 0.0 if event.pin == "flen" else WAKE_S if event.high else SHUTDOWN_S
                self._add(self._pin(event), event, event.t + wait_s)
            case Caption():
                self.wait_until(event.t)
                self.steps.append(SequenceStep("caption", comment=event.message))
            case CommandGiven() | Outcome():
                self._light_ends.follow_command(event)
            case Flash():
                self._announced, self._gaps_left = event.ms is not None, len(event.then)
                self._spot = event if event.ma and event.ms is None else None
            case _:
                pass

    def add_steps(self, steps: Iterable[SequenceStep], began: float, ended: float) -> None:
        """Add steps for which the C driver makes its own writes, and which took this time here."""
        self.wait_until(began)
        self.steps += (steps := list(steps))
        self._free_at = max(self._free_at, ended)
        for step in steps:
            self._follow_rails(step)
        if self._is_in_flash:
            self._in_flash += ((step, (ended - began) / len(steps)) for step in steps)

    def add_lights(self, lights: Iterable[CLight], began: float, ended: float) -> None:
        lights = [self.foresight.with_rate(each, self._models[each.chip]) for each in lights]
        self.wait_until(began)
        if began - self._counted > _EARLY_S:
            self.count_writes(began)
        steps = (
            SequenceStep("light", each.chip, comment=each.title, light=each) for each in lights
        )
        self.add_steps(steps, began, ended)
        for light in (light for light in lights if light.kind not in ("STOP", "STOP_PATTERN")):
            self._light_ends.begin(light, began, ended, self._counted)
            self.foresight.begin(light)

    def amend(self, first: int, register: int, value: int, comment: str) -> None:
        """Give this value to a register's last write, if that is this step or a later one."""
        for n, step in reversed(list(enumerate(self.steps[first:], first))):
            if step.kind == "write" and step.register == register:
                self.steps[n] = step._replace(value=value, comment=comment)
                return

    def count_writes(self, t: float) -> None:
        """Have the next step wait until `t`, by when the writes before it are over."""
        self._free_at = max(self._free_at, t)
        if not self._is_in_flash:
            self._count_until(t)

    def wait_for(
        self, banks: Iterable[tuple[str, str]], began: float, ended: float, *, is_last: bool
    ) -> None:
        """Wait until these banks are idle, where that took from `began` until `ended` here."""
        if self._is_in_flash:
            return
        banks = list(banks)
        busy = [each for each in banks if each in self._light_ends]
        # Only a raw write can have begun any other bank's fade, which then takes as long as here.
        for chip, name in (each for each in banks if each not in self._light_ends):
            end = min(ended, self._models[chip].fade_end(self._setups[chip].profile.banks[name]))
            self.whole_until = max(self.whole_until, end)
            self.wait_until(end)
        if is_timed := not is_last and self.foresight.covers(busy):
            self.wait_until(ended)  # since the driver's own reckoning errs, and that adds up
        elif not is_last:  # a late or overtaken light ends early, but a rail needs its time
            self.wait_until(min(ended, self.whole_until))
        waits = [
            SequenceStep("wait_for", chip, bank=bank, is_timed=is_timed) for chip, bank in busy
        ]
        if is_last:  # which replaces the same waits just before it, since it cuts nothing short
            before = [step._replace(value=0, is_timed=False) for step in self.steps[-len(waits) :]]
            if waits and before == waits:
                del self.steps[-len(waits) :]
            self.steps += waits
        else:
            self.steps += (step._replace(value=self._patience_ms(step)) for step in waits)
        if ended > max(began, self._free_at):
            self._counted = max(self._counted, self._light_ends.due(busy, began, ended))
            self._free_at = ended
        self._light_ends.rest(busy)
        self.foresight.rest(busy)

    def wait_until(self, t: float) -> None:
        if self._is_after_a_gap(t):
            if self._is_in_flash:
                us = round((t - self._free_at) * 1e6)
                self.steps.append(SequenceStep("delay_us", value=us))
                self._counted, self._free_at = self._counted + us // 1000 / 1000, t
            elif (whole_s := min(t, self.whole_until) - self._free_at) > 0:
                # The driver's first millisecond may be partly over.
                ms = ceil(whole_s * 1000 - _ROUNDING_US / 1000) + 1
                self.steps.append(SequenceStep("wait_whole", value=ms))
                self._counted, self._free_at = self._counted + ms / 1000, self._free_at + whole_s
            if self._is_after_a_gap(t):
                self._count_until(t)
        elif self._free_at - self._counted > _MOST_UNCOUNTED_S and self._lit is None:
            self._count_until(self._free_at)
        if len(self.steps) >= MAX_STEPS:
            raise TooLong

    def mark(self, t: float) -> Mark:
        """Count all time up to `t`, unless the flash output is lit and so no loop can be here."""
        self.wait_until(t)
        spare_s = 0.0
        if self._lit is None:
            self._count_until(max(t, self._free_at))
            spare_s = max(0.0, self._free_at - self._counted)
            self._counted += spare_s
        return Mark(len(self.steps), spare_s)

    def insert(self, place: int, step: SequenceStep) -> None:
        self.steps.insert(place, step)
        if self._lit and self._lit.step >= place:
            self._lit = self._lit._replace(step=self._lit.step + 1)

    def wait_later(self, seconds: float) -> None:
        """Add this time, which no step stands for, to the next wait."""
        self._counted -= seconds

    def _is_after_a_gap(self, t: float) -> bool:
        return (t - self._free_at) * 1e6 > _ROUNDING_US

    def _patience_ms(self, wait: SequenceStep) -> int:
        """How long past its light's time a chip's own fade may hold a sequence, or 0 for any."""
        fade = self._setups[wait.chip].profile.fade
        lag_s = self._light_ends.lag_s((wait.chip, wait.bank))
        kinds = (step.kind for step in reversed(self.steps) if step.chip == wait.chip)
        last = next((kind for kind in kinds if kind != "wait_for"), None)
        ms = ceil(lag_s * 1000) + _PATIENCE_MS
        return ms if fade and lag_s and last == "light" and ms <= 0x7F else 0

    def _count_until(self, t: float) -> None:
        ms = max(0, int((t - self._counted) * 1000 + _ROUNDING_US / 1000))
        self._counted, self._free_at = self._counted + ms / 1000, max(t, self._free_at)
        for part in range(ms, 0, -_LONGEST_WAIT_MS):
            self.steps.append(SequenceStep("wait_ms", value=min(part, _LONGEST_WAIT_MS)))

    def _add(self, step: SequenceStep, event: Write | Pin, free_at: float) -> None:
        self.steps.append(step)
        self._free_at = free_at
        self._follow_rails(step)
        self._transfers_s += effect_time(event) - event.t
        if event.chip == self._flash_chip:
            self._follow_flash(effect_time(event))

    def _follow_spot(self, write: Write) -> None:
        """Have a `spot` command light the LED whatever FLEN and the timer were left as."""
        setup = self._setups[write.chip]
        if (
            self._spot
            and write.register == setup.profile.flash_register
            and not self._deselects(write)
        ):
            kind, self._spot = "continuous" if self._spot.continuous else "timed", None
            self.steps[-1] = self.steps[-1]._replace(spot=kind)
            if setup.config.flen and self._models[write.chip].flen:  # so the bench leaves it
                self.steps.append(SequenceStep("flen", write.chip, value=True, comment="FLEN high"))

    def _follow_rails(self, step: SequenceStep) -> None:
        """Keep whole the waits after a step that may have changed a rail."""
        rails = self._setups[step.chip].profile.rail_registers
        drops_them = step.kind == "reset" or (step.kind == "power" and not step.value)
        if rails and (drops_them or (step.kind == "write" and step.register in rails)):
            self.whole_until = max(self.whole_until, self._free_at + _MOST_LATE_S)

    def _write(self, write: Write) -> SequenceStep:
        setup, model, register = self._setups[write.chip], self._models[write.chip], write.register
        profile, t = setup.profile, effect_time(write)
        mask = changed_bits(profile, register, model.registers[register] or 0, write.value)
        mask |= self.named.get(write.chip, {}).get(register, 0)
        forbidding = [
            b
            for b in profile.backlight.banks
            if b.fade_rate and profile.fade and not profile.fade.redirects
        ]
        for bank in forbidding:  # a light's fade may have begun late
            sets_level = register == profile.slots[bank.level].register and model.step_s(bank)
            is_lit = (write.chip, bank.name) in self._light_ends
            if sets_level and is_lit and self._lit is None and not model.may_be_fading(bank, t):
                self.steps.append(SequenceStep("wait_for", write.chip, bank=bank.name))
        before = list(map(model.fade_end, forbidding))
        model.write(t, register, write.value)
        begun = (
            end
            for bank, was in zip(forbidding, before, strict=True)
            if (end := model.fade_end(bank)) != was
        )
        self.whole_until = max([self.whole_until, *begun])
        step = SequenceStep("write", write.chip, register, write.value, write.meaning)
        if register != profile.flash_register and settable_bits(setup, register) & ~mask:
            step = step._replace(mask=mask, comment=bits_meaning(model, register, mask))
        return step

    def _pin(self, pin: Pin) -> SequenceStep:
        model, meaning = self._models[pin.chip], describe(pin).meaning
        if pin.pin == "flen":
            model.set_flen(pin.t, pin.high)
            return SequenceStep("flen", pin.chip, 0, pin.high, meaning)
        model.set_awake(pin.high)
        return SequenceStep("power", pin.chip, 0, pin.high, meaning)

    def _is_left_out(self, write: Write) -> bool:
        profile = self._setups[write.chip].profile
        is_commanded = write.chip in self.keeps_writes_to and not self._light_ends.has_made(write)
        is_kept = write.register == profile.flash_register or is_commanded
        return not is_kept or write.register in dict(profile.applying)

    def _deselects(self, write: Write) -> bool:
        profile = self._setups[write.chip].profile
        return (
            write.register == profile.flash_register and not flash_setting(profile, write.value).ma
        )

    @property
    def _is_in_flash(self) -> bool:
        return self._lit is not None and self._timed

    @property
    def _conducts(self) -> bool:
        return self._flash is not None and self._flash.flash_since is not None

    def _follow_flash(self, t: float) -> None:
        """Mark the steps from a flash's first light to its end, which must be played in one go."""
        model = self._flash
        assert model is not None and model.profile.flash_register is not None
        if self._conducts:
            if self._in_gap:
                self._gaps_left, self._in_gap = self._gaps_left - 1, False
            if self._lit is None:
                self._lit = _Lit(len(self.steps) - 1, t, self._transfers_s, not self._announced)
                self._timed, self._announced = self._announced, False
            value = model.registers[model.profile.flash_register] or 0
            self._timed |= flash_setting(model.profile, value).is_flash
            return
        self._in_gap = bool(self._lit and self._timed and self._gaps_left)
        if self._in_gap:
            return
        if (lit := self._lit) and self._timed:
            self.flashes.append(FlashLoad(t - lit.t, self._worst_s(lit, t), lit.raw))
            self.began_lit |= lit.step < 0
            # A spotlight that became a flash had ordinary waits, which a flash cannot have.
            within = self.steps[max(0, lit.step) :]
            whole = (
                SequenceStep("delay_us", value=s.value * 1000)
                if s.kind in ("wait_ms", "wait_whole")
                else s
                for s in within
                if s.kind != "wait_for"
            )
            self.steps[max(0, lit.step) :] = [
                SequenceStep("flash"),
                *whole,
                _FLASH_OVER,
            ]
            self._make_room_for_lights()
        self._lit, self._timed = None, False

    def _make_room_for_lights(self) -> None:
        """Move a flash's lights to after it, if their writes could take it beyond its rating."""
        lights, self._in_flash = self._in_flash, []
        flash = self._setups[self._flash_chip].profile.flash
        assert flash is not None
        more_s = sum(longest_light_s(self._setups[step.chip], step.light) for step, _ in lights)
        if not lights or self.flashes[-1].worst_s + more_s < flash.max_ms / 1000:
            return
        waits = {id(step): SequenceStep("delay_us", value=round(s * 1e6)) for step, s in lights}
        self.steps = [waits.get(id(step), step) for step in self.steps]
        self.steps += (step for step, _ in lights)
        self.has_late_lights = True

    def _worst_s(self, lit: _Lit, end: float) -> float:
        transfers_s = self._transfers_s - lit.transfers_s
        within = self.steps[max(0, lit.step) :]
        written = [self._setups[step.chip] for step in within if step.kind == "write"]
        asleep = {s.name for s in written if s.profile.sempulse or s.config.en} - {self._flash_chip}
        waits_s = end - lit.t - transfers_s + len(asleep) * WAKE_S
        transfers_s += sum(map(more_than_a_write_s, written))
        interrupts_us = sum(2 * FLASH_INTERRUPT_US for setup in written if setup.profile.sempulse)
        return waits_s * DELAYS_MAY_RUN + transfers_s * TRANSFERS_MAY_RUN + interrupts_us / 1e6
