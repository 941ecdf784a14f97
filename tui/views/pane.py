"""One chip as a pane, or as one line."""

from dataclasses import dataclass

from ...drivers.chips.outputs import ldo_volts, led_total_ma
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.units import kilohertz, milliamps, reading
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
    bar,
    box,
    fit,
    pad,
    width_of,
)

_LONGEST_LABEL = 10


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
        notes = [[(f" {text}", style)] for text, style in self._alerts()]
        room = height - 2 - len(body)
        if len(notes) > room > 0:
            # The last line takes as much of the rest as fits.
            notes[room - 1] = [span for note in notes[room - 1 :] for span in note]
        notes = notes[: max(0, room)]
        body += [Row()] * (room - len(notes)) + notes
        foot = power_line(self.chip, self.chip.outputs(self.now))
        return box(
            self._title(), body, width, height, chosen=self.chosen, corner=self._source(), foot=foot
        )

    def summary(self, width: int) -> Row:
        chip, profile = self.chip, self.chip.setup.profile
        outputs = chip.outputs(self.now)
        lamps = [self._lamp(outputs[name]) for name in profile.backlight.outputs]
        total = led_total_ma(chip.model, outputs)
        fading = any(bank_rows.progress(chip, bank, self.now) for bank in profile.backlight.banks)
        parts = [
            "unknown" if total is None else f"{'~' * fading}{milliamps(total)}" if total else "dark"
        ]
        parts += ["fading"] * fading + ["shut down"] * (not chip.model.awake)
        others = profile.output_names[len(lamps) :]
        parts += (f"{name} {reading(name, outputs[name])}" for name in others if outputs[name])
        left: Row = [
            (f"{'▸' if self.chosen else ' '}{self.number} {pad(chip.setup.name, 7)} ", STRONG)
        ]
        left += [*fit(lamps, 9), (" · ".join(parts), PLAIN if total else DIM)]
        return fit([*left, *((f"  {text}", style) for text, style in self._alerts()[:1])], width)

    def _alerts(self) -> list[tuple[str, str]]:
        return list(alerts(self.chip, self.now, self.keys if self.live else None))

    def _lamp(self, ma: float | None) -> tuple[str, str]:
        return ("?", ALARM) if ma is None else ("●", LIT) if ma else ("○", DIM)

    def _title(self) -> Row:
        setup, bus = self.chip.setup, self.chip.setup.profile.i2c
        part = [setup.profile.part.upper()] * (setup.name != setup.profile.part)
        wire = f"I2C {bus.address:#x}" if bus else "SemPulse"
        about = " · ".join(["", *part, wire, self.chip.presence])
        return [(f"{self.number} {setup.name}", ACCENT if self.chosen else STRONG), (about, DIM)]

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
                return [named("FL", pulse + self._label("FL")), [(" timer  ", PLAIN), *timer]]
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

    def _label(self, output: str) -> Row:
        label = self.chip.setup.config.labels.get(output)
        return [(f" · {printable(label)}", DIM)] if label else []

    def _picked(self, value: str, selected: bool) -> Row:
        if not selected or self.choices.picked is None:
            return []
        return [(f" → {value}? {self.keys.shown('enter')} sends", PICKED)]

    def _ldo(self, name: str, bar_width: int, selected: bool) -> Row:
        ldo = next(ldo for ldo in self.chip.setup.profile.ldos if ldo.name == name)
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
            lamp = (
                self._lamp(on) if on != 0 or self.chip.setup.wired_mask >> bit & 1 else ("×", DIM)
            )
            letter = letters.get(bit + 1, "?") if backlight.layout else " "
            style = CURSOR if selected and bit == self.choices.output else PLAIN
            row += [(name, style), (" ", PLAIN), lamp, (f"{letter} ", DIM)]
        if backlight.layout:
            code = model.field(backlight.layout)
            row.append((f"  banks {'?' if code is None else code}", PLAIN))
        return row
