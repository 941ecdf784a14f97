"""Each output as a lamp, under its label and above a bracket that names its bank."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from ...drivers.chips.outputs import backlights
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.text import printable
from ...drivers.units import reading
from .text import (
    ALARM,
    CURSOR,
    DIM,
    HOT,
    LIT,
    PLAIN,
    STRONG,
    Glow,
    Row,
    Span,
    centred,
    column,
    fit,
    width_of,
)

AFTERGLOW_S = 0.15  # longer than a frame, so that the shortest flash is seen
_LEVELS = 20  # more would only cost bytes on the link
_SHADES = "░▒▓█"
# For a small lamp and a large one: the ends of its middle, bottom and top rows.
_ROUND_CORNERS = ((("", ""), ("▜", "▛"), ("▟", "▙")), (("", ""), ("▝▜", "▛▘"), ("▗▟", "▙▖")))


class Lamp(NamedTuple):
    name: str
    label: str
    ma: float | None
    brightness: float
    enabled: bool | None
    wired: bool = True
    flash: bool = False


def brightness(ma: float, full_ma: float) -> float:
    """How bright a current looks, from 0 to 1. Any current at all gives more than 0."""
    share = min(1.0, ma / full_ma)
    # CIE lightness: the eye sees 18% of the light as half as bright.
    lightness = 1.16 * share ** (1 / 3) - 0.16 if share > 0.008856 else 9.033 * share
    return max(round(lightness * _LEVELS), ma > 0) / _LEVELS


def lamps_of(chip: ChipSnapshot, now: float) -> list[Lamp]:
    setup, outputs, enables = chip.setup, chip.known_outputs(now), chip.model.enables
    backlight, labels = setup.profile.backlight, setup.config.labels
    lamps = [
        Lamp(
            name,
            printable(labels.get(name, name)),
            outputs[name],
            brightness(outputs[name] or 0, backlight.max_ma),
            None if enables is None else bool(enables >> bit & 1),
            bool(setup.wired_mask >> bit & 1),
        )
        for bit, name in enumerate(backlight.outputs)
    ]
    if flash := setup.profile.flash:
        name, ma = flash.output, outputs[flash.output]
        seen = brightness(max(ma or 0, _recent_flash_ma(chip, now)), max(flash.flash_ma))
        label, on = printable(labels.get(name, name)), None if ma is None else bool(ma)
        lamps.append(Lamp(name, label, ma, seen, on, bool(setup.max_flash_ma), flash=True))
    return lamps


def _recent_flash_ma(chip: ChipSnapshot, now: float) -> float:
    """The strongest flash current that a write has ended within the last `AFTERGLOW_S`."""
    peak = 0.0
    for index in range(len(chip.history) - 1, 0, -1):
        if chip.history[index].t <= now - AFTERGLOW_S:
            break
        peak = max(peak, chip.history[index - 1].currents_ma[-1] or 0.0)
    return peak


def label_row(lamps: Sequence[Lamp], slot: int, cursor: int | None = None) -> Row:
    row: Row = []
    for index, lamp in enumerate(lamps):
        mark = "?" if lamp.enabled is None else "●" if lamp.enabled else "○" if lamp.wired else "×"
        style = CURSOR if index == cursor else STRONG if lamp.enabled else DIM
        label: Row = [(lamp.label, style)]
        gap = " " if width_of(label) <= slot - 3 else ""
        head = (mark + gap, ALARM if lamp.enabled is None else LIT if lamp.enabled else DIM)
        row += centred([head, *fit(label, min(slot - 2, width_of(label)))], slot)
    return row


def figure_row(lamps: Sequence[Lamp], slot: int) -> Row:
    row: Row = []
    for lamp in lamps:
        text = reading(lamp.name, lamp.ma) if lamp.wired or lamp.ma else "no LED"
        if len(text) >= slot:
            text = "?" if lamp.ma is None else f"{lamp.ma:.3g}mA".removeprefix("0")
        row += centred([(text, ALARM if lamp.ma is None else PLAIN if lamp.ma else DIM)], slot)
    return row


def lamp_rows(
    lamps: Sequence[Lamp], slot: int, width: int, height: int, *, glow: bool
) -> list[Row]:
    """The lamps side by side: colours on a dark board with `glow`, and plain shades without."""
    size = max(2, min(2 * height, slot - 2))
    flash = max((lamp.brightness for lamp in lamps if lamp.flash), default=0.0)
    board = Glow(behind=flash / 2 or None, flash=True)
    gap = board if glow else PLAIN
    rows: list[Row] = []
    for y in range(height):
        edge = 0 if 0 < y < height - 1 else 1 if y else -1
        row: Row = [(" " * ((width - slot * len(lamps)) // 2), gap)]
        for lamp in lamps:
            cells = _glowing(lamp, size, edge, board) if glow else _shaded(lamp, size, edge)
            spare = slot - width_of(cells)
            row += [(" " * (spare // 2), gap), *cells, (" " * (spare - spare // 2), gap)]
        rows.append([*row, (" " * (width - width_of(row)), gap)])
    return rows


def _glowing(lamp: Lamp, size: int, edge: int, board: Glow) -> Row:
    if lamp.ma is None or not (lamp.wired or lamp.brightness):
        return [("?" * size if lamp.ma is None else "×".center(size), board)]
    left, right = _ROUND_CORNERS[size > 4][edge]
    shape = f" {left}{'█' * (size - len(left + right))}{right} "
    behind = lamp.brightness or board.behind
    return [(shape, Glow(lamp.brightness, behind, lamp.flash or not lamp.brightness))]


def _shaded(lamp: Lamp, size: int, edge: int) -> Row:
    if lamp.ma is None:
        return [("?" * size, DIM)]
    if lamp.brightness:
        shade = _SHADES[round(lamp.brightness * (len(_SHADES) - 1))]
        return [(shade * size, HOT if lamp.flash else LIT)]
    if not lamp.wired:
        return [("×".center(size), DIM)]
    left, middle, right = ("│ │", "╰─╯", "╭─╮")[edge]
    return [(left + middle * (size - 2) + right, DIM)]


def small_lamp(lamp: Lamp, *, glow: bool = False) -> Span:
    """A lamp in one cell. Without `glow` it is a bar, too low to touch the line above."""
    if lamp.ma is None:
        return "?", Glow() if glow else ALARM
    if not (lamp.wired or lamp.brightness):
        return "×", Glow() if glow else DIM
    if glow:
        return "●" if lamp.brightness else "○", Glow(lamp.brightness or None, None, lamp.flash)
    if lamp.brightness:
        return column(0.75 * lamp.brightness), HOT if lamp.flash else LIT
    return "○", DIM


def bracket_row(layout: dict[str, tuple[int, ...]], count: int, slot: int, style: str) -> Row:
    """The brackets that name the banks: one under each run of a bank's neighbouring outputs."""
    bank_of = {n: bank for bank, members in layout.items() for n in members}
    row: Row = []
    for bank, members in groupby(range(1, count + 1), lambda n: bank_of.get(n, "")):
        width = slot * len(list(members))
        name = f" {bank} " if len(bank) + 6 <= width else bank
        inner = name.center(max(0, width - 4), "─")
        row += centred([(f"└{inner}┘" if len(inner) + 2 <= width else bank, style)], width)
    return row


def layout_heading(chip: ChipSnapshot, now: float, slot: int) -> Row:
    return label_row([lamp for lamp in lamps_of(chip, now) if not lamp.flash], slot)


def layout_preview(chip: ChipSnapshot, code: int, slot: int, style: str) -> tuple[Row, Row]:
    """The currents that the outputs would settle at in this layout, and its brackets."""
    backlight, model = chip.setup.profile.backlight, chip.model.copy()
    field = model.profile.slots[backlight.layout or ""]
    model.registers[field.register] = field.put(model.registers[field.register] or 0, code)
    row: Row = []
    for bit, (name, ma) in enumerate(backlights(model).items()):
        level = brightness(ma or 0, backlight.max_ma)
        lamp = Lamp(name, name, ma, level, None, bool(chip.setup.wired_mask >> bit & 1))
        cell, role = small_lamp(lamp)
        row += centred([(cell * (4 if level else 1), role)], slot)
    return row, bracket_row(backlight.layouts[code], len(backlight.outputs), slot, style)
