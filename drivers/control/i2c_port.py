"""The port of an I2C chip. If it can be read, each write is, and most have a read before too."""

from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import NamedTuple, TypeVar

from ...profiles.bench import ChipSetup
from ..backends.base import LOOK_AFTER_S, Disconnected, NoAnswer, OutputPin, Sent
from ..chips.meaning import register_meaning, value_meaning
from ..chips.restore import backlight_plan, wait_after_s
from ..chips.unseen_reset import lost_setup, resent_before
from ..errors import HardwareError
from ..events import RECOVERED, I2c, Read, Write
from ..text.units import address_text, hex_byte
from .context import DriverContext
from .port import Port, RegisterReading

T = TypeVar("T")


class Moment(NamedTuple):
    """The span in which a transfer took effect, which is wide if this process stalled in it."""

    earliest: float
    latest: float


class I2cPort(Port):
    """Writes and reads one I2C chip, and notices when it stops answering."""

    power_pin = "en"

    def __init__(self, setup: ChipSetup, context: DriverContext) -> None:
        super().__init__(setup, context)
        assert setup.profile.i2c is not None
        self.address = setup.profile.i2c.address
        self._gain_register = setup.profile.range_register
        self._after_gain = set(self.model.registers)  # those that were written since the gain
        self._read_at: dict[int, float] = {}
        # Only `sim` changes a simulated chip unasked, and a poll follows that at once.
        is_real = context.backend.simulated_chip(setup.name) is None
        self._may_change = is_real and setup.profile.is_readable
        self._applying = {register for register, _ in setup.profile.applying}
        self._setup_registers = lost_setup(setup.profile)
        self.written_at = Moment(0.0, 0.0)  # of the last write

    @property
    def write_s(self) -> float:
        return self.context.backend.timing.i2c_s

    def read(self, register: int) -> int:
        self.wake()
        self.context.finish_flash_within(self.write_s)
        reading = self._read(register)
        self.take([reading])
        return reading.value

    def read_all(self) -> list[RegisterReading]:
        if not self.setup.profile.is_readable:
            return []
        registers, readings = list(self.model.registers), list[RegisterReading]()
        done = self._run([(register, None) for register in registers])
        for register in registers:
            self.context.finish_flash_within(self.write_s)
            try:
                t, took, value = next(done)
            except Disconnected:
                raise  # the whole bench is told, as it is when the poll's own check fails
            except HardwareError as error:
                raise self.failed(error) from None
            readings.append(RegisterReading(t, took, register, value))
        return readings

    def take(self, readings: Sequence[RegisterReading], wrote: int | None = None) -> None:
        model, name = self.model, self.setup.name
        for each in readings:
            register, value = each.register, each.value
            if differs := model.registers.get(register, value) != value:
                self.surprised = True
            if differs or model.unsure:
                model.observe(each.t + each.took, register, value)
            if register in model.registers:
                self.seen[register], self._read_at[register] = value, each.t
        for each in readings:
            register, meaning = each.register, register_meaning(model, each.register)
            self.context.emit(
                Read(each.t, name, register, each.value, meaning, each.took, self.address, wrote)
            )
        self.changed = True

    def adapter_lost(self) -> None:
        self.silent = True
        self.forget()

    def forget(self) -> None:
        super().forget()
        self._after_gain = set(self.model.registers)  # a write that failed may have landed

    def _power_wire(self) -> OutputPin:
        return self.context.backend.en(self.setup)

    def _woke(self) -> None:
        self.take(self.read_all())
        if not self.setup.profile.is_readable:
            super()._woke()

    def transfer(self, register: int, value: int, *, forced: bool, for_flash: bool) -> None:
        profile, look = self.setup.profile, self._look_before(register)
        reads_back = profile.is_readable and register not in self._applying
        # A write that the chip must be left alone after is read back once that wait is over.
        old = self.model.registers.get(register)
        waits = bool(profile.setup and wait_after_s(profile, register, value, old))
        asked = self.now()
        done = self._run([*look, (register, value), *[(register, None)] * (reads_back > waits)])
        found = self._next(done)[2] if look else None
        t, took, _ = self._next(done)
        # An adapter that makes these in one transfer can only estimate `t`.
        sent, within = Sent(t, took, None, found), Moment(asked, self.now())
        self.log_write(sent, register, value, forced=forced, for_flash=for_flash, within=within)
        if reads_back:
            began, took, read = self._next(self._run([(register, None)]) if waits else done)
            self.compare(RegisterReading(began, took, register, read), value)
        elif self.silent and not profile.is_readable:
            self.silent = False
            self.note(RECOVERED, "answers again")
        self._took_s.append(self.now() - t)

    def _look_before(self, register: int) -> list[tuple[int, None]]:
        """The read that must come before a write of this register, if one must."""
        if not self._may_change or self.model.registers.get(register) is None:
            return []
        is_stale = self.now() - self._read_at.get(register, -inf) > LOOK_AFTER_S
        return [(register, None)] * is_stale

    def _light(self, register: int, value: int, outputs: int) -> None:
        if not self.setup.profile.is_readable:
            super()._light(register, value, outputs)
            return
        self._check_setup()
        if self.setup.profile.on_after_reset & outputs == outputs:
            self._send(register, value)  # whose next level or the poll looks at the setup again
            return
        self._switch_on(register, value, outputs)
        self._check_setup()

    def _check_setup(self) -> None:
        """Look at one register of the setup, and if it is lost, send it and the lights again."""
        for register in self._setup_registers[:1]:
            self.prepare()
            profile, believed, read = self.setup.profile, self.model.copy(), self._read(register)
            if not (read.value ^ (believed.registers[register] or 0)) & profile.used_bits[register]:
                return
            self.take(self.read_all())
            self.report_reset()
            for write in backlight_plan(profile, believed.known(), believed.enables or 0):
                self._send(*write)

    def _switch_on(self, register: int, enables: int, outputs: int) -> None:
        """Write the enables of a chip that may have reset unseen, in one transfer."""
        first = resent_before(self.setup, self.model, outputs, self._after_gain)
        witnesses = [each for each, _ in first if each in self.model.registers]
        gain, resets = self._gain_register, self.setup.profile.reset_values
        if gain is not None and (self.model.registers[gain] or 0) < resets[gain]:
            witnesses = [gain]  # whose power-on value would make the light brighter than asked
        look = self._look_before(register)
        self.context.finish_flash_within((len(first) + len(witnesses) + 1) * self.write_s)
        looks = [(each, None) for each in witnesses]
        accesses = [*(looks if first else ()), *first, (register, enables), *looks]
        done = self._run([*look, *accesses, (register, None)])
        found, expected = self._next(done)[2] if look else None, self.model.registers[register]
        was_reset, lost = False, list[tuple[int, int]]()
        for each, value in accesses:
            t, took, read = self._next(done)
            if value is not None:
                self.log_write(Sent(t, took), each, value, for_flash=False)
                lost = [write for write in lost if write[0] != each]
            elif (believed := self.model.registers[each]) not in (read, None):
                was_reset, lost = True, [*lost, (each, believed or 0)]
        began, took, read = self._next(done)
        for write in lost:
            self.write(*write)
        if was_reset:
            self.report_reset()
        else:
            self.report_if_changed(register, expected, found)
        self.compare(RegisterReading(began, took, register, read), enables)

    def log_write(
        self,
        sent: Sent,
        register: int,
        value: int,
        *,
        forced: bool = False,
        for_flash: bool = True,
        within: Moment | None = None,
    ) -> None:
        """Log a write made here or by the back end's flash timer, and apply it to the model."""
        name, address = self.setup.name, self.address
        t, took = sent.t, sent.took
        self.written_at = within or Moment(t, t + took)
        if sent.found is not None:
            self.report_if_changed(register, self.model.registers[register], sent.found)
        if register == self._gain_register:
            self._after_gain.clear()
        self._after_gain.add(register)
        if register in self._setup_registers:  # waking may clear the levels, which are sent next
            self._read_at |= dict.fromkeys(self.setup.profile.light_registers, t)
        self._landed(Write(t, name, register, value, "", took, None, address, forced, for_flash))

    def read_back(self, register: int, value: int) -> None:
        # `prepare` left time for this read too. Ending a flash before it would change the value.
        self.compare(self._read(register), value)

    def compare(self, reading: RegisterReading, value: int) -> None:
        """Log the read-back of a write, and raise HardwareError if it differs from `value`."""
        name, register = self.setup.name, reading.register
        self.take([reading], value)
        if (reading.value ^ value) & self.setup.profile.used_bits.get(register, 0):
            wrote = f"{hex_byte(value)} ({value_meaning(self.model, register, value)})"
            read = f"{hex_byte(reading.value)} ({register_meaning(self.model, register)})"
            raise HardwareError(
                f"{name} {hex_byte(register)}: written {wrote}, read {read}",
                "Check the bus wiring, and that this is the right part.",
            )

    def _read(self, register: int) -> RegisterReading:
        t, took, value = self._next(self._run([(register, None)]))
        return RegisterReading(t, took, register, value)

    def _next(self, done: Iterator[T]) -> T:
        try:
            return next(done)
        except HardwareError as error:
            raise self.failed(error) from None

    def _run(
        self, accesses: Sequence[tuple[int, int | None]]
    ) -> Iterator[tuple[float, float, int]]:
        if (bus := self.context.backend.i2c) is None:
            raise self.failed(NoAnswer(self.address))
        return bus.run(self.context.clock, self.address, accesses)

    def on_bus(self, transfer: Callable[[], T]) -> T:
        """Make a transfer that the back end times, and treat its failure as one of this port's."""
        try:
            if self.context.backend.i2c is None:
                raise NoAnswer(self.address)
            return transfer()
        except HardwareError as error:
            raise self.failed(error) from None

    def failed(self, error: HardwareError) -> HardwareError:
        """Forget the chip's state after a failed transfer, and return the error to raise."""
        if not self.silent:
            self.silent = True
            if isinstance(error, NoAnswer):
                self.context.emit(I2c(self.now(), self.address, False, False, ()))
            self.forget()
        if isinstance(error, NoAnswer):
            cause = f"{self.setup.name} does not answer at {address_text(self.address)}"
            return HardwareError(cause, error.remedy)
        return error
