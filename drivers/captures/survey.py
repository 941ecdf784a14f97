"""The channels that nothing decodes: what each looks like, and what to say of it."""

from itertools import permutations
from shlex import quote

from ...profiles.parts import built_in_profiles
from ..events import Event, Note, Problem, warning
from ..text.units import counted
from ..wire.edges import Edges
from .capture import Capture, EdgeBlock
from .shapes import MOST_EDGES, FirstEdges, SignalShape, shape_of, transfers_in

_MOST_EXAMINED = 100_000  # edges of one channel; a fast clock must not slow the decoding
_MOST_LISTED = 8
_MOST_PAIRED = 8  # channels that are tried against each other as SCL and SDA
PULSED = (SignalShape.SEMPULSE, SignalShape.INVERTED)


class Watched:
    """Works out what one undecoded channel carries, from a window of its edges at a time."""

    def __init__(self, sample_s: float) -> None:
        self.first = FirstEdges()
        self._sample_s = sample_s
        self._shape = SignalShape.OTHER
        self._newest = Edges(True)

    @property
    def done(self) -> bool:
        return self._shape in PULSED or self.first.count > _MOST_EXAMINED

    def add(self, edges: Edges) -> None:
        waiting = self._newest.then(edges.times) if self.first.count else edges
        self.first.add(edges)
        waiting = waiting.split(_MOST_EXAMINED)[0]
        while len(waiting.times) >= MOST_EDGES and self._shape not in PULSED:
            window, waiting = waiting.split(MOST_EDGES)
            self._shape = shape_of(window, self._sample_s)
        self._newest = waiting

    def shape(self) -> SignalShape:
        if self._shape in PULSED:
            return self._shape
        newest = shape_of(self._newest, self._sample_s)
        return newest if newest in PULSED or self._shape is SignalShape.OTHER else self._shape


class ChannelSurvey:
    """Watches the channels that nothing decodes, to tell what each of them carries."""

    def __init__(self, capture: Capture, channels: set[int]) -> None:
        self.moving: dict[int, Watched] = {}
        self._capture, self._channels = capture, channels
        self._reported: set[int] = set()
        self._reviewed_count = 0

    def feed(self, block: EdgeBlock) -> set[int]:
        """Take a block's edges. Returns the channels of which enough has now been seen."""
        done: set[int] = set()
        for channel, edges in block.edges.items():
            if len(edges.times) and channel in self._channels:
                watched = self.moving.setdefault(channel, Watched(self._capture.error_s))
                watched.add(edges)
                if watched.done:
                    done.add(channel)
        self._channels -= done
        return done

    def pulsed(self) -> list[int]:
        """The channels that look like SemPulse."""
        if not self._capture.timed:
            return []
        found = [n for n, watched in sorted(self.moving.items()) if watched.shape() in PULSED]
        bus = self._bus() if found else None
        return [n for n in found if not bus or n not in bus[:2]]

    def review(self, t: float, *, picked: bool) -> list[Event]:
        """Report the channels of a stream that have newly come to look like SemPulse."""
        count = sum(watched.first.count for watched in self.moving.values())
        if count == self._reviewed_count:
            return []
        self._reviewed_count = count
        found = [channel for channel in self.pulsed() if channel not in self._reported]
        self._reported.update(found)
        return [self._undeclared(t, channel, picked=picked) for channel in found]

    def _undeclared(self, t: float, channel: int, *, picked: bool) -> Event:
        name, shape = self._capture.channels[channel], self.moving[channel].shape()
        message = (
            f"{name} looks like {shape.value}, but no chip is declared on it. "
            f"{self.declaration(channel)}, or leave it out with --ignore {quote(name)}"
        )
        code = "undeclared"
        return warning(t, code, message) if picked else Problem(t, message, code=code)

    def report(self, t: float, decoded: dict[int, FirstEdges], *, picked: bool) -> list[Event]:
        """Say what each undecoded channel looks like. `picked`: the user chose others by name."""
        names, events = self._capture.channels, list[Event]()
        others = dict(sorted(self.moving.items()))
        if bus := self._bus():
            scl, sda, ours = bus
            message = f"{names[scl]} and {names[sda]} look like I2C, which is not decoded"
            option = f"--i2c {quote(f'{names[scl]},{names[sda]}')}"
            message, code = f"{message}. Try {option}", "not-decoded"
            events.append(warning(t, code, message) if ours else Note(t, message, code=code))
            del others[scl], others[sda]
        for channel in self.pulsed():
            del others[channel]
            if (twin := self._twin(channel, decoded)) is not None:
                message = f"{names[channel]} is the same signal as {names[twin]}"
                events.append(Note(t, message, code="twin"))
            elif channel not in self._reported:
                events.append(self._undeclared(t, channel, picked=picked))
        told = [f"{names[n]} ({_described(watched)})" for n, watched in others.items()]
        told += [
            f"{names[n]} (it moves between {low:.2g} and {high:.2g} V, off the threshold)"
            for n, (low, high) in self._capture.levels.items()
            if n in self._channels and n not in self.moving
        ]
        if len(told) > _MOST_LISTED:
            told[_MOST_LISTED:] = [f"and {len(told) - _MOST_LISTED} more"]
        if told:
            events.append(Note(t, f"not decoded: {', '.join(told)}", code="not-decoded"))
        return events

    def declaration(self, channel: int) -> str:
        """The options that would decode a channel that looks like SemPulse."""
        name = self._capture.channels[channel]
        parts = (profile.part for profile in built_in_profiles() if profile.sempulse)
        options = " or ".join(f"--chip {quote(f'{part}@{name}')}" for part in parts)
        inverted = self.moving[channel].shape() is SignalShape.INVERTED
        return f"Give {options} with --invert {quote(name)}" if inverted else f"Give {options}"

    def _twin(self, channel: int, decoded: dict[int, FirstEdges]) -> int | None:
        """The decoded channel that this one copies: a simulator dumps both a pin and its port."""
        names, own = self._capture.channels, self.moving[channel].first.edges.times
        for other, first in decoded.items():
            times = first.edges.times
            in_port = names[channel].endswith("]") != names[other].endswith("]")
            if in_port and len(times) == len(own) and abs(times - own).max() < 0.2e-6:
                return other
        return None

    def _bus(self) -> tuple[int, int, bool] | None:
        """Two channels that decode as SCL and SDA, and whether one of our chips is on them."""
        busy = [n for n, watched in sorted(self.moving.items()) if watched.first.count > 3]
        for scl, sda in permutations(busy[:_MOST_PAIRED], 2):
            clock = self.moving[scl].first
            found = transfers_in(clock, self.moving[sda].first)
            clocks = sum(9 + 9 * len(t.data) for t in found if t.ack and len(t.data) < 64)
            if 4 * clocks > len(clock.edges.times):
                ours = {p.i2c.address for p in built_in_profiles() if p.i2c}
                return scl, sda, any(transfer.address in ours for transfer in found)
        return None


def _described(watched: Watched) -> str:
    changes = counted(watched.first.count, "change")
    if watched.first.count > _MOST_EXAMINED:
        changes = f"over {_MOST_EXAMINED} changes"
    return f"{changes}, like PWM or a clock" if watched.shape() is SignalShape.PWM else changes
