"""What is inside the pattern page: the plot beside the settings, then figures and the command."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from ...drivers.account.describe import pattern_figures
from ...drivers.chips.pattern import Pattern
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.config.colour import CHANNELS
from ...drivers.events import PatternStart
from ...drivers.text.printable import printable
from ...drivers.text.units import reading, shown_name
from ..state.targets import wired_outputs
from . import lamps, text
from .pattern_plot import GUTTER, plot_rows
from .pattern_words import cycle_words
from .text import ACCENT, ALARM, DIM, GOOD, MOVING, PLAIN, STRONG, Row

_SIDE, _WIDE_SIDE, _WIDE_FROM = 28, 36, 110  # columns
_LEAST_PLOT_WIDTH = 20
_LEAST_UPPER = 4  # rows that a long command leaves for the settings
_HEAD_ROWS = 2  # above the settings


class SheetRow(NamedTuple):
    row: Row
    setting: int | None = None  # that a click on it chooses


@dataclass(frozen=True)
class PatternSheet:
    """The pattern page at one moment."""

    chip: ChipSnapshot
    now: float
    target: str
    settings: list[tuple[str, str, str]]  # each one's name, value and remark
    chosen: int
    command: str
    patterns: list[Pattern]  # one, or a colour's three
    playing: PatternStart | None
    last: PatternStart | None  # that played
    why_idle: str
    refusal: str
    hints: list[tuple[str, str]]
    glow: bool

    def title(self) -> Row:
        setup = self.chip.setup
        name = printable(f"{setup.name} {shown_name(setup, self.target)}")
        return [("pattern", ACCENT), (f" · {name}", STRONG)]

    def subtitle(self) -> Row:
        spans = [
            span for key, does in self.hints for span in ((key, ACCENT), (f" {does}  ", PLAIN))
        ]
        return [*spans[:-1], (spans[-1][0].rstrip(), PLAIN)]

    def lines(self, width: int, height: int) -> list[SheetRow]:
        lower = self._lower(width - 2, height - _LEAST_UPPER)
        upper = max(1, height - len(lower))
        side = _WIDE_SIDE if width >= _WIDE_FROM else _SIDE
        side = side if width - side >= _LEAST_PLOT_WIDTH else width
        plot_width = max(0, width - side - 2)
        plot = self._plot(plot_width, upper) if plot_width else []
        pairs = zip_longest(plot, self._side(side, upper))
        lines = [
            SheetRow([*text.fit(left or [], width - side), *right.row], right.setting)
            for left, right in pairs
        ]
        return lines + [SheetRow([(" ", PLAIN), *row]) for row in lower]

    def _lower(self, width: int, room: int) -> list[Row]:
        """The figures or the refusal, above the command. A small `room` goes to the command."""
        lines = text.wrap(printable(self.command), width - 2, STRONG)
        if len(lines) > room > 0:
            lines[room - 1 :] = [[(f"… and {len(lines) - room + 1} more lines", DIM)]]
        command: list[Row] = [[("  " if n else ": ", ACCENT), *row] for n, row in enumerate(lines)]
        notes: list[Row]
        if self.refusal:
            notes = text.wrap(f"! {printable(self.refusal)}", width, ALARM)
        else:
            figures = text.flowed(pattern_figures(self.last), width, 3) if self.last else []
            notes = [[(line, PLAIN)] for line in figures]
        # At least two rows, so that the plot keeps its height as the figures change their length.
        notes += [Row()] * (2 - len(notes))
        return notes[: max(0, room - len(command))] + command

    def _plot(self, width: int, height: int) -> list[Row]:
        setup, playing = self.chip.setup, self.playing
        if self.target in setup.config.rgb:
            outputs = setup.group_outputs(self.target)
            names, inks = CHANNELS, [lamps.ink(setup, [output]) for output in outputs]
        else:
            names, inks = ("",), [lamps.ink(setup, wired_outputs(self.chip, self.target))]
        at_s = self.now - playing.origin if playing and playing.t <= self.now else None
        legend: Row = [(" " * GUTTER, PLAIN), ("⠂⠂⠂", MOVING), (" wanted  ", DIM)]
        legend += (("⠒", inks[n % len(inks)]) for n in range(3))
        legend += [(" the chip's steps  ", DIM), ("●", STRONG), (" now", DIM)]
        if text.width_of(legend) + 16 <= width:
            legend.append(("  · in lightness", DIM))
        lanes = list(zip(names, self.patterns, inks, strict=False))
        rows = plot_rows(lanes, width, height - 1, at_s)
        return [legend, *rows] if rows else []

    def _side(self, width: int, height: int) -> list[SheetRow]:
        """The column beside the plot: the status, the settings, and the lamp if there is room."""
        head = [self._status(), Row()][: max(0, min(_HEAD_ROWS, height - 3))]
        shown = height - len(head)
        first = max(0, self.chosen + 1 - shown)
        lines = [SheetRow(row) for row in head]
        for n, (name, value, aside) in list(enumerate(self.settings))[first : first + shown]:
            mark = ("▸", ACCENT) if n == self.chosen else (" ", PLAIN)
            label = (text.pad(name, 7) + " ", ACCENT if n == self.chosen else PLAIN)
            row: Row = [mark, label, (text.pad(printable(value), 6), STRONG), (f" {aside}", DIM)]
            lines.append(SheetRow(row, n))
        lines += map(SheetRow, self._lamp(width - 2, height - len(lines)))
        return lines + [SheetRow([])] * (height - len(lines))

    def _status(self) -> Row:
        if self.playing is None:
            return [(f" {self.why_idle}", ALARM if self.refusal else STRONG)]
        if self.now < self.playing.t:
            return [(" waits for a fade to end", STRONG)]
        return [(" playing", GOOD), (f", {cycle_words(self.playing, self.now)}", PLAIN)]

    def _lamp(self, width: int, room: int) -> list[Row]:
        """The target's lamp, with its current or its colour in words."""
        lamp = lamps.target_lamp(self.chip, self.now, self.target)
        if lamp is None:
            return [Row(), *text.wrap("It has no LED to light.", width, ALARM)][:room]
        if room < 4:
            return []
        height = min(5, room - 2)
        rows = lamps.lamp_rows([lamp], width, width, height, glow=self.glow)
        figure = lamp.words or reading(lamp.name, lamp.ma)
        return [
            Row(),
            *([(" ", PLAIN), *row] for row in [*rows, text.centred([(figure, PLAIN)], width)]),
        ]
