"""The timeline's lanes: each column from its least to its most, and the edges on the wires."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import dropwhile, pairwise
from typing import NamedTuple

from ...drivers.account.describe import transfers
from ...drivers.chips.lane_totals import LaneTotals
from ...drivers.chips.lanes import TOTAL, UNKNOWN, Stretch, lane_names, lane_values
from ...drivers.chips.outputs import outputs_at
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.events import Event, Spoiled, Write, chip_of
from ...drivers.text.units import digits, milliamps, quantity, rough_current, shown_name, volts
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
        if is_plain and here[0] != UNKNOWN:
            return column(most, height), self.role
        solid = min(height - 1, int(least * height))
        shaded = max(1, min(height, round(most * height + 0.25)) - solid)
        shade = "▒" if height > 1 or most > 0.5 else "░"
        cells = (shade * shaded + "█" * solid).rjust(height)
        # Where it was unknown for a while, a single row is kept for the current that was known.
        return f"{cells[:-1]}?" if here[0] == UNKNOWN and height > 1 else cells, self.role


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
    chip: ChipSnapshot,
    t: float,
    columns: Sequence[Stretch | None],
    total: LaneTotals | None,
    *,
    from_start: bool,
    room: int,
) -> Iterator[Lane]:
    """The lanes of one chip in which there is anything to see, with values that fit in `room`.

    `total` is from the anchor, and `from_start` says that the columns begin with the record.
    """
    setup, profile = chip.setup, chip.setup.profile
    true = lane_values(chip, chip.outputs(t))
    believed = lane_values(ChipSnapshot(setup, chip.model), outputs_at(chip.model, t))
    for n, name in enumerate(lane_names(profile)):
        ranges: list[Range] = [each and (each.least[n], each.most[n]) for each in columns]
        most = max((each[1] for each in ranges if each), default=0)
        is_lost = n == 1 and _is_lost(ranges, from_start)
        if n == TOTAL or not (most > 0 or is_lost or believed[n] > 0):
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
            value = _fitting(_means(total, n, is_rail), room), MOVING
        elif true[n] != believed[n]:
            value = _fitting(_beliefs(true[n], believed[n], is_rail), room), ALARM
        label = shown_name(setup, name)
        yield Lane(
            setup.name,
            label,
            ranges,
            role,
            value,
            _amount(most, is_rail) * (most > 0),
            tallest=1 if is_rail or not (most > 0 or believed[n] > 0) else 6,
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


def _is_lost(ranges: Sequence[Range], from_start: bool) -> bool:
    """Whether a lane is unknown for more than the moments in which every bench opens."""
    lost = [each[0] == UNKNOWN for each in ranges if each]
    return any(dropwhile(bool, lost) if from_start and not all(lost) else lost)


def _fitting(forms: Sequence[str], room: int) -> str:
    return next((form for form in forms if len(form) <= room), forms[-1])


def _beliefs(true: float, believed: float, is_rail: bool) -> list[str]:
    """A value beside ledbench's belief, in ever shorter forms."""
    words = [_amount(each, is_rail) for each in (true, believed)]
    rough = [_amount(float(digits(each, 2)), is_rail) for each in (true, believed)]
    forms = [" ≠ ".join(words)]
    for first, second in (words, rough):
        first = first.removesuffix(f" {second.rpartition(' ')[2]}").replace("unknown", "?")
        forms.append(f"{first} ≠ {second}")
    return forms


def _means(total: LaneTotals, lane: int, is_rail: bool) -> list[str]:
    """A lane's mean, in ever shorter forms."""
    if (mean := total.mean(lane)) is None:
        return ["unknown"]
    amount = _mean_amount(mean, total.most[lane], is_rail)
    if not total.most[lane]:
        return ["off when known" if total.unknown_s(lane) else "off"]
    return [f"{amount} known mean"] * bool(total.unknown_s(lane)) + [f"{amount} mean"]


def _mean_amount(mean: float, most: int, is_rail: bool) -> str:
    if most > 0 and not mean:
        return "< 1 mV" if is_rail else "< 1 µA"
    return rough_current(mean / 1000) if 0 < mean < 100 and not is_rail else _amount(mean, is_rail)


def charge_words(total: LaneTotals) -> str:
    """The mean current and the charge of all of a chip's LEDs, while those were known."""
    if (mean := total.mean(TOTAL)) is None:
        return "unknown"
    if not mean:
        return f"{_mean_amount(mean, total.most[TOTAL], False)}{' mean' * bool(total.most[TOTAL])}"
    mc = total.area[TOTAL] / 1000
    charge = f"{digits(mc, 3)} mC" if mc >= 1 else f"{digits(mc * 1000, 3)} µC"
    if mc >= 999.5:  # "64 C" would read as a temperature
        charge = quantity(mc / 3600, "mAh", 4)
    return f"~{_mean_amount(mean, total.most[TOTAL], False)} mean · {charge}"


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
