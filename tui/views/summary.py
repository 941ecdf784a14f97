"""One line for each chip that has no room for a pane. Like a pane, it shows the host's model."""

from collections.abc import Sequence

from ...drivers.chips.outputs import backlights, outputs_at
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.text.units import milliamps, shown_name, volts
from .bank_rows import progress
from .flash_rows import burst_words
from .lamps import lamps_of, small_lamp
from .meter_rows import current_reading, meter_value
from .pane import PaneView
from .pattern_words import pattern_words
from .text import ALARM, DIM, MOVING, PLAIN, STRONG, Row, fit, width_of

_LONGEST_NAME = 12


def summary_rows(
    panes: Sequence[PaneView], width: int, height: int, longest_name: int
) -> list[Row]:
    """A line for each chip. If they do not all fit, the last has a few words on all the rest."""
    whole = len(panes) if len(panes) <= height else max(0, height - 1)
    rows = [_line(pane, min(_LONGEST_NAME, longest_name)) for pane in panes[:whole]]
    if rest := panes[whole:]:
        named = [span for pane in rest for span in _brief(pane, f" {pane.chip.setup.name}")]
        bare = [span for pane in rest for span in _brief(pane, "")]
        rows.append(named if width_of(named) <= width else bare)
    return [fit(row, width) for row in rows[:height]]


def _backlight(chip: ChipSnapshot, now: float, *, brief: bool = False) -> tuple[str, str]:
    currents = list(backlights(chip.model, now).values())
    if None in currents:
        return "unknown", ALARM
    total = milliamps(sum(filter(None, currents)))
    if playing := list(chip.activity.patterns.values()):
        return playing[0].shape if brief else f"{total:<8}", PLAIN
    if chip.activity.tests:
        return "testing" if brief else f"{total:<8}", PLAIN
    if any(progress(chip, bank, now) for bank in chip.setup.profile.backlight.banks):
        return f"~{total}" if brief else f"~{total} in all, fading", PLAIN
    if any(currents):
        return total if brief else f"{total} in all", PLAIN
    return "dark" if chip.model.awake else "shut down", DIM


def _flash(chip: ChipSnapshot, now: float) -> Row:
    flash, activity = chip.setup.profile.flash, chip.activity
    if activity.armed:
        ma, left_s = chip.model.flash_ma() or 0, max(0.0, activity.armed[1] - now)
        return [(f" · ARMED {milliamps(ma)}, {left_s:.0f} s left", ALARM)]
    if activity.pulse and activity.burst:
        return [(f" · BURST {burst_words(chip, now)}", ALARM)]
    if not (flash and (ma := outputs_at(chip.model, now)[flash.output])):
        return []
    timer = "" if chip.model.field(flash.timer) else ", timer OFF"
    return [(f" · {'FLASH' if chip.activity.pulse else 'SPOT'} {milliamps(ma)}{timer}", ALARM)]


def _patterns(chip: ChipSnapshot, now: float) -> Row:
    playing = {each.bank: each for each in chip.activity.patterns.values()}
    return [
        (f" · {shown_name(chip.setup, target)} {pattern_words(each, now)}", MOVING)
        for target, each in playing.items()
    ]


def _meter_alarm(chip: ChipSnapshot) -> Row:
    last = current_reading(chip)
    return [(f"  ≠ meter {meter_value(last)}", ALARM)] if last and last.outside else []


def _line(pane: PaneView, name_width: int) -> Row:
    chip, outputs = pane.chip, outputs_at(pane.chip.model, pane.now)
    row: Row = [(f" {pane.number} ", STRONG), *fit([(chip.setup.name, STRONG)], name_width)]
    each = lamps_of(chip, pane.now)
    lamps = [small_lamp(lamp, glow=pane.glow) for lamp in each if not lamp.words]
    row += [
        ("  ", PLAIN),
        *fit(lamps, max(9, len(lamps) + 1)),
        _backlight(chip, pane.now),
        *_flash(chip, pane.now),
    ]
    row += _meter_alarm(chip)
    row += ((f"  {text}", style) for text, style in pane.alerts()[:1])
    row += _patterns(chip, pane.now)
    for mix in (lamp for lamp in each if lamp.words and lamp.ma):
        lamp = small_lamp(mix, glow=pane.glow)
        row += [(f" · {mix.label} ", PLAIN), lamp, (f" {mix.words}", PLAIN)]
    rails = chip.setup.profile.ldos_by_name
    return row + [(f" · {name} {volts(v)}", PLAIN) for name in rails if (v := outputs[name])]


def _brief(pane: PaneView, name: str) -> Row:
    text, style = _backlight(pane.chip, pane.now, brief=True)
    alarmed = _meter_alarm(pane.chip) or any(role == ALARM for _, role in pane.alerts())
    alarm = [("!", ALARM)] if alarmed else []
    head = (f" {pane.number}{name}:", STRONG)
    return [head, (text, style), *alarm, *_flash(pane.chip, pane.now)]
