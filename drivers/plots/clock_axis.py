"""An axis of a bench's time whose ticks are at round times of day."""

from datetime import datetime, timedelta
from itertools import pairwise
from math import ceil, inf

from ..account.wall_clock import WallClock
from ..text.units import round_step
from .figure import Axis, round_axis

_DAY_S = 86400
_STEPS_S = (
    *(n * unit for unit in (1, 60) for n in (1, 2, 5, 10, 15, 30)),
    *(n * 3600 for n in (1, 2, 3, 6, 12, 24)),
)


def clock_axis(clock: WallClock, start: float, end: float, most_steps: int) -> Axis:
    """The ticks follow the clock where it jumps. With no clock they are in seconds."""
    step_s, ticks, last = _step_s((end - start) / most_steps), dict[float, str](), -inf
    for since, until in pairwise([start, *clock_jumps(clock, start, end), end]):
        if not (when := clock.at(since)):
            return round_axis("", start, end, most_steps, "s")
        midnight = when.replace(hour=0, minute=0, second=0, microsecond=0)
        origin = since - (when - midnight).total_seconds()
        count = ceil((since - origin) / step_s)
        while (t := origin + count * step_s) <= until:
            if t - last > 0.9 * step_s:
                ticks[last := t] = _label(midnight + timedelta(seconds=count * step_s), step_s)
            count += 1
    return Axis("", start, end, ticks)


def clock_jumps(clock: WallClock, start: float, end: float) -> list[float]:
    return [t for t, _ in clock.marks[1:] if start < t < end]


def _step_s(least: float) -> float:
    if least <= 0.2:
        return round_step(max(2 * least, 0.001))  # whose labels are longer
    return next((s for s in _STEPS_S if s >= least), _DAY_S * round_step(least / _DAY_S))


def _label(when: datetime, step_s: float) -> str:
    if step_s < 1:
        return f"{when:%H:%M:%S.%f}"[: -5 if step_s >= 0.1 else -3]
    if step_s < 60:
        return f"{when:%H:%M:%S}"
    return f"{when:%H:%M}" if when.hour or when.minute else f"{when:%a} {when.day}"
