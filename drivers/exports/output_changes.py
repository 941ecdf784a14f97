"""Every change of every output in a recording, in the order of time."""

import heapq
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from math import inf
from typing import NamedTuple

from ..chips.model import Model
from ..chips.outputs import Outputs
from ..chips.timeline import effect_time
from ..events import CommandGiven, Event, Fade, PatternStart, Pin, SimState, Write, chip_of
from ..records.recording import Recording


class Cause(NamedTuple):
    """The event that changed an output, and the script's line that it came from, if any."""

    event: Event
    where: str


class Change(NamedTuple):
    t: float
    chip: str
    output: str
    value: float | None  # in mA or volts; None where it has become unknown
    cause: Cause | None = None


def output_changes(
    recording: Recording,
    warn: Callable[[str], None],
    on_pattern: Callable[[PatternStart, Model], None] = lambda _start, _model: None,
) -> Iterator[Change]:
    """Each output's changes from its first known value, with a fade at the end played out."""
    timelines, order = recording.timelines(), count()
    last: dict[str, Outputs] = {name: {} for name in timelines}
    ever_known: set[tuple[str, str]] = set()
    pending: list[tuple[float, int, Change]] = []
    causes = _Causes()

    def note(chip: str, t: float, outputs: Outputs) -> None:
        for output, value in outputs.items():
            if value != last[chip].get(output):
                ever_known.add((chip, output))
                change = Change(t, chip, output, value, causes.of(chip, t))
                heapq.heappush(pending, (t, next(order), change))
        last[chip] = outputs

    def until(t: float) -> Iterator[Change]:
        for timeline in timelines.values():
            timeline.advance(t)
        while pending and pending[0][0] <= t:
            yield heapq.heappop(pending)[2]

    for name, timeline in timelines.items():
        timeline.on_change = partial(note, name)
    for event in recording.in_time_order():
        if timeline := timelines.get(chip := chip_of(event) or ""):
            yield from until(event.t)
            causes.take(chip, event)
            timeline.take(event)
            if isinstance(event, PatternStart):
                on_pattern(event, timeline.snapshot().model)
    yield from until(inf)
    for name, chip in recording.summary.chips.items():
        outputs = recording.setup(chip).profile.output_names
        if never := [output for output in outputs if (name, output) not in ever_known]:
            warn(f"{name}: nothing in it says what {', '.join(never)} did")


class _Causes:
    """Remembers each chip's last write, and the one that began its last fade."""

    def __init__(self) -> None:
        self._where: dict[str, str] = {}
        self._last: dict[str, Cause] = {}
        self._fading: dict[str, Cause] = {}

    def take(self, chip: str, event: Event) -> None:
        if isinstance(event, Write | Pin | SimState):
            self._last[chip] = Cause(event, self._where.get(chip, ""))
        elif isinstance(event, CommandGiven):
            self._where[chip] = event.where
        elif isinstance(event, Fade) and event.by == "chip" and chip in self._last:
            self._fading[chip] = self._last[chip]

    def of(self, chip: str, t: float) -> Cause | None:
        last = self._last.get(chip)
        by_itself = last is not None and abs(t - effect_time(last.event)) > 1e-6
        return self._fading.get(chip, last) if by_itself else last
