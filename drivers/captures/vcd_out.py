"""Events as a VCD. I2C is redrawn at 100 kHz from what was sent, not measured."""

from collections.abc import Iterable, Iterator, Sequence
from math import floor
from typing import NamedTuple, TextIO

import numpy as np
from numpy.typing import NDArray

from ...profiles.bench import BenchConfig
from .. import events
from ..account.describe import transfers
from ..wire import i2c, sempulse
from .vcd_text import Changes, Ticks, VcdText

# A pin's event can come a little after later ones, so changes wait this long to be sorted.
_SORT_WINDOW_S = 2.0
_SORT_EVERY = 20_000  # changes
_MOST_REMEMBERED = 1000  # shapes
_TAIL_S = 0.012  # so that a decoder sees the last hold
_MOST_TICKS = 2**62  # a record's widths have no limit, but an array's integers do


class _EventEdges(NamedTuple):
    """The edges of one event, from its start."""

    times: NDArray[np.float64]
    changes: Changes
    bus_s: float  # for how long it holds the I2C bus


class VcdWriter:
    """A subscriber that draws each event's edges into a VCD file."""

    def __init__(self, out: TextIO, config: BenchConfig, *, measured: bool = False) -> None:
        setups = config.setups().values()
        # Viewers expand a VCD to samples, so the scale is no finer than the pulses need.
        fine = measured or any(s.on_gpio or s.pulse_us < 2 or s.pulse_us % 1 for s in setups)
        self._ticks_a_second = 10**7 if fine else 10**6
        # A chip's name does not say what part it is, and `decode` needs to know.
        named = any(setup.name != setup.profile.part for setup in setups)
        parts = " ".join(f"{setup.name}={setup.profile.part}" for setup in setups)
        comment = f"ledbench chips: {parts}" if named else ""
        levels = {"scl": 1, "sda": 1}
        for setup in setups:
            roles = ["spif"] if setup.profile.sempulse else [*setup.pins()]
            if setup.flen_is_external and config.backend == "sim":  # only its camera can be seen
                roles.append("flen")
            levels |= {f"{setup.name}_{role}": int(role != "flen") for role in roles}
        self._text = VcdText(out, "100 ns" if fine else "1 us", comment, levels)
        self._numbers = {name: number for number, name in enumerate(levels)}
        self._known: dict[tuple[object, ...], _EventEdges] = {}
        self._starts: list[float] = []
        self._shapes: list[_EventEdges] = []
        self._ticks: Ticks = np.empty(0, np.int64)  # these two are sorted, and not yet due
        self._changes: Changes = np.empty(0, np.intp)
        self._unsorted = 0
        self._bus_free = self._last = 0.0

    def __call__(self, event: events.Event) -> None:
        if (start := event.t) > self._last:
            self._last = start
        # A record repeats a few shapes often. The key has all that a shape depends on.
        if type(event) is events.Write:
            key = event.chip, event.address, event.register, event.value, event.train
        elif type(event) is events.Read:
            key = event.address, event.register, event.value
        elif type(event) is events.Pin:
            key = event.chip, event.pin, event.high
        elif type(event) is events.I2c:
            key = event.address, event.read, event.ack, event.data
        elif type(event) is events.Spoiled:
            key = event.chip, event.train
        else:
            return
        if (shape := self._known.get(key)) is None:
            if len(self._known) == _MOST_REMEMBERED:
                self._known.clear()
            shape = self._known[key] = self._shape(event)
        if not (count := len(shape.times)):
            return
        if shape.bus_s:
            start = max(start, self._bus_free)
            self._bus_free = start + shape.bus_s
        self._starts.append(start)
        self._shapes.append(shape)
        self._unsorted += count
        if self._unsorted > _SORT_EVERY:
            self._flush(floor((event.t - _SORT_WINDOW_S) * self._ticks_a_second))

    def close(self, ended: float = 0.0) -> None:
        """End the file no sooner than its bench `ended`, since idle wires are evidence too."""
        end, scale = max(max(self._last, self._bus_free) + _TAIL_S, ended), self._ticks_a_second
        self._flush(_MOST_TICKS)
        self._text.close(max(self._text.tick + round(_TAIL_S * scale), round(end * scale)))

    def _shape(self, event: events.Event) -> _EventEdges:
        on_bus = transfers(event)
        edges = _bus_edges(on_bus) if on_bus else _own_edges(event)
        shown = [(t, self._numbers[line], high) for t, line, high in edges if line in self._numbers]
        times = np.array([t for t, _, _ in shown], np.float64)
        changes = np.array([2 * number + high for _, number, high in shown], np.intp)
        return _EventEdges(times, changes, shown[-1][0] if on_bus else 0.0)

    def _flush(self, until_tick: int) -> None:
        ticks, changes = self._ticks, self._changes
        if self._shapes:
            each_times, each_changes, _ = zip(*self._shapes, strict=True)
            times = np.repeat(self._starts, list(map(len, each_times))) + np.concatenate(each_times)
            new = np.rint(times * self._ticks_a_second).clip(-_MOST_TICKS, _MOST_TICKS)
            ticks = np.concatenate((ticks, new.astype(np.int64)))
            changes = np.concatenate((changes, *each_changes))
            self._starts, self._shapes, self._unsorted = [], [], 0
        if (ticks[1:] < ticks[:-1]).any():
            order = ticks.argsort(kind="stable")
            ticks, changes = ticks[order], changes[order]
        due = np.searchsorted(ticks, until_tick, "right")
        self._ticks, self._changes = ticks[due:], changes[due:]
        self._text.write(ticks[:due], changes[:due])


def _bus_edges(on_bus: Sequence[i2c.Transfer]) -> Iterator[tuple[float, str, bool]]:
    """The edges of transfers from an idle bus."""
    levels = {"scl": True, "sda": True}
    for t, scl, sda in i2c.levels(on_bus, 0.0):
        now = {"scl": scl, "sda": sda}
        yield from ((t, line, high) for line, high in now.items() if high != levels[line])
        levels = now


def _own_edges(event: events.Event) -> Iterable[tuple[float, str, bool]]:
    """The edges on a chip's own pins."""
    if isinstance(event, events.Pin):
        return [(0.0, f"{event.chip}_{event.pin}", event.high)]
    if isinstance(event, events.Write | events.Spoiled) and event.train:
        write = (event.register, event.value) if isinstance(event, events.Write) else (0, 0)
        edges = sempulse.edges(event.train.widths(*write))
        return [(t, f"{event.chip}_spif", high) for t, high in edges]
    return []
