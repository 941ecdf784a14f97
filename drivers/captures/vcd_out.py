"""Events as a VCD. I2C is redrawn at 100 kHz from what was sent, not measured."""

from bisect import bisect_right
from collections.abc import Sequence
from operator import itemgetter
from typing import Any, TextIO

from vcd.writer import VCDWriter

from ...profiles.bench import BenchConfig
from .. import events
from ..describe import transfers
from ..wire import i2c, sempulse

# A pin's event can come a little after later ones, so changes wait this long to be sorted.
_SORT_WINDOW_S = 2.0
_SORT_EVERY = 20_000  # changes
_MOST_REMEMBERED = 1000  # transfers
_TAIL_S = 0.012  # so that a decoder sees the last hold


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
        self._vcd = VCDWriter(out, "100 ns" if fine else "1 us", date="", comment=comment)
        levels = {"scl": 1, "sda": 1}
        for setup in setups:
            roles = ["spif"] if setup.profile.sempulse else [*setup.pins()]
            if setup.flen_is_external and config.backend == "sim":  # only its camera can be seen
                roles.append("flen")
            levels |= {f"{setup.name}_{role}": int(role != "flen") for role in roles}
        self._signals: dict[str, Any] = {
            name: self._vcd.register_var("ledbench", name, "wire", 1, level)
            for name, level in levels.items()
        }
        self._pending: list[tuple[int, str, bool]] = []
        self._sort_at = _SORT_EVERY
        self._drawn: dict[str, list[tuple[float, str, bool]]] = {}
        self._tick = 0
        self._bus_free = self._last = 0.0

    def __call__(self, event: events.Event) -> None:
        self._last = max(self._last, event.t)
        if isinstance(event, events.Pin):
            self._change(event.t, f"{event.chip}_{event.pin}", event.high)
        elif on_bus := transfers(event):
            start, changes = max(event.t, self._bus_free), self._bus_changes(on_bus)
            scale = self._ticks_a_second
            self._pending += [(round((start + t) * scale), line, high) for t, line, high in changes]
            self._bus_free = start + changes[-1][0]
        elif isinstance(event, events.Write | events.Spoiled) and event.train:
            write = (event.register, event.value) if isinstance(event, events.Write) else (0, 0)
            for t, high in sempulse.edges(event.train.widths(*write), event.t):
                self._change(t, f"{event.chip}_spif", high)
        if len(self._pending) > self._sort_at:
            self._flush(event.t - _SORT_WINDOW_S)

    def close(self, ended: float = 0.0) -> None:
        """End the file no sooner than its bench `ended`, since idle wires are evidence too."""
        end = max(max(self._last, self._bus_free) + _TAIL_S, ended)
        self._flush(float("inf"))
        self._vcd.close(max(self._tick + round(_TAIL_S * self._ticks_a_second), self._ticks(end)))

    def _ticks(self, t: float) -> int:
        return round(t * self._ticks_a_second)

    def _bus_changes(self, on_bus: Sequence[i2c.Transfer]) -> list[tuple[float, str, bool]]:
        """The edges of transfers from an idle bus. Cached, since a record repeats a few often."""
        if changes := self._drawn.get(key := repr(on_bus)):
            return changes
        changes, levels = list[tuple[float, str, bool]](), {"scl": True, "sda": True}
        for t, scl, sda in i2c.levels(on_bus, 0.0):
            now = {"scl": scl, "sda": sda}
            changes += [(t, line, high) for line, high in now.items() if high != levels[line]]
            levels = now
        if len(self._drawn) < _MOST_REMEMBERED:
            self._drawn[key] = changes
        return changes

    def _change(self, t: float, signal: str, high: bool) -> None:
        if signal in self._signals:
            self._pending.append((self._ticks(t), signal, high))

    def _flush(self, until: float) -> None:
        pending, change, signals, last = self._pending, self._vcd.change, self._signals, self._tick
        pending.sort(key=itemgetter(0))
        due = bisect_right(pending, until * self._ticks_a_second, key=itemgetter(0))
        for tick, signal, high in pending[:due]:
            last = tick if tick > last else last
            change(signals[signal], last, int(high))
        del pending[:due]
        self._tick, self._sort_at = last, len(pending) + _SORT_EVERY
