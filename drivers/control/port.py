"""The only way to a chip's wires. It keeps the model in step and reports all that passes."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Hashable, Sequence

import msgspec

from ...profiles.bench import ChipSetup
from ..backends.base import OutputPin
from ..chips.apply_write import apply_write
from ..chips.guards import Plan, broken_limit, vet_plan, vet_raw_only
from ..chips.meaning import value_meaning
from ..chips.model import Model
from ..chips.restore import SHUTDOWN_S, WAKE_S, wait_after_s
from ..chips.rules import may_do_anything
from ..chips.unseen_reset import lit_after_reset, lost_setup, resent_before
from ..events import UNMODELLED, Note, Pin, Problem, Role, Unknown, Write, warning
from ..system.memo import Memo
from ..text.units import hex_byte
from .context import DriverContext
from .draft import Draft
from .sim_reporter import SimReporter


class RegisterReading(msgspec.Struct, frozen=True):
    t: float
    took: float
    register: int
    value: int


class Port(ABC):
    """Sends one chip's writes, and keeps its model and the values that were last sent and read."""

    power_pin: Role

    def __init__(self, setup: ChipSetup, context: DriverContext) -> None:
        self.setup = setup
        self.context = context
        self.now = context.clock.now
        self.model = Model.of(setup)
        self.sent: dict[int, int] = {}
        self.seen: dict[int, int] = {}
        self._forgotten: dict[int, int] = {}
        self.silent = False  # it has stopped answering, which only an I2C chip can show
        self.surprised = False  # a read has shown a value that was not believed
        self.last_write: Write | None = None
        self.pump_mode: float | None = None  # as last estimated
        self.changed = True  # cleared by whoever watches this chip
        self.on_reset: Callable[[], None] = lambda: None
        sim = context.backend.simulated_chip(setup.name)
        self.sim_reporter = sim and SimReporter(sim, self.model, context.emit)
        self._passed = Memo[bool]()  # plans that the guards allowed, each with the registers then
        self._drafted = Memo[Plan]()  # of those, the ones that `apply_draft` made
        self._took_s = deque[float](maxlen=5)
        guards = len(lost_setup(setup.profile)) * bool(setup.profile.on_after_reset)
        guards = min(guards, 1) if setup.profile.is_readable else guards
        self._writes_a_level = 1 + len(setup.profile.applying) + guards

    @property
    def usual_write_s(self) -> float:
        """The median time of the last few writes, with all else that a new level needs."""
        one_s = sorted(self._took_s)[(len(self._took_s) - 1) // 2] if self._took_s else 0.0
        return one_s * self._writes_a_level

    @property
    @abstractmethod
    def write_s(self) -> float:
        """The longest that one write can take."""

    @property
    def power_s(self) -> float:
        """The longest that moving the power pin can take."""
        return self.write_s

    @abstractmethod
    def transfer(self, register: int, value: int, *, forced: bool, for_flash: bool) -> None:
        """Send one write on the wire. The caller must call `prepare` first."""

    @abstractmethod
    def _power_wire(self) -> OutputPin: ...

    def read(self, register: int) -> int:
        raise TypeError(f"{self.setup.name} cannot be read")

    def read_all(self) -> list[RegisterReading]:
        """Read every register. Nothing is logged or believed until it is given to `take`."""
        return []

    def take(self, readings: Sequence[RegisterReading], wrote: int | None = None) -> None:
        """Put readings into the model and the log. A chip that cannot be read has none."""
        assert not readings

    def adapter_lost(self) -> None:
        self.forget()

    def shutdown_warning(self) -> str:
        """Why a shutdown may not last, if there is a reason."""
        return ""

    def note(self, code: str, message: str) -> None:
        self.context.emit(Note(self.now(), message, self.setup.name, code=code))

    def warn(self, code: str, message: str) -> None:
        self.context.emit(warning(self.now(), code, message, self.setup.name))

    def problem(self, code: str, message: str) -> None:
        self.context.emit(Problem(self.now(), message, self.setup.name, code=code))

    @property
    def resend_advice(self) -> str:
        return f"`{self.setup.name} resend` restores what was sent"

    def report_reset(self) -> None:
        self.on_reset()
        self.problem("state-lost", f"it was reset behind the tool's back; {self.resend_advice}")

    def report_if_changed(self, register: int, believed: int | None, read: int | None) -> None:
        if believed is not None and read is not None and read != believed:
            was, now = (
                f"{hex_byte(value)} ({value_meaning(self.model, register, value)})"
                for value in (believed, read)
            )
            message = f"{hex_byte(register)} changed behind the tool's back: was {was}, read {now}"
            self.problem("changed", message)

    def draft(self) -> Draft:
        return Draft(self.setup, self.model)

    def vet(self, plan: Plan, model: Model | None = None) -> None:
        model, now = model or self.model, self.now()
        key = model.is_still(now) and (*plan, *model.registers.values())
        if key in self._passed:
            return
        model = model.copy()
        model.set_awake(True)
        vet_plan(self.setup, model, now, plan)
        if key:
            self._passed.keep(key, True)

    def vet_raw_only(self, register: int, value: int) -> None:
        model, now = self.model, self.now()
        key = model.is_still(now) and (register, value, model.settled_state(now))
        if key not in self._passed:
            vet_raw_only(self.setup, model, now, register, value)
        if key:
            self._passed.keep(key, True)

    def apply(self, plan: Plan) -> None:
        """Send all of a plan through the guards, or none of it."""
        self.vet(plan)
        for register, value in plan:
            self.write(register, value)

    def apply_draft(self, draft: Callable[..., Draft], *arguments: Hashable) -> None:
        """Apply what `draft` makes of these arguments, or what it made of them before.

        While no fade can be running, it must depend on nothing else but the registers.
        """
        model = self.model
        key = model.is_still(self.now()) and (draft, *arguments, *model.registers.values())
        if (plan := self._drafted.get(key)) is None:
            self.vet(plan := draft(*arguments).plan)
            if key:
                self._drafted.keep(key, plan)
        for register, value in plan:
            self.write(register, value)

    def write(
        self, register: int, value: int, *, forced: bool = False, for_flash: bool = False
    ) -> None:
        """Send one write with no guards. It must be vetted already, only darken, or be forced."""
        self.prepare()
        if not forced and (outputs := lit_after_reset(self.setup.profile, register, value)):
            self._light(register, value, outputs)
            return
        self.transfer(register, value, forced=forced, for_flash=for_flash)
        if forced and may_do_anything(self.setup, register, value):
            self.warn(UNMODELLED, "its profile cannot tell what that write does")
            self.forget()

    def prepare(self) -> None:
        """Wake the chip, and wait for the end of a flash if one write could delay it."""
        if not self.model.awake:
            self.wake()
        if self.context.deadline():
            waits_us = (setting.wait_us for setting in self.setup.profile.setup)
            self.context.finish_flash_within(self.write_s + max(waits_us, default=0) / 1e6)

    def shut_down(self, *, opening: bool = False) -> None:
        self.context.finish_flash_within(2 * SHUTDOWN_S + self.power_s)
        self._power(False, opening)
        self.on_reset()
        self.sent, self.seen, self._forgotten = {}, {}, {}
        self.context.clock.sleep_until(self.now() + SHUTDOWN_S)

    def wake(self, *, opening: bool = False) -> None:
        if self.model.awake:
            return
        self.context.finish_flash_within(SHUTDOWN_S + self.power_s)
        self._power(True, opening)
        self.context.clock.sleep_until(self.now() + max(WAKE_S, self.setup.profile.ready_us / 1e6))
        self._woke()

    def forget(self) -> None:
        """Mark every register as unknown. What was sent is kept for `resend`."""
        self._forgotten |= self.model.known()
        self.model.forget()
        self.seen, self.changed = {}, True
        self.context.emit(Unknown(self.now(), self.setup.name))

    def last_known(self) -> Model:
        """The model, with each register that is unknown now as it last was."""
        model = self.model.copy()
        model.registers.update(self._forgotten | model.known())
        return model

    def _light(self, register: int, value: int, outputs: int) -> None:
        """Make a write that lights these outputs, on a chip that may have reset unseen."""
        for write in [*resent_before(self.setup, self.model, outputs, ()), (register, value)]:
            self._send(*write)

    def _send(self, register: int, value: int) -> None:
        self.prepare()
        self.transfer(register, value, forced=False, for_flash=False)

    def _woke(self) -> None:
        self.sent = self.model.known()

    def _power(self, high: bool, opening: bool) -> None:
        self._power_wire().set(high)
        self.model.set_awake(high)
        self.changed = True
        self.context.emit(Pin(self.now(), self.setup.name, self.power_pin, high, opening))

    def _landed(self, write: Write) -> None:
        # A guarded write can only repeat a breach that was forced, and reported, before.
        old = self.model.registers.get(write.register)
        before, t = self.model.copy() if write.forced else None, write.t + write.took
        write, consequences = apply_write(self.model, write, judge=write.forced)
        if before and (over := broken_limit(self.setup, before, self.model, t, write.register)):
            consequences.append(over)
        if write.register in self.model.registers:
            self.sent[write.register] = write.value
        self.last_write, self.changed = write, True
        self.context.emit(write)
        for event in consequences:
            self.context.emit(event)
        if (profile := self.setup.profile).setup:
            old = old if profile.is_readable else None  # it may have reset unseen
            if seconds := wait_after_s(profile, write.register, write.value, old):
                self.context.clock.sleep_until(t + seconds)
