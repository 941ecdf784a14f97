"""The register inspector: every field with its meaning, sent beside read."""

from collections.abc import Callable

from ...drivers.chips.meaning import field_meaning
from ...drivers.units import hex_byte
from ...profiles.chip import Slot
from ..feeds import LiveFeed
from ..views.text import ACCENT, ALARM, DIM, PICKED, PLAIN, STRONG, Row, box, window
from .entry import CommandLine
from .mode import Hints, Mode, Stack


class Inspector(Mode):
    scope = "inspector"

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._chip = self.desk.chosen
        self._row = 0
        self._picked: int | None = None

    def actions(self) -> dict[str, Callable[[], None]]:
        self._follow_choice()
        return {
            "up": lambda: self._move(-1),
            "down": lambda: self._move(1),
            "more": lambda: self._pick(1),
            "less": lambda: self._pick(-1),
            "enter": self._send,
            "resend": lambda: self.desk.press("resend", "resend"),
        }

    def hints(self) -> Hints:
        editing = [
            self.hint("pick", "more", "less"),
            self.hint("type" if self._picked is None else "send", "enter"),
        ]
        live = isinstance(self.desk.feed, LiveFeed)
        return [self.hint("field", "up", "down"), *editing * live, self.hint("close", "inspect")]

    def leave(self) -> None:
        chip = self.desk.snapshot.chips[self._chip]
        self.desk.inspected[chip.setup.name] = dict(chip.model.registers)

    def sheet(self, width: int, height: int) -> list[Row]:
        self._follow_choice()
        chip, slots = self.desk.chip, self._slots()
        self.desk.choices(chip)
        second = "read" if chip.setup.profile.i2c else "chip" if chip.simulated else "read"
        body: list[Row] = [[(f"  reg  {'field':<11}bits  sent  {second}  meaning", DIM)]]
        body += (
            self._field_row(slots[n], n == self._row)
            for n in window(len(slots), self._row, height - 3)
        )
        title = [(f"{chip.setup.name} registers", ACCENT)]
        wire = "" if chip.setup.profile.i2c else " · SemPulse cannot be read"
        foot = [(f"* changed since last looked at · ≠ differs{wire}", DIM)]
        return box(title, body, width, height, chosen=True, foot=foot)

    def _slots(self) -> list[Slot]:
        return list(self.desk.chip.setup.profile.slots.values())

    def _follow_choice(self) -> None:
        if self._chip != self.desk.chosen:
            self.leave()
            self._chip, self._row, self._picked = self.desk.chosen, 0, None

    def _field_row(self, slot: Slot, selected: bool) -> Row:
        chip = self.desk.chip
        model, register = chip.model, slot.register
        other = (
            chip.simulated.model.known()
            if chip.simulated and chip.setup.profile.sempulse
            else chip.read
        )
        before = self.desk.inspected[chip.setup.name][register]
        sent, read, was = (
            None if value is None else slot.get(value)
            for value in (chip.sent.get(register), other.get(register), before)
        )
        changed, differs = was != model.field(slot.name), None not in (sent, read) and sent != read
        high = slot.mask.bit_length() - 1
        bits = f"{high}:{slot.shift}" if high > slot.shift else str(high)
        row: Row = [
            ("▸" if selected else " ", ACCENT),
            ("*" if changed else " ", PICKED),
            (f"{hex_byte(register)}  {slot.name:<11}", ACCENT if selected else PLAIN),
            (f"{bits:<6}", DIM),
            (
                f"{_code(sent):<4}{'≠' if differs else ' '} {_code(read):<6}",
                ALARM if differs else STRONG,
            ),
            (field_meaning(model, slot.name), PLAIN),
        ]
        if selected and self._picked is not None:
            trial = model.copy()
            trial.registers[register] = self._value(slot, self._picked)
            return [
                *row[:-1],
                (f"→ {_code(self._picked)} {field_meaning(trial, slot.name)}?", PICKED),
            ]
        return [*row, (f"  (was {_code(was)})" if changed and was is not None else "", DIM)]

    def _value(self, slot: Slot, code: int) -> int:
        model = self.desk.chip.model
        kept = (model.registers[slot.register] or 0) & model.profile.used_bits[slot.register]
        return slot.put(kept, code)

    def _move(self, rows: int) -> None:
        self._row, self._picked = (self._row + rows) % len(self._slots()), None

    def _pick(self, step: int) -> None:
        slot = self._slots()[self._row]
        code = self.desk.chip.model.field(slot.name) if self._picked is None else self._picked
        if code is None:
            self.desk.say(f"{slot.name} is unknown, so write its whole register.")
        else:
            self._picked = max(0, min(slot.codes - 1, code + step))

    def _send(self) -> None:
        slot, picked, self._picked = self._slots()[self._row], self._picked, None
        write = f"write 0x{slot.register:02X}"
        if picked is None or self.desk.chip.model.field(slot.name) is None:
            self.stack.push(CommandLine(self.stack, f"{self.desk.chip.setup.name} {write} "))
        else:
            self.desk.press(f"{write} 0x{self._value(slot, picked):02X}", slot.name)


def _code(code: int | None) -> str:
    return "-" if code is None else hex_byte(code)
