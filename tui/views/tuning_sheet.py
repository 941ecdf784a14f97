"""What is inside the tuning page: the plot beside the settings, then remarks and the command."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from ...drivers.account.describe import pattern_figures
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.config.colour import CHANNELS
from ...drivers.events import PatternStart
from ...drivers.text.printable import printable
from ...drivers.text.units import counted, reading, shown_name
from ..state.design_preview import Preview
from ..state.targets import wired_outputs
from . import lamps, text
from .pattern_words import cycle_words
from .text import ACCENT, ALARM, DIM, GOOD, HOT, MOVING, PICKED, PLAIN, STRONG, Row
from .tuning_plot import GUTTER, PlotLane, plot_rows

_NAME = 11  # columns, with the mark of the chosen row
_CELL, _PAIRED_CELL, _WIDE_CELL, _WIDE_FROM = 22, 15, 25, 110
_LEAST_PLOT_WIDTH = 20
_LEAST_UPPER = 4  # rows that a long command leaves for the settings
_LEAST_SETTINGS = 5  # rows, before the figures get any
_TAIL = 1.15  # times the length of a fade or a flash, so that its end shows
_Cell = tuple[str, str]  # a value and a remark


class SheetRow(NamedTuple):
    row: Row
    setting: int | None = None  # that a click on it chooses


class SettingView(NamedTuple):
    name: str
    own: _Cell  # in the version that plays
    other: _Cell | None


class LaneView(NamedTuple):
    chip: ChipSnapshot
    target: str
    own: Preview
    other: Preview | None  # None while there is no B

    @property
    def is_flash(self) -> bool:
        setup = self.chip.setup
        return self.target not in (*setup.profile.banks, *setup.config.rgb)

    @property
    def name(self) -> str:
        return shown_name(self.chip.setup, self.target)


class Progress(NamedTuple):
    """How the version that was sent last is getting on."""

    status: str
    at_s: float | None = None  # since its start
    playing: PatternStart | None = None
    last: PatternStart | None = None  # that played
    refusal: str = ""


@dataclass(frozen=True)
class TuningSheet:
    """The tuning page at one moment."""

    now: float
    lanes: list[LaneView]
    lane: int  # that the chosen setting belongs to
    settings: list[SettingView]
    chosen: int
    command: str
    version: int  # 0 for A
    progress: Progress
    hints: list[tuple[str, str]]
    glow: bool

    def title(self) -> Row:
        names = ", ".join(f"{lane.chip.setup.name} {lane.name}" for lane in self.lanes)
        return [("tune", ACCENT), (f" · {printable(names)}", STRONG)]

    def subtitle(self) -> Row:
        spans = [
            span for key, does in self.hints for span in ((key, ACCENT), (f" {does}  ", PLAIN))
        ]
        return [*spans[:-1], (spans[-1][0].rstrip(), PLAIN)]

    def lines(self, width: int, height: int) -> list[SheetRow]:
        lower = self._lower(width - 2, height - _LEAST_UPPER)
        upper = max(1, height - len(lower))
        cell = _WIDE_CELL if width >= _WIDE_FROM else _PAIRED_CELL if self._has_two else _CELL
        side = _NAME + cell * (1 + self._has_two)
        side = side if width - side >= _LEAST_PLOT_WIDTH else width
        plot_width = max(0, width - side - 1)
        plot = self._plot(plot_width, upper) if plot_width else []
        pairs = zip_longest(plot, self._side(side, cell, upper))
        lines = [
            SheetRow([*text.fit(left or [], width - side), *right.row], right.setting)
            for left, right in pairs
        ]
        return lines + [SheetRow([(" ", PLAIN), *row]) for row in lower]

    @property
    def _has_two(self) -> bool:
        return self.lanes[0].other is not None

    def _lower(self, width: int, room: int) -> list[Row]:
        """The remarks or the refusal, above the command. A small `room` goes to the command."""
        lines = text.wrap(printable(self.command), width - 2, STRONG)
        if len(lines) > room > 0:
            lines[room - 1 :] = [[(f"… and {len(lines) - room + 1} more lines", DIM)]]
        command: list[Row] = [[("  " if n else ": ", ACCENT), *row] for n, row in enumerate(lines)]
        notes: list[Row]
        if self.progress.refusal:
            notes = text.wrap(f"! {printable(self.progress.refusal)}", width, ALARM)
        elif (last := self.progress.last) and not self.lane:
            notes = [[(line, PLAIN)] for line in text.flowed(pattern_figures(last), width, 3)]
        else:
            notes = text.wrap(self._remark(), width)
        # At least two rows, so that the plot keeps its height as the remarks change their length.
        notes += [Row()] * (2 - len(notes))
        return notes[: max(0, room - len(command))] + command

    def _remark(self) -> str:
        """What the chosen lane's preview says, and for fades the writes of all the lanes."""
        remark = self.lanes[self.lane].own.remark
        if not self.lanes[self.lane].own.ends_ma:
            return remark
        by_chip = {lane.chip.setup.name: lane.own.writes for lane in self.lanes}
        writes = counted(sum(by_chip.values()), "write")
        if len(self.lanes) == 1:
            return f"{remark}: {writes} in all."
        return f"{self._lane_name}: {remark}. The {len(self.lanes)} banks take {writes} in all."

    @property
    def _lane_name(self) -> str:
        return printable(f"{self.lanes[self.lane].chip.setup.name} {self.lanes[self.lane].name}")

    def _plot(self, width: int, height: int) -> list[Row]:
        lanes = [each for lane in self.lanes for each in self._plot_lanes(lane)]
        if not lanes:
            return []
        lines = [line for lane in lanes for line in (lane.line, lane.other) if line]
        span_s = max(line.stairs.period_s * (1 if line.pattern else _TAIL) for line in lines)
        at_s, first = self.progress.at_s, lanes[0].line
        if at_s is not None and first.pattern:
            at_s = at_s % first.stairs.period_s if at_s >= 0 else None
        own, other = ("A", "B")[:: -1 if self.version else 1]
        legend: Row = [(" " * GUTTER, PLAIN), *(("⠒", lanes[n % len(lanes)].ink) for n in range(3))]
        legend.append((f" {own if self._has_two else 'its steps'}  ", DIM))
        if self._has_two or first.pattern:
            legend += [("⠂⠂⠂", MOVING), (f" {other if self._has_two else 'wanted'}  ", DIM)]
        legend += [("●", STRONG), (" now", DIM)]
        if text.width_of(legend) + 16 <= width:
            legend.append((f"  · in {'lightness' if lanes[0].max_ma else 'mA'}", DIM))
        rows = plot_rows(lanes, span_s, width, height - 1, at_s)
        return [legend, *rows] if rows else []

    def _plot_lanes(self, lane: LaneView) -> list[PlotLane]:
        setup = lane.chip.setup
        if lane.target in setup.config.rgb:
            names = CHANNELS
            inks = [lamps.ink(setup, [output]) for output in setup.group_outputs(lane.target)]
        else:
            is_shared = any(other.name == lane.name for other in self.lanes if other is not lane)
            names = (printable(setup.name if is_shared else lane.name) * (len(self.lanes) > 1),)
            inks = [
                HOT if lane.is_flash else lamps.ink(setup, wired_outputs(lane.chip, lane.target))
            ]
        others = [*(lane.other.lines if lane.other else ()), None, None, None]
        max_ma = 0 if lane.is_flash else setup.max_ma
        return [
            PlotLane(*each, max_ma)
            for each in zip(names, lane.own.lines, others, inks, strict=False)
        ]

    def _side(self, width: int, cell: int, height: int) -> list[SheetRow]:
        """The column beside the plot: the status, the settings, the figures and the lamp."""
        head = [self._status(), self._heading(cell)][: max(0, min(1 + self._has_two, height - 3))]
        lane = self.lanes[self.lane]
        others = dict(lane.other.figures if lane.other else ())
        figures = [
            self._row(
                SettingView(name, (value, ""), (others[name], "") if name in others else None),
                cell,
                DIM,
            )
            for name, value in lane.own.figures
        ]
        room = height - len(head)
        whose = f"─ {self._lane_name} " * (len(self.lanes) > 1)
        rule = text.clipped([(f" {whose}", DIM)], width - 1)
        rule.append(("─" * (width - 1 - text.width_of(rule)), DIM))
        figures = [rule, *figures] if figures and room - len(figures) > _LEAST_SETTINGS else []
        shown = room - len(figures)
        first = max(0, min(self.chosen + 2, len(self.settings)) - max(2, shown))
        first = max(first, self.chosen + 1 - shown)
        lines = [SheetRow(row) for row in head]
        for n, setting in list(enumerate(self.settings))[first : first + shown]:
            row = self._row(setting, cell, ACCENT if n == self.chosen else PLAIN)
            is_cut = (n == first and first) or n == first + shown - 1 < len(self.settings) - 1
            more = ("↑" if n == first else "↓") if is_cut else " "
            lines.append(
                SheetRow([("▸", ACCENT) if n == self.chosen else (more, DIM), *row[1:]], n)
            )
        lines += map(SheetRow, figures)
        lines += map(SheetRow, self._lamp(width - 2, height - len(lines)))
        return lines + [SheetRow([])] * (height - len(lines))

    def _row(self, setting: SettingView, cell: int, role: str) -> Row:
        """A name with its value, or with A's and B's. Those that differ are marked."""
        differs = self._has_two and setting.own[0] != (setting.other or ("",))[0]
        cells = [(setting.own, STRONG), (setting.other or ("-", ""), PLAIN)][: 1 + self._has_two]
        row: Row = [(" ", PLAIN), (text.pad(setting.name, _NAME - 3), role)]
        row.append(("≠ " if differs else "  ", PICKED))
        for (value, aside), style in cells[:: -1 if self.version else 1]:
            spans: Row = [(printable(value), PICKED if differs else style)]
            fitting = (
                a for a in (aside, aside.rpartition(" the ")[2]) if len(value + a) < cell - 1
            )
            row += text.fit([*spans, (f" {next(fitting, '')}", DIM)][: 1 + bool(aside)], cell)
        return row

    def _heading(self, cell: int) -> Row:
        names: Row = [
            (
                text.pad(f"▸{name}" if n == self.version else f" {name}", cell),
                ACCENT if n == self.version else DIM,
            )
            for n, name in enumerate("AB")
        ]
        return [(" " * (_NAME - 1), PLAIN), *names]

    def _status(self) -> Row:
        status, playing = self.progress.status, self.progress.playing
        version = f" {'AB'[self.version]}" * self._has_two
        if playing and self.now < playing.t:
            return [(" waits for a fade to end", STRONG)]
        if status != "playing":
            return [(f"{version} {status}", ALARM if self.progress.refusal else STRONG)]
        cycle = f", {cycle_words(playing, self.now)}" if playing else ""
        return [(f" playing{version}", GOOD), (cycle, PLAIN)]

    def _lamp(self, width: int, room: int) -> list[Row]:
        """The target's lamp, with its current or its colour in words."""
        lane = self.lanes[self.lane]
        if lane.is_flash:
            return []
        lamp = lamps.target_lamp(lane.chip, self.now, lane.target)
        if lamp is None:
            return [Row(), *text.wrap("It has no LED to light.", width, ALARM)][: max(0, room)]
        if room < 4:
            return []
        height = min(5, room - 2)
        rows = lamps.lamp_rows([lamp], width, width, height, glow=self.glow)
        figure = lamp.words or reading(lamp.name, lamp.ma)
        return [
            Row(),
            *([(" ", PLAIN), *row] for row in [*rows, text.centred([(figure, PLAIN)], width)]),
        ]
