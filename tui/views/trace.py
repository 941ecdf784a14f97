"""A chip's currents against time, a lane for each bank.

The window moves by a third of its width at a time. A plot that scrolled would redraw every cell
in every frame, which is more than a slow link carries.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import groupby, pairwise
from math import ceil
from typing import NamedTuple

from ...drivers.chips.colour_pattern import pattern_of
from ...drivers.chips.level_steps import present_steps
from ...drivers.chips.pattern import staircase_of
from ...drivers.chips.snapshot import ChipSnapshot, Sample
from ...drivers.events import Fade, Measurement, PatternStart
from ...drivers.text.units import milliamps, round_step, target_name
from ..state.targets import wired_outputs
from .lamps import ink
from .text import ACCENT, ALARM, DIM, GOOD, HOT, MOVING, PLAIN, Glow, Row, Span, centred, column

_GUTTER = 7
_LABEL_EVERY = 9  # columns, at least
_TOPS_MA = (1, 2, 5, 10, 15, 25, 50, 100, 200, 400)
_SHOWN_S = 0.3  # from one reading of a followed meter to the next
_METER_TOPS_MA = (5, 10, 25, 50, 100, 150, 200, 300, 500, 999)


class Window(NamedTuple):
    """The stretch of time that the trace shows."""

    start: float
    column_s: float
    columns: int
    edge: float  # the time at which the past ends and the dotted future begins

    def column_of(self, t: float) -> int:
        return int((t - self.start) // self.column_s)


class Lane(NamedTuple):
    name: str
    values: list[float | None]  # the highest in each column; -1 before the history begins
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
    samples, by_host, currents = list(chip.history), dict[int, float](), last.currents_ma
    own_at = {sample.t: sample.currents_ma for sample in own}
    for t, lane, ma in sorted([*planned, *((t, -1, 0.0) for t in own_at)]):
        if lane < 0:
            currents = own_at[t]
        else:
            by_host[lane] = ma
        merged = tuple(by_host.get(index, value) for index, value in enumerate(currents))
        if merged != samples[-1].currents_ma:
            samples.append(Sample(t, merged))
    return samples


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
) -> tuple[list[Row], str]:
    """The rows of the trace, and a caption that gives the current at their full height."""
    lanes = _lanes(chip, samples, window)
    lit = [lane for lane in lanes if any(ma is None or ma > 0 for ma in lane.values)]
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
    for index, lane in enumerate(shown):
        tall = (room + len(shown) - 1 - index) // len(shown)
        apart = bool(index) and tall > 3
        if apart:
            rows.append([("│".rjust(_GUTTER + 1), DIM)])
        name = target_name(profile, lane.name), ACCENT if lane.name in chosen_banks else PLAIN
        rows += _lane_rows(lane, name, tops[lane.flash], tall - apart, window)
    if not lit and room > 2:
        rows[room // 2 - 1] = rows[room // 2 - 1][:2] + centred([(when_dark, DIM)], window.columns)
    kinds = sorted({lane.flash for lane in shown})
    scale = f"0 to {' or '.join(milliamps(tops[flash]) for flash in kinds)}"
    hidden = f" · {len(lit) - len(shown)} more lit" if len(lit) > len(shown) else ""
    if meter_height:
        meter, meter_scale = _meter_rows(chip, window, int(meter_height))
        rows, hidden = rows + meter, hidden + meter_scale
    return [*rows, _write_marks(samples, window), _time_axis(window)], scale + hidden


def plot_columns(width: int) -> int:
    return max(1, width - _GUTTER - 1)


def _lanes(chip: ChipSnapshot, samples: Sequence[Sample], window: Window) -> list[Lane]:
    profile = chip.setup.profile
    names = [*profile.banks, *([profile.flash.output] if profile.flash else [])]
    ends = (window.start + n * window.column_s for n in range(window.columns + 1))
    cuts = [bisect_right(samples, t, key=lambda sample: sample.t) for t in ends]
    lanes = [
        Lane(name, [], name not in profile.banks, ink(chip.setup, wired_outputs(chip, name)))
        for name in names
    ]
    for first, last in pairwise(cuts):
        # A chip is unknown for the first moments of every bench, which is not worth a column.
        within = samples[max(0, first - 1) if first else max(0, last - 1) : last]
        for index, lane in enumerate(lanes):
            values = [sample.currents_ma[index] for sample in within]
            unknown = bool(values) and values[-1] is None
            lane.values.append(None if unknown else max((ma or 0 for ma in values), default=-1))
    for lane in lanes:
        if playing := chip.activity.patterns.get(lane.name):
            _draw_ahead(chip, lane, playing, window)
    return lanes


def _draw_ahead(chip: ChipSnapshot, lane: Lane, playing: PatternStart, window: Window) -> None:
    """Put the rest of a pattern in a lane. However fast it is, a column costs at most one cycle."""
    pattern = pattern_of(chip.setup, playing, lane.name, present_steps(chip.setup, chip.model))
    stairs = staircase_of(pattern)
    two_cycles = stairs.currents_ma * 2
    resting_ma = 0.0 if playing.shape == "blink" else pattern.resting_ma
    for n in range(max(0, window.column_of(max(window.edge, playing.t)) + 1), window.columns):
        start = window.start + n * window.column_s
        if start >= playing.end:
            lane.values[n] = resting_ma
            continue
        end = min(playing.end, start + window.column_s) - 1e-6
        first, last = (stairs.number_at(t - playing.origin) for t in (start, max(start, end)))
        index = first % len(stairs)
        lane.values[n] = max(two_cycles[index : index + 1 + min(last - first, len(stairs))])


def _top(lanes: Sequence[Lane], dark_ma: float) -> float:
    """The current at the lanes' full height. While they are dark it is enough for `dark_ma`."""
    peak = max((ma for lane in lanes for ma in lane.values if ma and ma > 0), default=dark_ma)
    return next((top for top in _TOPS_MA if top >= peak), peak)


