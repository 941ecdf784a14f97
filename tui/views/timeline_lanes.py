"""The timeline's lanes: each column from its least to its most, and the edges on the wires."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...drivers.account.describe import transfers
from ...drivers.chips.lanes import TOTAL, UNKNOWN, Stretch, lane_names, lane_values
from ...drivers.chips.outputs import outputs_at
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.events import Event, Spoiled, Write, chip_of
from ...drivers.text.units import milliamps, quantity, shown_name, volts
from ...drivers.wire import i2c, sempulse
from ..state.overview import Window
from ..state.targets import wired_outputs
from .lamps import ink
from .meter_rows import current_reading
from .text import ALARM, DIM, GOOD, HOT, MOVING, PLAIN, RAIL, Glow, Span, column

Range = tuple[float, float] | None  # the least and the most. None where there is nothing to show
# By a wire's level before a column and after it: its cell in two rows, and in one.
_WIRE_CELLS: dict[Range, tuple[str, str]] = {
    (1, 1): ("─ ", "─"),
    (0, 0): (" ─", "_"),
    (1, 0): ("┐└", "│"),
    (0, 1): ("┌┘", "│"),
}
Edges = list[tuple[float, bool]]


class Lane(NamedTuple):
    chip: str
    name: str
    ranges: list[Range]
    role: str | Glow
    value: Span  # at the cursor, or from the anchor to it
    top: str = ""  # its full height, in words
    wrong: frozenset[int] = frozenset()  # the columns with a reading outside its band
    is_wire: bool = False
    tallest: int = 6  # in rows

    def cells(self, height: int) -> list[Span]:
        """Each column's characters, from the top down."""
        if self.is_wire:
            return [(_wire_cell(each, height), self.role) for each in self.ranges]
        top = max((each[1] for each in self.ranges if each), default=0) or 1
        padded = [None, *self.ranges, None]
        return [
            self._cell(x, here, top, height, _is_plain(before, here, after, top / height))
            for x, (before, here, after) in enumerate(
                zip(padded, self.ranges, padded[2:], strict=False)
            )
        ]

    def _cell(self, x: int, here: Range, top: float, height: int, is_plain: bool) -> Span:
        if here is None:
            return " " * height, PLAIN
        if here[1] == UNKNOWN or (here[0] == UNKNOWN and not here[1]):
            return "?".rjust(height), ALARM
        if here[1] <= 0:
            return "_".rjust(height), DIM
        # A little short of the top, so that a full lane stays apart from the one above.
        least, most = (max(0.0, each) / top * (1 - 0.125 / height) for each in here)
        if x in self.wrong:
            return "≠" + column(most, height)[1:], ALARM
        if is_plain:
            return column(most, height), self.role
        solid = min(height - 1, int(least * height))
        shaded = max(1, min(height, round(most * height + 0.25)) - solid)
        shade = "▒" if height > 1 or most > 0.5 else "░"
        return (shade * shaded + "█" * solid).rjust(height), self.role


def _is_plain(before: Range, here: Range, after: Range, row: float) -> bool:
    """Whether a column's least shows without a shade: it is near its most, or on a slope."""
    if not here or here[0] == here[1]:
        return True
    before, after = before or (here[0], here[0]), after or (here[1], here[1])
    if (before[1] <= here[0] and here[1] <= after[0]) or (
        after[1] <= here[0] and here[1] <= before[0]
    ):
        return True
    is_glitch = before[0] == before[1] and after[0] == after[1]
    return not is_glitch and here[1] - here[0] < row * 0.7


def _wire_cell(levels: Range, height: int) -> str:
    tall, short = _WIRE_CELLS.get(levels, ("││", "│"))
    return short if height == 1 else tall.rjust(height)


