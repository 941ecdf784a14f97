"""The steps of a sequence, and how a bench's events become them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from ...profiles.bench import ChipSetup
from ..account.describe import describe
from ..chips.model import Model, flash_setting
from ..chips.output_timeline import effect_time
from ..chips.restore import SHUTDOWN_S, WAKE_S
from ..errors import UsageError
from ..events import Caption, Event, Flash, Pin, Write
from ..text.units import counted
from ..wire.i2c import I2C_WRITE_S
from .allowed import gain_budget, resends_gain, settable_bits
from .lights import CLight
from .timing import DELAYS_MAY_RUN, FLASH_INTERRUPT_US, TRANSFERS_MAY_RUN
from .written_bits import Bits, bits_meaning, changed_bits

MAX_STEPS = 8000  # of four bytes; an AVR takes no array over 32 KiB
MAX_TOTAL_STEPS = 15_000  # and reads tables only from the first 64 KiB
LONGEST_WAIT_US = 0xFFFFFF
_LONGEST_WAIT_S = 1800  # so that it fits 32 bits of microseconds with time to spare
_ROUNDING_US = 2


StepKind = Literal[
    "write",
    "light_write",
    "power",
    "flen",
    "wait_us",
    "wait_s",
    "flash",
    "flash_over",
    "caption",
    "again",
    "takes",
    "assumes",
    "light",
    "note",
    "wait_for",
]


class Loop(NamedTuple):
    times: int
    steps: int  # in its body
    depth: int


class SequenceStep(NamedTuple):
    kind: StepKind
    chip: str = ""
    register: int = 0
    value: int = 0  # also a pin's level, a wait's length, and a flash's in µs
    comment: str = ""
    mask: int | None = None  # the bits that a write sets, unless that is all of them
    bank: str = ""
    light: CLight | None = None
    loop: Loop | None = None

    @property
    def is_write(self) -> bool:
        return self.kind in ("write", "light_write")


def light_step(kind: StepKind, light: CLight) -> SequenceStep:
    return SequenceStep(kind, light.chip, comment=light.title, light=light)


class FlashLoad(NamedTuple):
    """How long one flash is lit, as planned and at worst."""

    planned_s: float
    worst_s: float  # with slow hooks, and with the chips in any other state
    raw: bool  # a register write began it, and named no length


@dataclass
class PlannedSequence:
    """One source as steps, with the state that they were planned from and the one they leave."""

    name: str
    title: str
    steps: list[SequenceStep] | None  # its planned writes; None for curves and patterns
    seconds: float
    before: dict[str, Model]  # of the chips that it touches
    after: dict[str, Model]
    commands: list[SequenceStep] | None = None  # for any other state, if it sets a bank's light
    patterns: tuple[CLight, ...] = ()  # that it leaves playing

    def as_planned(self) -> "PlannedSequence":
        """This sequence for `--fixed-order`, which plays its planned writes whatever the state."""
        if self.steps is None:
            return self
        steps = [
            step._replace(kind="write") if step.is_write else step
            for step in self.steps
            if step.kind not in ("takes", "assumes", "note")
        ]
        return replace(self, steps=steps, commands=None)

    @property
    def tables(self) -> dict[str, list[SequenceStep]]:
        tables = {"steps": self.steps, "commands": self.commands}
        return {name: steps for name, steps in tables.items() if steps is not None}

    @property
    def size(self) -> str:
        steps = self.commands or [] if self.steps is None else self.steps
        writes = sum(step.is_write or step.kind == "light" for step in steps)
        size = counted(writes, "command" if self.steps is None else "write")
        looped = " and a loop" if any(step.loop for step in steps) else ""
        return f"{size}{looped} in {round(self.seconds, 3):.10g} s"


class TooLong(Exception):
    """Too many steps. It is not a LedbenchError, since the scheduler would catch that and go on."""


def too_long(title: str) -> UsageError:
    cause = f"it makes more than the limit of {MAX_STEPS} writes and waits"
    return UsageError(cause, "Split it, or repeat a shorter sequence from your firmware.", title)


class _Lit(NamedTuple):
    """The moment at which the flash output began to conduct."""

    step: int
    t: float
    transfers_s: float
    raw: bool


class StepList:
    """Turns a simulated bench's events into one sequence's writes, pin changes and waits."""

    def __init__(
        self, setups: dict[str, ChipSetup], models: dict[str, Model], start: float
    ) -> None:
        self.steps: list[SequenceStep] = []
        self.flashes: list[FlashLoad] = []
        self.began_lit = False  # a flash took over light that an earlier sequence left on
        self.named: dict[str, Bits] = {}  # by chip, the bits that the running command sets
        self.keeps_writes_to: Iterable[str] = ()  # its chips, unless that command is a light
        self._setups = setups
        self._models = {name: model.copy() for name, model in models.items()}
        self._flash_chip = next((name for name, s in setups.items() if s.profile.flash), "")
        self._flash = self._models.get(self._flash_chip)
        self._free_at = start
        self._transfers_s = 0.0
        self._lit = _Lit(-1, start, 0.0, True) if self._conducts else None
        self._timed = False  # what conducts is a flash, and not a spotlight
        self._announced = False  # the next light is a timed pulse, whatever its current
        self._gaps_left = 0  # of a burst, all of which is played as one flash
        self._in_gap = False

    def take(self, event: Event) -> None:
        match event:
            case Write():
                step, more_s = self._write(event)
            case Pin():
                step, more_s = self._pin(event)
            case Caption():
                self.wait_until(event.t)
                self.steps.append(SequenceStep("caption", comment=event.message))
                return
            case Flash():
                self._announced, self._gaps_left = event.ms is not None, len(event.then)
                return
            case _:
                return
        self.wait_until(event.t)
        # Extra time adds up over a run of one chip's steps, and comes off the wait that follows.
        in_a_run = self.steps and self.steps[-1].chip == event.chip
        late_s = max(0.0, self._free_at - event.t) if in_a_run else 0.0
        self.steps.append(step)
        self._free_at = effect_time(event) + late_s + more_s
        self._transfers_s += effect_time(event) - event.t
        if event.chip == self._flash_chip:
            self._follow_flash(effect_time(event))

    def _write(self, write: Write) -> tuple[SequenceStep, float]:
        """A write's step, and how much longer the C driver takes over it than the bench did."""
        setup, model, register = self._setups[write.chip], self._models[write.chip], write.register
        mask = changed_bits(model.profile, register, model.registers[register] or 0, write.value)
        mask |= self.named.get(write.chip, {}).get(register, 0)
        model.write(effect_time(write), register, write.value)
        step = SequenceStep("write", write.chip, register, write.value, write.meaning)
        if register != model.profile.flash_register and settable_bits(setup, register) & ~mask:
            step = step._replace(mask=mask, comment=bits_meaning(model, register, mask))
        return step, write.took if resends_gain(setup, model, register) else 0.0

    def _pin(self, pin: Pin) -> tuple[SequenceStep, float]:
        """A pin change's step, and how long the C driver itself waits after it."""
        model, meaning = self._models[pin.chip], describe(pin).meaning
        if pin.pin == "flen":
            model.set_flen(pin.t, pin.high)
            return SequenceStep("flen", pin.chip, 0, pin.high, meaning), 0.0
        model.set_awake(pin.high)
        wait_s = WAKE_S if pin.high else SHUTDOWN_S
        return SequenceStep("power", pin.chip, 0, pin.high, meaning), wait_s

    def wait_until(self, t: float) -> None:
        us = round((t - self._free_at) * 1e6)
        if us > _ROUNDING_US:
            self._free_at = t
            while us > LONGEST_WAIT_US:
                seconds = min(_LONGEST_WAIT_S, us // 1_000_000)
                self.steps.append(SequenceStep("wait_s", value=seconds))
                us -= seconds * 1_000_000
            if us:
                self.steps.append(SequenceStep("wait_us", value=us))
        if len(self.steps) >= MAX_STEPS:
            raise TooLong

    def mark(self, t: float) -> int:
        """Wait until `t`, and return the index of the next step, where a loop may begin."""
        self.wait_until(t)
        return len(self.steps)

    def loop(self, mark: int, times: int, depth: int) -> None:
        """Have the steps since `mark` played this many times in all."""
        body = sum(step.kind != "caption" for step in self.steps[mark:])
        if body and times > 1:
            loop = Loop(times, body, depth)
            self.steps.append(SequenceStep("again", comment=f"{times} times in all", loop=loop))

    @property
    def is_in_flash(self) -> bool:
        return self._lit is not None and self._timed

    def _is_for_light(self, write: Write) -> bool:
        is_flash = write.register == self._setups[write.chip].profile.flash_register
        return not (is_flash or write.chip in self.keeps_writes_to)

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
            length_us = min(LONGEST_WAIT_US, max(1, round((t - lit.t) * 1e6)))
            self.steps.insert(max(0, lit.step), SequenceStep("flash", value=length_us))
            self.steps.append(SequenceStep("flash_over"))
        self._lit, self._timed = None, False

    def _worst_s(self, lit: _Lit, end: float) -> float:
        transfers_s = self._transfers_s - lit.transfers_s
        within = self.steps[max(0, lit.step) :]
        written = [self._setups[step.chip] for step in within if step.is_write]
        asleep = {s.name for s in written if s.profile.sempulse or s.config.en} - {self._flash_chip}
        waits_s = end - lit.t - transfers_s + len(asleep) * WAKE_S
        transfers_s += sum(I2C_WRITE_S for setup in written if gain_budget(setup) is not None)
        interrupts_us = sum(2 * FLASH_INTERRUPT_US for setup in written if setup.profile.sempulse)
        return waits_s * DELAYS_MAY_RUN + transfers_s * TRANSFERS_MAY_RUN + interrupts_us / 1e6
