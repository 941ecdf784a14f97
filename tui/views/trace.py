"""A chip's currents against time, a lane for each bank.

The window moves by a third of its width at a time. A plot that scrolled would redraw every cell
in every frame, which is more than a slow link carries.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import dropwhile, groupby, pairwise
from math import ceil, floor, log10
from operator import itemgetter
from typing import NamedTuple

from ...drivers.account.wall_clock import WallClock
from ...drivers.chips.colour_pattern import pattern_of
from ...drivers.chips.level_steps import present_steps
from ...drivers.chips.pattern import staircase_of
from ...drivers.chips.snapshot import ChipSnapshot, Sample
from ...drivers.events import Fade, Measurement, PatternStart
from ...drivers.text.units import milliamps, round_step, shown_name
from ..state.targets import wired_outputs
from .lamps import ink
from .text import ACCENT, ALARM, DIM, GOOD, HOT, MOVING, PLAIN, Glow, Row, Span, centred, column

_GUTTER = 7
_LABEL_EVERY = 9  # columns, at least
_TOPS_MA = (1, 2, 5, 10, 15, 25, 50, 100, 200, 400)
_SHOWN_S = 0.3  # from one reading of a followed meter to the next
_BELIEF, _VARIED = "-", "░"
_MUCH = 0.2  # of a lane's height
_BURST_GAP_COLUMNS = 4  # pulses that are closer than this get a finer scale
_CLOCK_STEPS_S = (15, 30, 60, 120, 300, 600, 900, 1800, 3600)
_METER_TOPS_MA = (5, 10, 25, 50, 100, 150, 200, 300, 500, 999)


class Window(NamedTuple):
    """The stretch of time that the trace shows."""

    start: float
    column_s: float
    columns: int
    edge: float  # the time at which the past ends and the dotted future begins

    @property
    def end(self) -> float:
        return self.start + self.columns * self.column_s

    def column_of(self, t: float) -> int:
        return int((t - self.start) // self.column_s)


class Lane(NamedTuple):
    name: str
    values: list[float | None]  # of each column; -1 before the history begins
    least: dict[int, float]  # of the columns within which the current went both up and down
    believed: dict[int, float]  # of the columns at whose end the host believed another current
    flash: bool
    ink: str | Glow


def with_future(chip: ChipSnapshot, own: Sequence[Sample]) -> list[Sample]:
    """The chip's history, followed by the changes to come: its `own`, and those the host plans."""
    if not chip.history:
        return []
    last, banks = chip.history[-1], list(chip.setup.profile.banks)
    planned: list[tuple[float, int, float]] = [
        (max(t, last.t), banks.index(name), ma)
        for name, fade in chip.activity.host_fades.items()
        for t, ma in fade.ahead(last.t)
    ]
    if burst := chip.activity.burst:
        edges = (edge for start, end, ma in burst for edge in ((start, ma), (end, 0.0)))
        planned += ((t, len(banks), ma) for t, ma in edges if t > last.t)
    elif (pulse := chip.activity.pulse) and last.currents_ma[-1]:
        planned.append((max(last.t, pulse[1]), len(banks), 0.0))
    samples, by_host, latest = list(chip.history), dict[int, float](), last
    own_at = {sample.t: sample for sample in own}
    for t, lane, ma in sorted([*planned, *((t, -1, 0.0) for t in own_at)]):
        if lane < 0:
            latest = own_at[t]
        else:
            by_host[lane] = ma
        merged = tuple(by_host.get(index, value) for index, value in enumerate(latest.currents_ma))
        believed = None if by_host else latest.believed_ma
        if (merged, believed) != (samples[-1].currents_ma, samples[-1].believed_ma):
            samples.append(Sample(t, merged, False, believed))
    return samples


