"""The rule that rails change in the same order on both sides."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..exports.output_changes import ChangeCause
from .lanes import ComparedOutput, MismatchSpan, Value

_INSTANT_S = 1e-6
_IN_A_ROW_S = 0.0025  # two writes with no wait between them, which one write may stand for


class _Step(NamedTuple):
    t: float
    old: float
    new: float
    cause: ChangeCause | None


class RailChange(NamedTuple):
    """One change of a rail, as each side made it."""

    lane: ComparedOutput
    a: _Step
    b: _Step

    @property
    def span(self) -> MismatchSpan:
        """The time in which only one side had made it."""
        lane, a, b = self
        values = (a.new, b.old) if a.t < b.t else (a.old, b.new)
        return MismatchSpan(lane, min(a.t, b.t), *values, 1, b.cause, max(a.t, b.t))


class RailOrder:
    """Pairs each rail's changes on the two sides, and finds two that come in another order."""

    def __init__(self, slack_s: float, found: Callable[[RailChange, RailChange], None]) -> None:
        self._slack_s, self._found = slack_s + _INSTANT_S, found
        self._waiting: dict[tuple[ComparedOutput, int], deque[_Step]] = {}
        self._last: dict[ComparedOutput, RailChange] = {}

    def take(
        self, t: float, lane: ComparedOutput, side: int, value: Value, cause: ChangeCause | None
    ) -> None:
        """Take a change before the lane does, while that still has the old value."""
        if value is None or value == (old := lane.latest[side] or 0.0):
            return
        own, others = (self._waiting.setdefault((lane, n), deque()) for n in (side, 1 - side))
        for waiting in (own, others):
            while waiting and waiting[0].t < t - self._slack_s:
                waiting.popleft()  # the rule of slack judges it
        step = _Step(t, old, value, cause)
        if not any(other.new == value for other in others):
            own.append(step)
            return
        while (other := others.popleft()).new != value:
            pass
        change = RailChange(lane, other, step) if side else RailChange(lane, step, other)
        for earlier in self._last.values():
            if earlier.lane is not lane and _are_swapped(earlier, change):
                self._found(earlier, change)
        self._last[lane] = change


def _are_swapped(first: RailChange, second: RailChange) -> bool:
    least_s, most_s = sorted((second.a.t - first.a.t, second.b.t - first.b.t), key=abs)
    return abs(most_s) > _IN_A_ROW_S if abs(least_s) < _INSTANT_S else least_s * most_s < 0
