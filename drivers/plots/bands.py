"""Outlines of bands and spans, from columns of time."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from .figure import Point

Span = tuple[float, float]
Step = tuple[float, float, float]  # a start, an end and a value


def step_line(steps: Iterable[Step]) -> list[Point]:
    """The line through steps that follow one another, with no point that it does not need."""
    points: list[Point] = []
    for value, same in groupby(steps, lambda step: step[2]):
        run = list(same)
        points += (points[-1][0] if points else run[0][0], value), (run[-1][1], value)
    return points


def band(least: Iterable[Step], most: Iterable[Step]) -> list[Point]:
    """The closed outline of the area between two lines of steps."""
    top = step_line(most)
    return [*top, *reversed(step_line(least)), top[0]]


def merged(spans: Iterable[Span], low: float, high: float, apart: float) -> Sequence[Span]:
    """The parts of spans from `low` to `high`, with those joined that are not this far apart."""
    joined: list[Span] = []
    for start, end in sorted(_within(spans, low, high)):
        if joined and start - joined[-1][1] < apart:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def _within(spans: Iterable[Span], low: float, high: float) -> Iterator[Span]:
    return ((max(a, low), min(b, high)) for a, b in spans if b >= low and a <= high)