def burst_window(
    chip: ChipSnapshot, samples: Sequence[Sample], now: float, columns: int, speed: float
) -> Window | None:
    """The time to show if the last thing to happen is flashes too close for the usual scale."""
    if not chip.setup.profile.flash:
        return None
    usual_s, last_t = _least_column_s(columns, speed), samples[-1].t
    edges: list[float] = []  # from the last one back, so that they are a fall and a rise in turn
    for later, earlier in pairwise(reversed(samples)):
        is_lit, was_lit = bool(later.currents_ma[-1]), bool(earlier.currents_ma[-1])
        in_gap_s = (edges[-1] if edges else last_t) - later.t
        if len(edges) % 2 == 0 and in_gap_s > _BURST_GAP_COLUMNS * usual_s:
            break
        if is_lit != was_lit and (edges or was_lit):
            edges.append(later.t)
    measured_since = chip.measured and chip.measured[-1].t > last_t + 1
    if len(edges) < 4 or measured_since:
        return None
    column_s = round_step(max(1e-5, last_t - edges[-1]) / (0.8 * columns))
    if column_s >= usual_s:
        return None
    start = (edges[-1] // column_s - columns // 10) * column_s
    return Window(start, column_s, columns, min(now, last_t + column_s))


def window_for(
    samples: Sequence[Sample],
    now: float,
    columns: int,
    speed: float,
    fade: Fade | None,
    measured: Sequence[Measurement] = (),
) -> Window:
    """The time to show. It ends just after the last change or reading, so an idle plot is still."""
    last_t = max([samples[-1].t, *(reading.t for reading in measured[-1:])])
    length_s = fade.ms / 1000 if fade and last_t <= fade.t + 1.5 * fade.ms / 1000 + 0.1 else 0.0
    least_s = _least_column_s(columns, speed)
    column_s = round_step(max(least_s, max(length_s, last_t - now) / (0.55 * columns)))
    jump_s = max(1, columns // 3) * column_s
    first = samples[0].t // column_s * column_s
    start = max(first, ceil(last_t / jump_s + 0.15) * jump_s - columns * column_s)
    return Window(start, column_s, columns, min(now, last_t + column_s))


def reaching(window: Window, now: float) -> Window:
    """The window with all up to `now` as its past, and moved on if it ends before that."""
    jump_s = max(1, window.columns // 3) * window.column_s
    jumps = max(0, floor((now - window.end) / jump_s) + 1)
    # In the middle of a column, so that the plot is drawn again only when a column is added.
    edge = (now // window.column_s + 0.5) * window.column_s
    return window._replace(start=window.start + jumps * jump_s, edge=edge)


def pattern_window(
    samples: Sequence[Sample], now: float, columns: int, speed: float, period_s: float
) -> Window:
    """The time to show while a pattern plays: a few cycles, with a third or more still to come."""
    column_s = round_step(max(_least_column_s(columns, speed), period_s / (0.6 * columns)))
    jump_s = max(1, columns // 3) * column_s
    first = samples[0].t // column_s * column_s
    start = max(first, ceil(now / jump_s + 1) * jump_s - columns * column_s)
    return Window(start, column_s, columns, now)


def _least_column_s(columns: int, speed: float) -> float:
    """The finest scale. On a finer one the window would jump too often to be read."""
    return (0.1 if columns < 70 else 0.05) * speed


def trace_rows(
    chip: ChipSnapshot,
    samples: Sequence[Sample],
    window: Window,
    height: int,
    chosen_banks: Sequence[str],
    when_dark: str,
    clock: WallClock | None,
) -> tuple[list[Row], list[str]]:
    """The rows of the trace, and its scale and legend. With a `clock`, times are its own."""
    lanes = _lanes(chip, samples, window)
    lit = [lane for lane in lanes if _is_unknown(lane) or _peak(lane) > 0]
    meter_height = (height - 2) // max(2, 1 + len(lit)) or height > 3 if chip.measured else 0
    room = max(1, height - 2 - meter_height)
    wanted = [lane for lane in lanes if lane in lit or lane.name in chosen_banks] or lanes[:1]
    shown = sorted(wanted, key=lambda lane: (lane not in lit, lane.name not in chosen_banks))[:room]
    shown = [lane for lane in wanted if lane in shown]
    profile = chip.setup.profile
    tops = {
        flash: _top([lane for lane in shown if lane.flash == flash], profile.rated_ma)
        for flash in (False, True)
    }
    rows: list[Row] = []
    large = [lane for lane in shown if lane in lit] or shown  # a dark lane beside them has one row
    spare = room - len(shown) + len(large)
    for index, lane in enumerate(shown):
        tall = (spare + len(large) - 1 - large.index(lane)) // len(large) if lane in large else 1
        apart = bool(index) and tall > 4
        if apart:
            rows.append([("│".rjust(_GUTTER + 1), DIM)])
        name = shown_name(chip.setup, lane.name), ACCENT if lane.name in chosen_banks else PLAIN
        rows += _lane_rows(lane, name, tops[lane.flash], tall - apart, window)
    if not lit and room > 2:
        rows[room // 2 - 1] = rows[room // 2 - 1][:2] + centred([(when_dark, DIM)], window.columns)
    kinds = sorted({lane.flash for lane in large})
    scale = " or ".join(milliamps(tops[flash]) for flash in kinds)
    caption = [f"0 to {scale}"]
    if any(lane.believed for lane in shown):
        caption.append(f"{_BELIEF * 3} is ledbench's belief")
    if len(lit) > len(shown):
        caption.append(f"no room for {len(lit) - len(shown)} more")
    if any(_VARIED in words for row in rows for words, _ in row):
        caption.append(f"{_VARIED} went up and down")
    if meter_height:
        meter, meter_scale = _meter_rows(chip, window, int(meter_height))
        rows, caption = rows + meter, [*caption, meter_scale]
    return [*rows, _write_marks(samples, window), _time_axis(window, clock)], caption


def plot_columns(width: int) -> int:
    return max(1, width - _GUTTER - 1)


def _lanes(chip: ChipSnapshot, samples: Sequence[Sample], window: Window) -> list[Lane]:
    profile = chip.setup.profile
    names = [*profile.banks, *([profile.flash.output] if profile.flash else [])]
    ends = (window.start + n * window.column_s for n in range(window.columns + 1))
    cuts = [bisect_right(samples, t, key=lambda sample: sample.t) for t in ends]
    lanes = [
        Lane(
            name, [], {}, {}, name not in profile.banks, ink(chip.setup, wired_outputs(chip, name))
        )
        for name in names
    ]
    for n, (first, last) in enumerate(pairwise(cuts)):
        # A chip is unknown for the first moments of every bench, which is not worth a column.
        within = samples[max(0, first - 1) if first else max(0, last - 1) : last]
        for index, lane in enumerate(lanes):
            _add_column(lane, [sample.currents_ma[index] for sample in within])
            believed = within[-1].believed_ma if within else None
            if believed and (ma := believed[index]) not in (None, within[-1].currents_ma[index]):
                lane.believed[n] = ma or 0.0
    for lane in lanes:
        if playing := chip.activity.patterns.get(lane.name):
            _draw_ahead(chip, lane, playing, window)
    return lanes


def _add_column(lane: Lane, values: Sequence[float | None]) -> None:
    """Add the current at a column's end, or its range if it went both up and down."""
    if not values or values[-1] is None:
        lane.values.append(None if values else -1)
        return
    known = [ma or 0.0 for ma in values]
    if known in (sorted(known), sorted(known, reverse=True)):
        lane.values.append(known[-1])
    else:
        lane.least[len(lane.values)] = min(known)
        lane.values.append(max(known))


def _draw_ahead(chip: ChipSnapshot, lane: Lane, playing: PatternStart, window: Window) -> None:
    """Put the rest of a pattern in a lane. However fast it is, a column costs at most one cycle."""
    pattern = pattern_of(chip.setup, playing, lane.name, present_steps(chip.setup, chip.model))
    stairs = staircase_of(pattern)
    two_cycles = stairs.currents_ma * 2
    resting_ma = 0.0 if playing.shape == "blink" else pattern.resting_ma
    for n in range(max(0, window.column_of(max(window.edge, playing.t)) + 1), window.columns):
        start = window.start + n * window.column_s
        lane.believed.pop(n, None)
        if start >= playing.end:
            lane.values[n] = resting_ma
            continue
        end = min(playing.end, start + window.column_s) - 1e-6
        first, last = (stairs.number_at(t - playing.origin) for t in (start, max(start, end)))
        index = first % len(stairs)
        lane.values[n] = max(two_cycles[index : index + 1 + min(last - first, len(stairs))])


def _is_unknown(lane: Lane) -> bool:
    """Whether a lane is unknown, or has been since it was first known. Every bench opens so."""
    since_known = list(dropwhile(lambda ma: ma is None or ma < 0, lane.values))
    return None in (since_known or lane.values)


def _peak(lane: Lane) -> float:
    return max([0.0, *filter(None, lane.values), *lane.believed.values()])


def _top(lanes: Sequence[Lane], dark_ma: float) -> float:
    """The current at the lanes' full height. While they are dark it is enough for `dark_ma`."""
    peak = max(map(_peak, lanes), default=0) or dark_ma
    return next((top for top in _TOPS_MA if top >= peak), peak)


def _lane_rows(lane: Lane, name: Span, top: float, height: int, window: Window) -> list[Row]:
    past = max(0, window.column_of(window.edge) + 1)
    # From here on the lane does not change.
    changes = (n for n, (ma, after) in enumerate(pairwise(lane.values), 1) if ma != after)
    still_from = max(changes, default=-1) + 1
    columns: list[Span] = []
    for n, ma in enumerate(lane.values):
        cells = _cells(ma, top, height, n >= past)
        if n < past and ma and ma - (least := lane.least.get(n, ma)) > _MUCH * top:
            solid = min(int(least / top * height), len(cells.strip()) - 1)
            cells = ("█" * solid).rjust(len(cells.strip()), _VARIED).rjust(height)
        if n in lane.believed:
            cells = _marked(cells, _BELIEF, lane.believed[n] / top)
        columns.append((cells, _role(lane, ma, n < past, n < still_from)))
    return _labelled(name, top, columns, height)


def _marked(cells: str, mark: str, fraction: float) -> str:
    """A column with a mark at this fraction of its height."""
    y = max(0, len(cells) - 1 - int(fraction * len(cells)))
    return f"{cells[:y]}{mark}{cells[y + 1 :]}"


def _labelled(name: Span, top: float, columns: Sequence[Span], height: int) -> list[Row]:
    """A lane's rows, with its name and scale at the left. Each column is read from the top."""
    rows: list[Row] = []
    for y in range(height):
        scale = milliamps(top) if y == 0 and height > 3 else ""
        text, style = name if y == height - 1 else (scale, DIM)
        text = text if len(text) < _GUTTER else f"{text[: _GUTTER - 2]}…"
        row: Row = [(text.rjust(_GUTTER - 1) + " ", style), ("┤" if text else "│", DIM)]
        cells = ((cell[y], ALARM if cell[y] == _BELIEF else role) for cell, role in columns)
        runs = groupby(cells, itemgetter(1))
        rows.append(row + [("".join(cell for cell, _ in run), role) for role, run in runs])
    return rows


def _cells(ma: float | None, top: float, height: int, ahead: bool) -> str:
    """One column from the top down: filled for what was, and a dot for what is to come."""
    if ma is None or ma < 0:
        return ("?" if ma is None else "").rjust(height)
    if ahead and ma:
        return ("∙" + " " * min(height - 1, int(ma / top * height))).rjust(height)
    # A little short of the top, so that a full lane stays apart from the one above.
    return column(ma / top * (1 - 0.25 / height), height) if ma else "_".rjust(height)


def _role(lane: Lane, ma: float | None, is_past: bool, will_change: bool) -> str | Glow:
    if ma is None:
        return ALARM
    if ma > 0 and is_past:
        return HOT if lane.flash else lane.ink
    return MOVING if ma > 0 and will_change else DIM


def _meter_rows(chip: ChipSnapshot, window: Window, height: int) -> tuple[list[Row], str]:
    """The meter's lane and its caption. ≠ marks the estimate where a reading is out of its band."""
    readings = _held_readings(chip, window)
    peak = max((ma or 0 for r in readings if r for ma in (r.ma, r.expected_ma)), default=0)
    top = next((top for top in _METER_TOPS_MA if top >= 0.98 * peak), peak)
    cells: list[tuple[str, str]] = []
    for reading in readings:
        if reading is None or reading.ma is None:
            mark = "" if reading is None else "^" if reading.overload else "?"
            cells.append((mark.rjust(height), ALARM))
            continue
        ma = min(top, reading.ma) if reading.ma > reading.error_ma else 0
        cell = _cells(ma, top, height, ahead=False)
        if reading.outside:
            cell = _marked(cell, "≠", (reading.expected_ma or 0) / top)
        cells.append((cell, ALARM if reading.outside else GOOD if ma else DIM))
    parted = any(reading and reading.outside for reading in readings)
    scale = f"meter 0 to {milliamps(top)}{', ≠ is what was expected' if parted else ''}"
    return _labelled(("meter", PLAIN), top, cells, height), scale


def _held_readings(chip: ChipSnapshot, window: Window) -> list[Measurement | None]:
    """Each column's reading. A followed meter reports only changes, so one holds until a write."""
    held: list[Measurement | None] = []
    followed = any(reading.live for reading in chip.measured)
    writes = [sample.t for sample in chip.history if sample.written]
    for n in range(window.columns):
        start = window.start + n * window.column_s
        count = bisect_right(chip.measured, start + window.column_s, key=lambda reading: reading.t)
        last = chip.measured[count - 1] if count and start <= window.edge else None
        if last and start > last.t + (_SHOWN_S if followed else 0):
            written = bisect_right(writes, start) > bisect_right(writes, last.t)
            last = last if followed and not (last.changing or written) else None
        held.append(last)
    return held


def _write_marks(samples: Sequence[Sample], window: Window) -> Row:
    first = bisect_right(samples, window.start, key=lambda sample: sample.t)
    marked = {window.column_of(sample.t) for sample in samples[first:] if sample.written}
    marks = "".join("▲" if n in marked else " " for n in range(window.columns))
    return [("writes ", DIM), ("│", DIM), (marks, MOVING)]


def _time_axis(window: Window, clock: WallClock | None) -> Row:
    """The time axis, in the log's own times, which stay true while the window stands still."""
    end = window.end
    when = clock.at(window.start) if clock else None
    widest = len("03:12:07.4") + 3 if when else len(f"{end:.0f}") + 6
    least_s = max(_LABEL_EVERY, widest) * window.column_s
    step_s, offset_s = round_step(least_s), 0.0
    if when:  # the ticks are at round times of day
        offset_s = when.minute * 60 + when.second + when.microsecond / 1e6 - window.start
        if least_s > 10:
            step_s = next((s for s in _CLOCK_STEPS_S if s >= least_s), 3600 * ceil(least_s / 3600))
    decimals, axis = max(0, ceil(-log10(step_s))), ""
    for n in range(
        ceil((window.start + offset_s) / step_s - 1e-9), ceil((end + offset_s) / step_s)
    ):
        t = n * step_s - offset_s
        label = f"┬{clock.moment(t + 1e-5, decimals)}" if clock and when else f"┬{t:.9g} s"
        if (
            len(axis)
            <= (at := window.column_of(t + window.column_s / 2))
            <= window.columns - len(label)
        ):
            axis = axis.ljust(at, "─") + label
    return [("└".rjust(_GUTTER + 1) + axis.ljust(window.columns, "─"), DIM)]
