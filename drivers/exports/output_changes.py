"""Every change of every output in a recording, in the order of time."""

from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple, TypeVar

from ..chips.model import Model
from ..chips.output_timeline import OutputTimeline, effect_time
from ..chips.outputs import Outputs
from ..events import CommandGiven, Event, Fade, PatternStart, Pin, SimState, Write
from ..records.recording import Recording
from . import Warn

_REMEMBERED = 4096  # steps of one chip
_T = TypeVar("_T")


class ChangeCause(NamedTuple):
    """The event that changed an output, and the script's line that it came from, if any."""

    event: Event
    where: str


class Change(NamedTuple):
    t: float
    chip: str
    output: str
    value: float | None  # in mA or volts; None where it has become unknown
    cause: ChangeCause | None = None


def output_changes(recording: Recording, warn: Warn) -> Iterator[Change]:
    """Each output's changes from its first known value, with a fade at the end played out."""
    steps = output_steps(recording, warn, lambda chip, changed: (chip, changed), causes=_Causes())
    for t, _, (chip, changed), cause in steps:
        for output, value in changed.items():
            yield Change(t, chip, output, value, cause)


def output_steps(
    recording: Recording,
    warn: Warn,
    prepare: Callable[[str, Outputs], _T],
    on_pattern: Callable[[PatternStart, Model], None] = lambda _start, _model: None,
    causes: "_Causes | None" = None,
) -> Iterator[tuple[float, int, _T, ChangeCause | None]]:
    """Each moment at which a chip's outputs change: its time, a serial number, a value and a cause.

    The value is what `prepare` returns for the chip and the outputs that change. A record repeats a
    few changes often, so it is worked out once for each.
    """
    ever_known: set[tuple[str, str]] = set()
    pending: list[tuple[float, int, _T, ChangeCause | None]] = []
    order = count()

    def follower(chip: str) -> Callable[[float, Outputs], None]:
        last: Outputs = {}
        # An entry keeps both objects of its key alive, so that their ids are not used again.
        known: dict[tuple[int, int], tuple[_T | None, Outputs, Outputs]] = {}

        def note(t: float, outputs: Outputs) -> None:
            nonlocal last
            if (entry := known.get(key := (id(last), id(outputs)))) is None:
                if len(known) == _REMEMBERED:
                    known.clear()
                changed = {name: now for name, now in outputs.items() if now != last.get(name)}
                ever_known.update((chip, name) for name in changed)
                entry = known[key] = prepare(chip, changed) if changed else None, last, outputs
            last = outputs
            if (step := entry[0]) is not None:
                heappush(pending, (t, next(order), step, causes.of(chip, t) if causes else None))

        return note

    timelines: dict[str, OutputTimeline] = {}
    for name, chip in recording.summary.chips.items():
        timelines[name] = OutputTimeline(recording.setup(chip), chip.presence, recording.start)
        timelines[name].on_change = follower(name)
    due = inf  # no chip changes by itself before this
    for event in recording.in_time_order():
        if not (timeline := timelines.get(name := getattr(event, "chip", ""))):
            continue
        if (t := event.t) >= due:
            for each in timelines.values():
                each.advance(t)
            due = min(each.due for each in timelines.values())
        while pending and pending[0][0] <= t:
            yield heappop(pending)
        if causes:
            causes.take(name, event)
        if type(event) is Fade:  # the model has the fade already, from the write that began it
            continue
        timeline.take(event)
        if timeline.due < due:
            due = timeline.due
        if type(event) is PatternStart:
            on_pattern(event, timeline.model)
    for timeline in timelines.values():
        timeline.advance(inf)
    yield from sorted(pending)
    for name, chip in recording.summary.chips.items():
        outputs = recording.setup(chip).profile.output_names
        if never := [output for output in outputs if (name, output) not in ever_known]:
            warn(f"{name}: nothing in it says what {', '.join(never)} did")


class _Causes:
    """Remembers each chip's last write, and the one that began its last fade."""

    def __init__(self) -> None:
        self._where: dict[int, str] = {}  # of the latest commands, by id
        self._last: dict[str, ChangeCause] = {}
        self._fading: dict[str, ChangeCause] = {}

    def take(self, chip: str, event: Event) -> None:
        if isinstance(event, Write | Pin | SimState):
            self._last[chip] = ChangeCause(event, self._where.get(event.command_id, ""))
        elif isinstance(event, CommandGiven):
            self._where[event.id] = event.where
            if len(self._where) > _REMEMBERED:
                del self._where[next(iter(self._where))]
        elif isinstance(event, Fade) and event.by == "chip" and chip in self._last:
            self._fading[chip] = self._last[chip]

    def of(self, chip: str, t: float) -> ChangeCause | None:
        last = self._last.get(chip)
        by_itself = last is not None and abs(t - effect_time(last.event)) > 1e-6
        return self._fading.get(chip, last) if by_itself else last
