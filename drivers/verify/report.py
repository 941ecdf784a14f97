"""The results of `verify` as one HTML page that needs no other file."""

from pathlib import Path

from ..plots.figure import Axis, Figure, Panel, figure_svg, round_axis
from ..plots.templates import load_template
from ..version import VERSION
from .results import BoardResult, Plot


def report_html(board: BoardResult, bench: str, when: str) -> str:
    fill = load_template(Path(__file__).with_name("report.html.j2"))
    summaries = [BoardResult([result]).summary for result in board.results]
    return fill(board=board, summaries=summaries, bench=bench, when=when, version=VERSION, svg=_svg)


def _svg(plot: Plot) -> str:
    points = [point for series in plot.series for point in series.points]
    x = _axis_around([x for x, _ in points], 8, plot.x_label)
    y = _axis_around([0.0, *(y for _, y in points)], 5, plot.y_label)
    return figure_svg(Figure(plot.title, x, [Panel(y, plot.series)]), inline=True)


def _axis_around(values: list[float], most_steps: int, label: str) -> Axis:
    least, span = min(values), max(max(values) - min(values), 1e-3)
    return round_axis(label, least - 0.02 * span, least + 1.04 * span, most_steps)
