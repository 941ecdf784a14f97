"""One chip as a pane, or as one line."""

from dataclasses import dataclass

from ...drivers.chips.outputs import ldo_volts
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.units import kilohertz, reading
from ...profiles.text import printable
from ..choices import Choices, Item
from ..keys import Keymap
from . import bank_rows, flash_rows
from .alerts import alerts, power_line
from .text import (
    ACCENT,
    ALARM,
    CURSOR,
    DIM,
    LIT,
    PICKED,
    PLAIN,
    STRONG,
    Row,
    Span,
    bar,
    box,
    fit,
    packed,
    width_of,
)

_LONGEST_LABEL = 10


def lamp(chip: ChipSnapshot, bit: int, lit: float | None) -> Span:
    if lit is None or lit:
        return ("●", LIT) if lit else ("?", ALARM)
    return "○" if chip.setup.wired_mask >> bit & 1 else "×", DIM


@dataclass(frozen=True)
class Pane:
    chip: ChipSnapshot
    number: int
    now: float
    choices: Choices
    keys: Keymap
    chosen: bool
    live: bool

    def rows(self, width: int, height: int) -> list[Row]:
        body: list[Row] = []
        for item in self.choices.items:
            body += self._item_rows(item, 14 if width < 72 else min(32, width - 56))
        room = max(0, height - 2 - len(body))
        notes = packed(self.alerts(), width - 2, room)
        body += [Row()] * (room - len(notes)) + notes
        source, foot = self._source(), power_line(self.chip, self.now)
        title = self._title(width - width_of(source) - 8)
        return box(title, body, width, height, chosen=self.chosen, corner=source, foot=foot)

    def alerts(self) -> list[Span]:
        return list(alerts(self.chip, self.now, self.keys if self.live else None))

    def _title(self, room: int) -> Row:
        """The name gives way, since its number stands for it."""
        setup, bus = self.chip.setup, self.chip.setup.profile.i2c
        part = [setup.profile.part.upper()] * (setup.name != setup.profile.part)
        wire = f"I2C {bus.address:#x}" if bus else "SemPulse"
        about = " · ".join(["", *part, wire, self.chip.presence])
        name = [(f"{self.number} {setup.name}", ACCENT if self.chosen else STRONG)]
        title = [*fit(name, min(width_of(name), max(10, room - len(about)))), (about, DIM)]
        return fit(title, min(room, width_of(title)))

    def _source(self) -> Row:
        """How the values in the pane are known."""
        model = self.chip.model
        if not model.awake:
            return [("shut down", STRONG)]
        if not model.known():
            return [("unknown", ALARM)]
        return [("read" if self.chip.read == model.known() else "sent", DIM)]

    def _item_rows(self, item: Item, bar_width: int) -> list[Row]:
        chip, profile, now = self.chip, self.chip.setup.profile, self.now
        selected = self.chosen and self.live and item == self.choices.item
        indent: Row = [(" " * 8, PLAIN)]

        def named(name: str, row: Row, width: int = 6) -> Row:
            mark = ("▸", ACCENT) if selected else (" ", PLAIN)
            return [mark, *fit([(name, ACCENT if selected else PLAIN)], width), (" ", PLAIN), *row]

        match item.kind:
            case "outputs":
                return [[("▸" if selected else " ", ACCENT), *self._outputs(selected)]]
            case "bank" if profile.gain:
                name = self._output_name(item.name)
                widest = max(width_of([(self._output_name(bank), PLAIN)]) for bank in profile.banks)
                width = max(6, min(_LONGEST_LABEL, widest))
                row = bank_rows.level_row(
                    chip, profile.banks[item.name], now, bar_width + 6 - width, brief=True
                )
                return [named(name, row, width)]
            case "bank":
                bank = profile.banks[item.name]
                rate_ms = self.choices.rate_ms(chip, bank) if self.live else None
                return [
                    named(item.name, bank_rows.level_row(chip, bank, now, bar_width, brief=False)),
                    indent + bank_rows.detail_row(chip, bank, now, bar_width, rate_ms),
                ]
            case "flash":
                choices, keys = (self.choices, self.keys) if self.live else (None, None)
                pulse = flash_rows.pulse_row(chip, now, bar_width, choices, self.keys)
                timer = flash_rows.timer_row(chip, now, bar_width, keys)
                return [named(self._name("FL"), pulse), [(" timer  ", PLAIN), *timer]]
            case "ldo":
                return [named(item.name, self._ldo(item.name, bar_width, selected))]
            case "gain":
                assert profile.gain is not None
                code = chip.model.field(profile.gain.field)
                step = "unknown" if code is None else f"{profile.gain.steps_ua[code]:g} µA a step"
                picked = self._picked(f"{self.choices.picked or 0:g} µA", selected)
                return [named("gain", [(step, PLAIN), *picked])]
            case "pump":
                assert profile.pump is not None and profile.pump.field is not None
                code = chip.model.field(profile.pump.field)
                return [
                    named(
                        "pump",
                        [("unknown" if code is None else kilohertz(profile.pump.khz[code]), PLAIN)],
                    )
                ]

    def _output_name(self, bank: str) -> str:
        output = self.chip.setup.profile.backlight.outputs[int(bank) - 1]
        label = self.chip.setup.config.labels.get(output)
        return f"{bank} {printable(label)}" if label else output

    def _name(self, output: str) -> str:
        return printable(self.chip.setup.config.labels.get(output, output))

    def _label(self, output: str) -> Row:
        label = self.chip.setup.config.labels.get(output)
        return [(f" · {printable(label)}", DIM)] if label else []

    def _picked(self, value: str, selected: bool) -> Row:
        if not selected or self.choices.picked is None:
            return []
        return [(f" → {value}? {self.keys.shown('enter')} sends", PICKED)]

    def _ldo(self, name: str, bar_width: int, selected: bool) -> Row:
        ldo = self.chip.setup.profile.ldos_by_name[name]
        v = ldo_volts(self.chip.model, ldo)
        gauge = (
            [("?" * bar_width, DIM)] if v is None else bar(v / max(ldo.volts), bar_width, "blue")
        )
        style = ALARM if v is None else STRONG if v else DIM
        picked = self._picked(reading(name, self.choices.picked), selected)
        return [*gauge, (f"  {reading(name, v)}", style), *(picked or self._label(name))]

    def _outputs(self, selected: bool) -> Row:
        """Each output: on, off or not wired, and the first letter of its bank."""
        model, backlight = self.chip.model, self.chip.setup.profile.backlight
        letters = {n: bank[0] for bank, members in (model.layout or {}).items() for n in members}
        row: Row = []
        for bit, name in enumerate(backlight.outputs):
            on = None if model.enables is None else model.enables >> bit & 1
            letter = letters.get(bit + 1, "?") if backlight.layout else " "
            style = CURSOR if selected and bit == self.choices.output else PLAIN
            row += [(name, style), (" ", PLAIN), lamp(self.chip, bit, on), (f"{letter} ", DIM)]
        if backlight.layout:
            code = model.field(backlight.layout)
            row.append((f"  banks {'?' if code is None else code}", PLAIN))
        return row
