"""The steps of a sequence, and how a bench's events become them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ...profiles.bench import ChipSetup
from ..chips.model import Model, flash_setting
from ..chips.timeline import effect_time
from ..describe import describe
from ..errors import UsageError
from ..events import Caption, Event, Flash, Pin, Write
from ..units import counted

MAX_STEPS = 8000  # of four bytes; an AVR takes no array over 32 KiB
MAX_TOTAL_STEPS = 15_000  # and reads tables only from the first 64 KiB
LONGEST_WAIT_US = 0xFFFFFF
_LONGEST_WAIT_S = 1800  # so that it fits 32 bits of microseconds with time to spare
_ROUNDING_US = 2


class Step(NamedTuple):
    kind: Literal["write", "power", "flen", "wait_us", "wait_s", "flash", "flash_over", "caption"]
    chip: str = ""
    register: int = 0
    value: int = 0  # also a pin's level, a wait's length, and a flash's length in ms
    comment: str = ""


class FlashLoad(NamedTuple):
    """The time for which a flash is lit, as waits and as transfers."""

    waits_s: float
    transfers_s: float
    holds: int  # of the SemPulse writes among the transfers
    raw: bool  # a register write began it, and named no length


@dataclass
class PlannedSequence:
    """One source as steps, with the state that it assumes and the state that it leaves."""

    name: str
    title: str
    steps: list[Step]
    seconds: float
    before: dict[str, Model]  # of the chips that it touches
    after: dict[str, Model]

    @property
    def size(self) -> str:
        writes = sum(step.kind == "write" for step in self.steps)
        return f"{counted(writes, 'write')} in {round(self.seconds, 3):.10g} s"


class TooLong(Exception):
    """Not a LedbenchError, which the scheduler would take for one timer's failure."""


def too_long(title: str) -> UsageError:
    cause = f"it makes more than the limit of {MAX_STEPS} writes and waits"
    return UsageError(cause, "Split it, or repeat a shorter sequence from your firmware.", title)


class _Lit(NamedTuple):
    """Since when the flash output conducts."""

    step: int
    t: float
    transfers_s: float
    holds: int
    raw: bool


class StepList:
    """Owns the steps of one sequence while a simulated bench plays it."""

    def __init__(
        self, setups: dict[str, ChipSetup], models: dict[str, Model], start: float
    ) -> None:
        self.steps: list[Step] = []
        self.flashes: list[FlashLoad] = []
        self.began_lit = False  # a flash took over light that an earlier sequence left on
        self._flash = next(
            (m.copy() for name, m in models.items() if setups[name].profile.flash), None
        )
        self._flash_chip = next((name for name, s in setups.items() if s.profile.flash), "")
        self._free_at = start
        self._transfers_s, self._holds = 0.0, 0
        self._lit = _Lit(-1, start, 0.0, 0, True) if self._conducts else None
        self._timed = False  # what conducts is a flash, and not a spotlight
        self._announced = False  # the next light is a timed pulse, whatever its current

    def take(self, event: Event) -> None:
        match event:
            case Write():
                step = Step("write", event.chip, event.register, event.value, event.meaning)
            case Pin():
                kind = "flen" if event.pin == "flen" else "power"
                step = Step(kind, event.chip, 0, event.high, describe(event).meaning)
            case Caption():
                self.wait_until(event.t)
                self.steps.append(Step("caption", comment=event.message))
                return
            case Flash():
                self._announced = event.ms is not None
                return
            case _:
                return
        self.wait_until(event.t)
        self.steps.append(step)
        self._free_at = max(self._free_at, effect_time(event))
        self._transfers_s += effect_time(event) - event.t
        self._holds += 2 * (isinstance(event, Write) and event.address is None)
        if event.chip == self._flash_chip:
            self._follow_flash(event)

    def wait_until(self, t: float) -> None:
        us = round((t - self._free_at) * 1e6)
        if us > _ROUNDING_US:
            self._free_at = t
            while us > LONGEST_WAIT_US:
                seconds = min(_LONGEST_WAIT_S, us // 1_000_000)
                self.steps.append(Step("wait_s", value=seconds))
                us -= seconds * 1_000_000
            self.steps += [Step("wait_us", value=us)] * bool(us)
        if len(self.steps) >= MAX_STEPS:
            raise TooLong

    @property
    def _conducts(self) -> bool:
        return self._flash is not None and self._flash.flash_since is not None

    def _follow_flash(self, event: Write | Pin) -> None:
        """Mark the steps from a flash's first light to its end, which must be played in one go."""
        model, t = self._flash, effect_time(event)
        assert model is not None and model.profile.flash_register is not None
        if isinstance(event, Write):
            model.write(t, event.register, event.value)
        elif event.pin == "flen":
            model.set_flen(t, event.high)
        else:
            model.set_awake(event.high)
        if self._conducts:
            if self._lit is None:
                self._lit = _Lit(
                    len(self.steps) - 1, t, self._transfers_s, self._holds, not self._announced
                )
                self._timed, self._announced = self._announced, False
            value = model.registers[model.profile.flash_register] or 0
            self._timed |= flash_setting(model.profile, value).is_flash
            return
        if (lit := self._lit) and self._timed:
            transfers_s = self._transfers_s - lit.transfers_s
            self.flashes.append(
                FlashLoad(t - lit.t - transfers_s, transfers_s, self._holds - lit.holds, lit.raw)
            )
            self.began_lit |= lit.step < 0
            self.steps.insert(
                max(0, lit.step), Step("flash", value=max(1, round((t - lit.t) * 1e3)))
            )
            self.steps.append(Step("flash_over"))
        self._lit, self._timed = None, False