def chip_lanes(
    chip: ChipSnapshot, t: float, columns: Sequence[Stretch | None], total: Stretch | None
) -> Iterator[Lane]:
    """The lanes of one chip in which there is anything to see. `total` is from the anchor."""
    setup, profile = chip.setup, chip.setup.profile
    true = lane_values(chip, chip.outputs(t))
    believed = lane_values(ChipSnapshot(setup, chip.model), outputs_at(chip.model, t))
    for n, name in enumerate(lane_names(profile)):
        ranges: list[Range] = [each and (each.least[n], each.most[n]) for each in columns]
        most = max((each[1] for each in ranges if each), default=0)
        is_lost = all(each[1] == UNKNOWN for each in ranges if each) and any(ranges)
        if n == TOTAL or not (most > 0 or (is_lost and n == 1) or believed[n] > 0):
            continue
        is_rail = name in profile.ldos_by_name
        role = (
            RAIL
            if is_rail
            else ink(setup, wired_outputs(chip, name))
            if name in profile.banks
            else HOT
        )
        value: Span = _amount(true[n], is_rail), PLAIN
        if total:
            value = _mean(total, n, is_rail), MOVING
        elif true[n] != believed[n]:
            value = f"{value[0]} ≠ {_amount(believed[n], is_rail)}", ALARM
        label = shown_name(setup, name)
        yield Lane(
            setup.name,
            label,
            ranges,
            role,
            value,
            _amount(most, is_rail) * (most > 0),
            tallest=1 if is_rail else 6,
        )
    readings = [each and each.readings for each in columns]
    if any(readings):
        ranges = [each and (max(0.0, each.least), max(0.0, each.most)) for each in readings]
        wrong = frozenset(x for x, each in enumerate(readings) if each and each.outside)
        top = milliamps(round(max(each[1] for each in ranges if each), 1))
        yield Lane(setup.name, "meter", ranges, GOOD, _reading(chip), top, wrong)


def _amount(thousandths: float, is_rail: bool) -> str:
    if thousandths <= 0:
        return "unknown" if thousandths else "off"
    return volts(thousandths / 1000) if is_rail else milliamps(thousandths / 1000)


def _mean(total: Stretch, lane: int, is_rail: bool) -> str:
    if total.least[lane] == UNKNOWN:
        return "partly unknown"
    return f"{_amount(total.mean[lane], is_rail)} mean" if total.most[lane] else "off"


def charge_words(total: Stretch) -> str:
    """The mean current and the charge of all of a chip's LEDs."""
    if total.least[TOTAL] == UNKNOWN:
        return "partly unknown"
    ma = total.mean[TOTAL] / 1000
    mc = ma * (total.end - total.t)
    charge = (
        f"{mc / 1000:.4g} C" if mc >= 1000 else f"{mc:.3g} mC" if mc >= 1 else f"{mc * 1000:.3g} µC"
    )
    return f"{quantity(ma, 'mA', 4)} mean · {charge}"


def _reading(chip: ChipSnapshot) -> Span:
    if not chip.measured or (last := chip.measured[-1]).ma is None:
        return "no reading", DIM
    if current_reading(chip) is None:
        return f"was {last.ma:.1f} mA", DIM
    if last.outside:
        return f"{last.ma:.1f} mA ≠ {last.expected_ma or 0:.4g}", ALARM
    return f"{last.ma:.1f} mA", PLAIN


def wire_lanes(events: Sequence[Event], window: Window) -> Iterator[Lane]:
    """The SemPulse lines and the I2C bus, where there is a transfer in the window."""
    wires: dict[tuple[str, str], Edges] = {}
    sources: dict[tuple[str, str], str] = {}
    for event in (each for each in events if each.t < window.end):
        for key, edges, source in _edges_of(event):
            wires.setdefault(key, []).extend(edges)
            sources[key] = source
    for key, edges in wires.items():
        yield Lane(
            *key,
            _levels(sorted(edges), window),
            MOVING,
            (sources[key], DIM),
            is_wire=True,
            tallest=2,
        )


def _edges_of(event: Event) -> Iterator[tuple[tuple[str, str], Edges, str]]:
    """Each wire that an event moves, with its edges and how those are known."""
    if isinstance(event, Write | Spoiled) and (train := event.train):
        widths = (
            train.widths(event.register, event.value) if type(event) is Write else train.widths_us
        )
        edges = list(sempulse.edges(widths, event.t))
        yield (chip_of(event) or "", "SPIF"), edges, "measured" if train.measured else "as sent"
    elif on_bus := transfers(event):
        samples = list(i2c.levels(on_bus, 0.0))
        # The bytes are known and the time that they took, but not the edges within it.
        pace = (getattr(event, "took", 0.0) or samples[-1][0]) / (samples[-1][0] + i2c.BIT_S / 4)
        yield ("", "SCL"), [(event.t + t * pace, high) for t, high, _ in samples], "from the bytes"
        yield ("", "SDA"), [(event.t + t * pace, high) for t, _, high in samples], "from the bytes"


def _levels(edges: Edges, window: Window) -> list[Range]:
    times = [t for t, _ in edges]
    cuts = (
        bisect_right(times, window.start + x * window.column_s) for x in range(window.columns + 1)
    )
    levels = [True, *(high for _, high in edges)]
    return [_range_of(levels[first : last + 1]) for first, last in pairwise(cuts)]


def _range_of(levels: Sequence[bool]) -> Range:
    """The first level and the last, or None if there is more than one edge between."""
    return None if sum(a != b for a, b in pairwise(levels)) > 1 else (levels[0], levels[-1])
