"""A plot of every output against time, as SVG. Its size does not grow with the recording's."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from html import escape
from math import ceil
from typing import TextIO

from ..records.recording import Recording
from ..text import printable
from ..units import round_step
from .output_changes import output_changes

_WIDTH, _LEFT, _RIGHT, _LANE, _GAP, _HEADING = 1000, 190, 24, 34, 12, 30
_PLOT = _WIDTH - _LEFT - _RIGHT
_COLUMNS = 4 * _PLOT  # changes closer than one of these are drawn as their range
_LONGEST_LABEL = 14
_STYLE = """
text { font: 12px sans-serif; fill: #24292f }
.title { font-size: 16px; font-weight: bold } .chip { font-size: 13px; font-weight: bold }
.small { font-size: 10px; fill: #59636e } .grid { stroke: #d8dee4 } .unknown { fill: #e6e8eb }
.led { fill: #ffd98a; stroke: #b86e00 } .ldo { fill: #cfe3fb; stroke: #1f66c1 }
.problem { stroke: #cf222e; stroke-dasharray: 3 3 }
"""


@dataclass
class _SvgLane:
    """One output. Each column with a change has its lowest, highest and last value."""

    name: str
    label: str
    unit: str
    columns: dict[int, tuple[float, float, float | None]] = field(
        default_factory=dict[int, tuple[float, float, float | None]]
    )

    def add(self, column: int, value: float | None) -> None:
        low, high, _ = self.columns.get(column, (value or 0.0, value or 0.0, None))
        known = low if value is None else value
        self.columns[column] = (min(low, known), max(high, known), value)


def write_svg(recording: Recording, out: TextIO, warn: Callable[[str], None]) -> None:
    start = recording.start
    last_t = max(start, recording.summary.last_t)
    # A first guess of the scale, since a fade may run on after the last event.
    column_s = max(last_t - start, 1e-6) / _COLUMNS
    lanes: dict[str, dict[str, _SvgLane]] = {}
    for name, chip in recording.summary.chips.items():
        setup = recording.setup(chip)
        labels, ldos = setup.config.labels, setup.profile.ldos_by_name
        lanes[name] = {
            output: _SvgLane(output, labels.get(output, ""), "V" if output in ldos else "mA")
            for output in setup.profile.output_names
        }
    end = last_t
    for change in output_changes(recording, warn):
        # A simulated part that is not the declared one may have rails of its own.
        lane = lanes[change.chip].setdefault(change.output, _SvgLane(change.output, "", "V"))
        lane.add(round((change.t - start) / column_s), change.value)
        end = max(end, change.t)
    span_s = max(end - start, 1e-6) * 1.02

    def x_of(t: float) -> float:
        return round(_LEFT + (t - start) / span_s * _PLOT, 2)

    body, y = list[str](), 62
    for name, chip in recording.summary.chips.items():
        heading = name if name == chip.part else f"{name} · {chip.part.upper()}"
        body.append(_text(12, y + 16, heading, "chip"))
        y += _HEADING
        for lane in lanes[name].values():
            body += _draw(lane, y, lambda column: x_of(start + column * column_s))
            y += _LANE + _GAP
    problems = sorted({round(x_of(t)) for t in recording.summary.problem_times})
    how = "Simulated" if recording.simulated else "Estimated from the writes, not measured"
    notes = [f"{how}.", "Grey is unknown.", "A dashed red line is a problem." * bool(problems)]
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{_WIDTH}" height="{y + 40}" '
        f'viewBox="0 0 {_WIDTH} {y + 40}">',
        f'<style>{_STYLE}</style><rect width="100%" height="100%" fill="#fff"/>',
        _text(12, 26, recording.title, "title"),
        _text(
            12,
            44,
            " ".join([*notes, "Its record is unfinished." * bool(recording.warning)]),
            "small",
        ),
        *_time_axis(start, span_s, x_of, y),
        *body,
        *(f'<path class="problem" d="M{x} 62V{y}"/>' for x in problems),
        "</svg>\n",
    ]
    out.write("\n".join(lines))


def _draw(lane: _SvgLane, y: int, x_of: Callable[[int], float]) -> Iterator[str]:
    top, base = max((high for _, high, _ in lane.columns.values()), default=0), y + _LANE
    label = lane.label if len(lane.label) <= _LONGEST_LABEL else f"{lane.label[:_LONGEST_LABEL]}…"
    yield _text(24, base - 10, f"{lane.name} {label}".strip())
    if top:
        yield _text(_LEFT - 6, y + 6, f"{top:.4g} {lane.unit}", "small", "end")
    yield _text(_LEFT - 6, base, "0" if top else f"0 {lane.unit}", "small", "end")

    def y_of(value: float | None) -> float:
        return round(base - (value or 0) / (top or 1) * _LANE, 1)

    path, since, known = "", float(_LEFT), False
    for column, (low, high, value) in sorted(lane.columns.items()):
        x = x_of(column)
        if not known:
            yield _unknown(since, x, y)
        path += f"H{x}" if known else f"M{x} {base}"
        path += "".join(f"V{y_of(each)}" for each in ([low, high] if low < high else []) + [value])
        since, known = x, value is not None
    if known:
        path += f"H{_LEFT + _PLOT}M{_LEFT + _PLOT} {base}"
    else:
        yield _unknown(since, _LEFT + _PLOT, y)
    if path:
        kind = "ldo" if lane.unit == "V" else "led"
        area = path.replace(f"M{_LEFT + _PLOT} {base}", f"V{base}")
        yield f'<path class="{kind}" style="stroke: none" d="{area}"/>'
        yield f'<path class="{kind}" style="fill: none" d="{path}"/>'


def _unknown(left: float, right: float, y: int) -> str:
    return f'<rect class="unknown" x="{left}" y="{y}" width="{right - left:.2f}" height="{_LANE}"/>'


def _time_axis(
    start: float, span_s: float, x_of: Callable[[float], float], y: int
) -> Iterator[str]:
    step_s = round_step(span_s / 10)
    for n in range(ceil(start / step_s), int((start + span_s) // step_s) + 1):
        x = x_of(n * step_s)
        yield f'<path class="grid" d="M{x} 62V{y}"/>'
        yield _text(x, y + 16, f"{n * step_s:.10g} s", "small", "middle")


def _text(x: float, y: float, text: str, kind: str = "", anchor: str = "start") -> str:
    words = escape(printable(text).strip())
    return f'<text class="{kind}" x="{x}" y="{y}" text-anchor="{anchor}">{words}</text>'
