"""Linux's ftrace: the gpio, i2c and smbus events that a kernel driver causes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...errors import quoted
from ...wire.edges import Edges
from ...wire.i2c import Transfer
from ..capture import Capture, EdgeBlock
from .ftrace_i2c import KernelBus
from .text_file import TextFile

EVENT = re.compile(r"(\d+)\.(\d+): +(gpio_value|(?:i2c|smbus)_(?:write|read|reply|result)): +(.*)")
_WORDS = (b"gpio_value", b"i2c_", b"smbus_", b"EVENTS")  # a trace may be mostly other events
_LOST = re.compile(r"\[LOST (?:\d+ )?EVENTS\]|\[\d* ?EVENTS DROPPED\]")
_OVERRUN = re.compile(r"entries-in-buffer/entries-written: (\d+)/(\d+)")
_SET = re.compile(r"(\d{1,9}) +set +(-?\d+)")
_BUS = re.compile(r"i2c-\d{1,5}")
_BLOCK = 1 << 15  # events
_PULSE_S = 250e-6
_LEAD_S = 1e-3  # tracing is switched on before the driver runs
_CLOCK_SKEW_S = 1e-3  # between processors


class _TraceLine(NamedTuple):
    t: float
    name: str  # empty where events were lost
    text: str
    line: int


@dataclass
class _Gpio:
    channel: int
    high: bool
    first_t: float
    known: bool = False  # whether its level before the first event is settled
    times: list[float] = field(default_factory=list[float])


class Ftrace(Capture):
    """A kernel trace as a capture. The file is read twice, first to find its pins and buses."""

    lists_changes = runs_to_end = True
    sampled = False
    resolution_s = 1e-6

    def __init__(self, text: TextFile) -> None:
        super().__init__(text.name)
        self._text = text
        self._gpios: dict[str, _Gpio] = {}
        self._addresses: dict[str, set[int]] = {}  # by bus
        self._buses: set[str] = set()
        first: float | None = None
        for event in self._events():
            first = event.t if first is None and event.name else first
            self._look_at(event)
        if first is None or not (self._gpios or self._addresses):
            remedy = "Enable the gpio, i2c and smbus events, and trace again."
            raise self.bad("it has no event that sets a GPIO or uses I2C", remedy)
        overrun = _OVERRUN.search(text.head)
        whole = not overrun or overrun[1] == overrun[2]
        if not whole:
            cause = "the trace's buffer overflowed, and its oldest events are lost"
            self.losses.append((first, f"{cause}; raise buffer_size_kb"))
        self.start = first - _LEAD_S if whole else first
        self.channels = list(self._gpios)
        self.headings = {
            f"gpio{sep}{n}": g.channel for n, g in self._gpios.items() for sep in ("", "-")
        }
        self.has_transfers = bool(self._addresses)

    def choose_bus(self, name: str | None, addresses: set[int]) -> None:
        buses = sorted(self._addresses)
        if name is not None:
            self._buses = {bus for bus in buses if name.strip() in (bus, bus[4:], f"/dev/{bus}")}
            if not self._buses:
                remedy = f"Its buses are: {', '.join(buses)}."
                raise self.bad(f"it has no bus {quoted(name)}", remedy)
            return
        self._buses = set(buses)
        for address in sorted(addresses):
            if len(sharing := [bus for bus in buses if address in self._addresses[bus]]) > 1:
                cause = f"{address:#x} is used on {' and on '.join(sharing)}"
                raise self.bad(cause, f"Say which is the chip's, as in --i2c {sharing[-1]}.")

    def read(self) -> Iterator[EdgeBlock]:
        buses = {name: KernelBus() for name in self._buses}
        transfers: list[Transfer] = []
        gaps: list[float] = []
        t, lost = self.start, False
        for count, event in enumerate(self._events(), 1):
            if not event.name:
                lost = True
                self.losses.append((t, "the kernel lost events; raise buffer_size_kb"))
                continue
            if count % _BLOCK == 0:
                yield self._block(t, transfers, gaps)
                transfers, gaps = [], []
            if lost:
                gaps += [t, event.t]
            t, lost = event.t, False
            if found := event.name == "gpio_value" and _SET.match(event.text):
                gpio = self._gpios[found[1]]
                if (int(found[2]) != 0) != (gpio.high ^ bool(len(gpio.times) % 2)):
                    gpio.times.append(t)
            elif (bus := _BUS.match(event.text)) and bus[0] in buses:
                try:
                    transfers += buses[bus[0]].take(t, event.name, event.text)
                except ValueError:
                    cause = f"the event {quoted(event.text)} is cut short or not understood"
                    raise self.bad(cause, "Save the trace again.", event.line) from None
        transfers += [transfer for bus in buses.values() for transfer in bus.finish()]
        yield self._block(t, transfers, gaps)

    def _block(self, end: float, transfers: list[Transfer], gaps: list[float]) -> EdgeBlock:
        block = EdgeBlock(end, self._text.progress, transfers=transfers)
        for gpio in self._gpios.values():
            edges = block.edges[gpio.channel] = Edges(gpio.high, np.array(gpio.times, np.float64))
            block.gaps |= {gpio.channel: np.array(gaps)} if gaps else {}
            gpio.high, gpio.times = edges.ends_high, []
        return block

    def _look_at(self, event: _TraceLine) -> None:
        if found := event.name == "gpio_value" and _SET.match(event.text):
            high = int(found[2]) != 0
            gpio = self._gpios.setdefault(found[1], _Gpio(len(self._gpios), high, event.t, high))
            if high and not gpio.known:
                # A trace has only settings. If the first low is a pulse, the pin was high before.
                gpio.high, gpio.known = event.t - gpio.first_t <= _PULSE_S, True
        elif bus := _BUS.match(event.text):
            addresses = self._addresses.setdefault(bus[0], set())
            if address := re.search(r"\ba=([0-9a-f]{1,4})\b", event.text):
                addresses.add(int(address[1], 16))

    def _events(self) -> Iterator[_TraceLine]:
        latest = 0.0
        for number, line in self._text.lines(_WORDS):
            if found := ": " in line and EVENT.search(line):
                t = float(f"{found[1]}.{found[2]}")
                if not latest - _CLOCK_SKEW_S <= t < 1e10:
                    raise self.bad("its times run backwards", "Keep one trace in a file.", number)
                latest = max(latest, t)
                yield _TraceLine(latest, found[3], found[4].strip(), number)
            elif _LOST.search(line):
                yield _TraceLine(latest, "", "", number)
