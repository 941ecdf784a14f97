"""Both sides of a comparison in one plot, with the differences shaded."""

from itertools import groupby

from ..events import Mismatch
from ..plots.figure import Figure, Panel, figure_svg, peak_axis, round_axis
from ..plots.steps import COLUMNS, StepSeries
from ..text.units import is_rail
from .comparison import Comparison
from .lanes import ComparedOutput
from .names import lane_names

_FIRST_COLUMN_S = 1e-4


class ComparisonPlot:
    """Gathers a comparison's changes and mismatches, in memory that does not grow with them."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._series: dict[ComparedOutput, list[StepSeries]] = {}
        self._shaded: dict[ComparedOutput, list[tuple[float, float]]] = {}
        for lane in comparison.lanes.values():
            self._series[lane] = [StepSeries(0.0, _FIRST_COLUMN_S) for _ in lane.now]
            self._shaded[lane] = []
            for side, value in enumerate(lane.now):
                self._series[lane][side].add(-1e9, value)
        comparison.on_change = lambda lane, side, t, value: self._series[lane][side].add(t, value)

    def add(self, found: Mismatch) -> None:
        spans = self._shaded[self._comparison.lanes[found.chip, found.output]]
        end = 1e12 if found.lasting else found.after_s + found.seconds
        # Spans are joined across a gap that the plot could not show.
        if spans and found.after_s - spans[-1][1] < found.after_s / COLUMNS:
            spans[-1] = spans[-1][0], end
        else:
            spans.append((found.after_s, end))

    def svg(self, verdict: str) -> str:
        length_s = max(self._comparison.end, 0.01)
        time = round_axis("from the first light", -0.02 * length_s, 1.04 * length_s, 10, "s")
        panels: list[Panel] = []
        lit = (lane for lane, both in self._series.items() if any(each.peak for each in both))
        # Neighbours that did the same, as a bank's outputs do, share a panel.
        drawn = [(lane, self._panel(lane, time.low, time.high)) for lane in lit]
        for panel, group in groupby(drawn, lambda each: each[1]):
            label = lane_names(lane for lane, _ in group).partition(" ")[2]
            panels.append(panel._replace(y=panel.y._replace(label=label)))
        a, b = (side.title for side in self._comparison.sides)
        legend = [("led", a), ("other", b), ("shade", "different"), ("unknown", "unknown")]
        note = f"{verdict[0].upper()}{verdict[1:]}."
        return figure_svg(Figure(f"{a} and {b}", time, panels, (), note, legend, tall=True))

    def _panel(self, lane: ComparedOutput, low: float, high: float) -> Panel:
        both, comparison = self._series[lane], self._comparison
        y = peak_axis(
            "",
            max(each.peak for each in both),
            "V" if is_rail(lane.output, comparison.rails_of(lane)) else "mA",
        )
        series = [
            (style if known else "unknown", points)
            for style, each, end in zip(("led", "other"), both, comparison.known_until, strict=True)
            for known, points in each.runs(low, min(high, end), y.high)
        ]
        series.sort(key=lambda each: each[0] != "unknown")
        shaded = [(max(low, start), min(high, end)) for start, end in self._shaded[lane]]
        return Panel(y, series, lane.chip, shaded=shaded)
