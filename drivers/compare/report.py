"""A comparison's findings for a person: the first difference, each kind once, and the verdict."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

from ..events import Mismatch, Note, Problem
from ..text.units import counted, elapsed, quantity, reading
from .comparison import Comparison
from .names import lane_names


@dataclass
class _MismatchGroup:
    """The mismatches of one output that differ in one way."""

    first: Mismatch
    worst: Mismatch
    count: int = 0
    seconds: float = 0.0

    @property
    def figures(self) -> tuple[object, ...]:
        """The key by which outputs that differ alike, as a bank's do, are reported together."""
        first, worst = self.first, self.worst
        return first.t, first.chip, first.a, first.b, worst.t, worst.a, worst.b, self.count


class Report:
    """Sums up a comparison's mismatches by kind, in memory that does not grow with their count."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        self._a, self._b = (side.title for side in comparison.sides)
        self._kinds: dict[tuple[str, str, str], _MismatchGroup] = {}

    @property
    def status(self) -> int:
        return 1 if self._kinds or self._comparison.doubts else 0

    def add(self, found: Mismatch) -> None:
        kind = self._kinds.setdefault(
            (found.chip, found.output, self._way(found)), _MismatchGroup(found, found)
        )
        kind.count, kind.seconds = kind.count + 1, kind.seconds + found.seconds
        if abs(found.a - found.b) > abs(kind.worst.a - kind.worst.b):
            kind.worst = found

    def differences(self) -> Iterator[str]:
        kinds = sorted(self._kinds.values(), key=lambda kind: kind.figures)
        groups = [list(group) for _, group in groupby(kinds, lambda kind: kind.figures)]
        if not groups:
            return
        first = groups[0][0].first
        yield f"The first difference is {_time(first.after_s)} after the first light:"
        yield f"  {lane_names(kind.first for kind in groups[0])}: {self._values(first)}"
        yield from [f"  caused by {first.write}"] if first.write else []
        yield "Each kind of difference:"
        for group in groups:
            kind, worst = group[0], group[0].worst
            yield (
                f"  {lane_names(each.first for each in group)} {self._way(worst)}: "
                f"{counted(kind.count, 'time')}, {_time(kind.seconds)} in all"
            )
            if worst is not first:
                yield f"    {'at worst ' if kind.count > 1 else ''}{self._values(worst)}"
                cause = f", caused by {worst.write}" if worst.write else ""
                yield f"    {_time(worst.after_s)} after the first light{cause}"

    def messages(self, t: float) -> Iterator[Note | Problem]:
        """The remarks, the doubts, and last the verdict."""
        comparison = self._comparison
        for a, b in comparison.pairs.items():
            if a != b:
                yield Note(t, f"{a} in {self._a} is taken as {b} in {self._b}", a, code="paired")
        lanes = comparison.lanes.values()
        if unseen := [n for n in lanes if not all(n.ever_known) and not any(n.unknown_while_lit)]:
            message = f"not compared, since one side never says what they did: {lane_names(unseen)}"
            yield Note(t, message, code="not-compared")
        if self._kinds and (factor := comparison.stretch):
            slow, quick = (self._b, self._a) if factor > 1 else (self._a, self._b)
            percent = 100 * (max(factor, 1 / factor) - 1)
            message = f"{slow} reaches the same levels as {quick}, but is {percent:.3g}% slower"
            yield Note(t, message, code="slower")
        yield from (Problem(t, message, code=code) for code, message in comparison.doubts)
        span = (
            f"over {elapsed(max(0.0, comparison.end))}, with a slack of {_time(comparison.slack_s)}"
        )
        if self._kinds:
            yield Problem(t, f"different, {span}", code="different")
        elif comparison.doubts:
            yield Problem(t, "unsure: no difference was seen, but not all was seen", code="unsure")
        else:
            yield Note(
                t, f"the same, {span}. That is from the writes, and not measured", code="same"
            )

    def _way(self, found: Mismatch) -> str:
        if not (found.a and found.b):
            return f"on only in {self._a if found.a else self._b}"
        return f"{'higher' if found.b > found.a else 'lower'} in {self._b}"

    def _values(self, found: Mismatch) -> str:
        a, b = (reading(found.output, value, found.rails) for value in (found.a, found.b))
        length = "to the end" if found.lasting else f"for {_time(found.seconds)}"
        return f"{b} in {self._b} against {a} in {self._a}, {length}"


def _time(seconds: float) -> str:
    return quantity(round(seconds * 1000, 2), "ms", 6) if abs(seconds) < 60 else elapsed(seconds)
