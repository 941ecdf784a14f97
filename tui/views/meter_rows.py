"""A metered chip's row in its pane: the last reading, beside what the datasheet allows."""

from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.events import Measurement
from ...drivers.text.units import metered_ma, span_ma
from .text import ALARM, DIM, GOOD, PLAIN, STRONG, Row, width_of


def current_reading(chip: ChipSnapshot) -> Measurement | None:
    """The last reading, unless something was written after it."""
    if not chip.measured:
        return None
    last = chip.measured[-1]
    for sample in reversed(chip.history):
        if sample.t <= last.t:
            break
        if sample.written and not last.fault:
            return None
    return last


def meter_value(reading: Measurement) -> str:
    return "OVERLOAD" if reading.ma is None else metered_ma(reading.ma, reading.error_ma)


def meter_row(chip: ChipSnapshot, width: int) -> Row:
    if not chip.measured:
        return [(" meter  ", PLAIN), ("no reading yet", DIM)]
    last = chip.measured[-1]
    if last.fault:
        return [(" meter  ", PLAIN), (f"! no reading: {last.fault}", ALARM)]
    value = meter_value(last)
    if current_reading(chip) is None:
        row: Row = [(f"was {value} before the last write", DIM)]
    elif last.changing and not last.outside:
        row = [(value, ALARM if last.overload else PLAIN), (", changing", DIM)]
    elif last.least_ma is None or last.most_ma is None:
        why = "" if last.expected_ma is None else " · the chip's accuracy is not known"
        row = [(value, ALARM if last.overload else STRONG), (why, DIM)]
    elif last.outside:
        row = [(f"{value} ≠ expected {span_ma(last.least_ma, last.most_ma)}", ALARM)]
    else:
        mark = ("", PLAIN) if last.overload else (" ✓", GOOD)
        expected = f" expected {span_ma(last.least_ma, last.most_ma)}"
        row = [(value, ALARM if last.overload else STRONG), mark, (expected, DIM)]
    row = [(" meter  ", PLAIN), *row]
    for words, applies in (
        ("at the supply", last.measures == "supply"),
        ("SIMULATED", last.simulated),
    ):
        if applies and width_of(row) + len(words) + 3 <= width:
            row.append((f" · {words}", DIM))
    return row
