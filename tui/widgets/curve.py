"""A fade test's cycle: current against time, from the step table."""

from bisect import bisect_right

from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.units import milliamps
from ..views.text import DIM, LIT, MOVING, STRONG, Row, box, column
from .canvas import Canvas


class Curve(Canvas):
    def draw(self, chip: ChipSnapshot | None, now: float, width: int, height: int) -> None:
        if chip is None or (trial := chip.activity.trial) is None:
            self.show([], 0)
            return
        times, currents = zip(*trial.curve, strict=True)
        count, rows, period, top = max(1, width - 2), max(1, height - 2), times[-1], max(currents)
        samples = (
            currents[bisect_right(times, (x + 0.5) / count * period) - 1] for x in range(count)
        )
        columns = [column(ma / top, rows) for ma in samples]
        here = min(count - 1, max(0, int((now - trial.cycle_start) / period * count)))
        body: list[Row] = []
        for y in range(rows):
            cells = "".join(cell[y] for cell in columns)
            body.append([(cells[:here], MOVING), ("│", STRONG), (cells[here + 1 :], LIT)])
        title = [
            (f"{chip.setup.name} {trial.target}: {min(currents):.4g} to {milliamps(top)}", STRONG)
        ]
        foot = [(f"~{period:.2f} s a cycle · {trial.count} done", DIM)]
        self.show(box(title, body, width, height, foot=foot)[:height], width)
