"""One I2C chip in a capture: its transfers as register accesses, and the rules they break."""

from collections.abc import Iterator

from ...profiles.bench import ChipSetup
from ..chips.meaning import register_meaning
from ..chips.model import Model, flash_setting
from ..chips.witness import witness_write
from ..events import Event, Note, Pin, Problem, Read, Unknown, Write
from ..units import hex_byte
from ..wire.i2c import Transfer
from ..wire.timing import Fault, Margins
from .capture import Capture


class BusTrack:
    def __init__(self, setup: ChipSetup, capture: Capture) -> None:
        assert setup.profile.i2c is not None
        self.setup = setup
        self.address = setup.profile.i2c.address
        self.model = Model(setup.profile, flen=not setup.config.flen)
        self.margins = Margins(capture.error_s * 1e6 + 1e-4)
        self.seen = False
        self._capture = capture
        self._pointer: int | None = None
        self._flash_began: float | None = None
        self._woke: float | None = None
        self._remarked: set[str] = set()  # what is said only once

    def pin(self, t: float, role: str, high: bool) -> Iterator[Event]:
        if role == "flen":
            self.model.set_flen(t, high)
            yield Pin(t, self.setup.name, "flen", high)
        else:
            self._woke = t if high else None
            self.model.set_awake(high)
            yield Pin(t, self.setup.name, "en", high)
        yield from self._time_flash(t)

    def transfer(self, transfer: Transfer) -> Iterator[Event]:
        name, t, took = self.setup.name, transfer.start, transfer.end - transfer.start
        if self._capture.timed:
            yield from self._check_timing(transfer)
        if transfer.read:
            if transfer.data and self._pointer is not None:
                register, value = self._pointer, transfer.data[0]
                self.model.observe(transfer.end, register, value)
                meaning = register_meaning(self.model, register)
                yield Read(t, name, register, value, meaning, took, self.address)
        elif transfer.acks[:1] == [True]:
            self._pointer = register = transfer.data[0]
            if transfer.acks[1:2] == [True]:
                write = Write(t, name, register, transfer.data[1], "", took, None, self.address)
                write, consequences = witness_write(self.model, write)
                yield write
                yield from (
                    e for e in consequences if self._capture.timed or "mid-fade" not in str(e)
                )
            elif transfer.acks[1:2]:
                yield Problem(t, f"the value for {hex_byte(register)} was not acknowledged", name)
            if len(transfer.data) > 2:
                cause = f"{len(transfer.data) - 1} values in one write to {hex_byte(register)}"
                yield Problem(t, f"{cause}: the chip has no auto-increment", name)
                self.model.forget()
                yield Unknown(transfer.end, name)
        yield from self._time_flash(transfer.end)

    def finish(self, end: float) -> Iterator[Event]:
        if self._flash_began is not None:
            yield from self._flash_ended(end, "and is still on when the capture ends")
            yield Note(end, "the capture ends with a flash current on", self.setup.name)

    def _check_timing(self, transfer: Transfer) -> Iterator[Event]:
        """No problem, since the acknowledge shows that the transfer worked."""
        bus, never = self.setup.profile.i2c, float("inf")
        assert bus is not None
        widths = [
            ("SCL low", transfer.low_s, bus.min_low_us),
            ("SCL high", transfer.high_s, bus.min_high_us),
            ("SCL period", transfer.period_s, round(1000 / bus.max_khz, 3)),
        ]
        if self._woke is not None:
            widths.append(("start-up", transfer.start - self._woke, self.setup.profile.ready_us))
            self._woke = None
        for parameter, seconds, least_us in widths:
            holds = seconds == never or self.margins.holds(
                parameter, seconds * 1e6, least_us, never
            )
            if not holds and parameter not in self._remarked:
                self._remarked.add(parameter)
                fault = Fault(transfer.start, parameter, seconds * 1e6, least_us, never)
                message = f"warning: {fault}; the chip acknowledged all the same"
                yield Note(fault.t, message, self.setup.name)

    def _time_flash(self, t: float) -> Iterator[Event]:
        profile, since = self.setup.profile, self.model.flash_since
        if profile.flash_register is None or not self._capture.timed:
            return
        value = self.model.registers[profile.flash_register]
        if since is not None and not (self.setup.config.flen or "FLEN" in self._remarked):
            self._remarked.add("FLEN")
            yield Note(
                t, "FLEN is not in the capture, so it is taken as tied high", self.setup.name
            )
        if since is not None and value is not None and flash_setting(profile, value).is_flash:
            if self._flash_began is None and not self.model.tripped(t):
                self._flash_began = t
        elif self._flash_began is not None:
            yield from self._flash_ended(t, "")

    def _flash_ended(self, t: float, remark: str) -> Iterator[Event]:
        flash, began, self._flash_began = self.setup.profile.flash, self._flash_began, None
        assert flash is not None and began is not None
        ms = (t - began) * 1000
        if ms > flash.max_ms + self._capture.error_s * 1000 + 1e-6:
            cause = f"flash current was selected for {ms:.6g} ms {remark}".strip()
            message = f"{cause} (limit: at most {flash.max_ms:g} ms)"
            yield Problem(began + flash.max_ms / 1000, message, self.setup.name)