def _lane_rows(lane: Lane, name: Span, top: float, height: int, window: Window) -> list[Row]:
    past = max(0, window.column_of(window.edge) + 1)
    values = enumerate(lane.values)
    columns = [(_cells(ma, top, height, n >= past), _role(lane, n, past)) for n, ma in values]
    return _labelled(name, top, columns, height)


def _labelled(name: Span, top: float, columns: Sequence[Span], height: int) -> list[Row]:
    """A lane's rows, with its name and scale at the left. Each column is read from the top."""
    runs = [(role, [cell for cell, _ in run]) for role, run in groupby(columns, lambda c: c[1])]
    rows: list[Row] = []
    for y in range(height):
        scale = milliamps(top) if y == 0 and height > 3 else ""
        text, style = name if y == height - 1 else (scale, DIM)
        text = text if len(text) < _GUTTER else f"{text[: _GUTTER - 2]}…"
        row: Row = [(text.rjust(_GUTTER - 1) + " ", style), ("┤" if text else "│", DIM)]
        rows.append(row + [("".join(cell[y] for cell in run), role) for role, run in runs])
    return rows


def _cells(ma: float | None, top: float, height: int, ahead: bool) -> str:
    """One column from the top down: filled for what was, and a dot for what is to come."""
    if ma is None or ma < 0:
        return ("?" if ma is None else "").rjust(height)
    if ahead and ma:
        return ("∙" + " " * min(height - 1, int(ma / top * height))).rjust(height)
    # A little short of the top, so that a full lane stays apart from the one above.
    return column(ma / top * (1 - 0.25 / height), height) if ma else "_".rjust(height)


def _role(lane: Lane, index: int, past: int) -> str | Glow:
    if (ma := lane.values[index]) is None:
        return ALARM
    if ma > 0 and index < past:
        return HOT if lane.flash else lane.ink
    changing = len(set(lane.values[max(0, index - 1) :])) > 1
    return MOVING if ma > 0 and changing else DIM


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
            y = max(0, height - 1 - int((reading.expected_ma or 0) / top * height))
            cell = f"{cell[:y]}≠{cell[y + 1 :]}"
        cells.append((cell, ALARM if reading.outside else GOOD if ma else DIM))
    parted = any(reading and reading.outside for reading in readings)
    scale = f" · meter{' ≠ est.,' if parted else ''} to {milliamps(top)}"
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


def _time_axis(window: Window) -> Row:
    """The time axis, in the log's own seconds, which stay true while the window stands still."""
    end = window.start + window.columns * window.column_s
    step_s = round_step(max(_LABEL_EVERY, len(f"{end:.0f}") + 6) * window.column_s)
    axis = ""
    for n in range(ceil(window.start / step_s - 1e-9), ceil(end / step_s)):
        at, label = window.column_of(n * step_s + window.column_s / 2), f"┬{n * step_s:.9g} s"
        if len(axis) <= at <= window.columns - len(label):
            axis = axis.ljust(at, "─") + label
    return [("└".rjust(_GUTTER + 1) + axis.ljust(window.columns, "─"), DIM)]
