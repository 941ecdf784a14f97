"""A capture's edges as events: writes with their meanings, faults, and the state at the end."""

from collections.abc import Callable, Iterable, Iterator
from heapq import merge
from math import inf
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ..backends.base import both_ways
from ..chips.snapshot import ChipSnapshot
from ..events import Chip, Event, I2c, Margin, Note
from ..wire.i2c import Transfer
from ..wire.i2c_decoder import Decoder
from ..wire.timing import Margins
from .bus_track import BusTrack
from .capture import Capture, changed
from .channels import Wiring
from .pulse_track import PulseTrack

_SLICE = 1 << 15  # changes turned into Python numbers at a time


def decode(
    capture: Capture, wiring: Wiring, progress: Callable[[float], None] = lambda _: None
) -> Iterator[Event]:
    """Streams: memory does not grow with the capture."""
    listener, end = None, 0.0
    for block in capture.blocks([*(wiring.i2c or ()), *wiring.pins.values()]):
        for at in range(0, len(block.times), _SLICE):
            if listener is None:
                listener = _Listener(capture, wiring, float(block.times[0]), int(block.levels[0]))
                yield from listener.begin(float(block.times[0]))
            yield from listener.hear(block.times[at : at + _SLICE], block.levels[at : at + _SLICE])
        end = block.end
        progress(block.progress)
    if listener is None:
        raise capture.bad("it has no samples")
    yield from listener.finish(end)


class _Listener:
    def __init__(self, capture: Capture, wiring: Wiring, start: float, level: int) -> None:
        self._capture = capture
        self._level = level
        setups = wiring.config.setups()
        first = 2 if wiring.i2c else 0
        bits = {pin: 1 << first + place for place, pin in enumerate(wiring.pins)}
        self._decoder = Decoder(bool(level & 1), bool(level & 2)) if wiring.i2c else None
        self._lines = [
            (bit, PulseTrack(setups[name], capture, start, bool(level & bit)))
            for (name, role), bit in bits.items()
            if role == "spif"
        ]
        chips = {name: BusTrack(s, capture) for name, s in setups.items() if s.profile.i2c}
        self._chips = {chip.address: chip for chip in chips.values()}
        self._pins = [
            (bit, chips[name], role) for (name, role), bit in bits.items() if role != "spif"
        ]
        self._where = {
            name: capture.channels[n] for (name, role), n in wiring.pins.items() if role == "spif"
        }

    def begin(self, t: float) -> Iterator[Event]:
        if not self._capture.timed:
            yield Note(
                t, "the capture has no sample rate, so times count samples; --rate gives one"
            )
        for _, line in self._lines:
            name = line.setup.name
            yield Chip(
                t, name, line.setup.profile.part, "declared", f"SemPulse {self._where[name]}"
            )
        for bit, chip, role in self._pins:
            # Only a pin that is not at rest is news.
            if bool(self._level & bit) == (role == "flen"):
                yield from chip.pin(t, role, role == "flen")

    def hear(self, times: NDArray[np.float64], levels: NDArray[np.uint64]) -> Iterator[Event]:
        """Transfers and the other wires' changes, in order of time."""
        transfers: Iterable[tuple[float, Transfer | int]] = ()
        if self._decoder:
            ended = self._decoder.feed(times, levels & 1 != 0, levels & 2 != 0)
            transfers = ((transfer.end, transfer) for transfer in ended)
            levels = levels & ~np.uint64(3)
        at = changed(levels, self._level)
        changes: Iterable[tuple[float, Transfer | int]] = zip(
            times[at].tolist(), levels[at].tolist(), strict=True
        )
        for t, item in merge(transfers, changes, key=itemgetter(0)):
            level = item if isinstance(item, int) else self._level
            moved, self._level = level ^ self._level, level
            for bit, line in self._lines:
                if moved & bit:
                    yield from line.edge(t, bool(level & bit))
                elif t >= line.due:
                    yield from line.advance(t)
            for bit, chip, role in self._pins:
                if moved & bit:
                    yield from chip.pin(t, role, bool(level & bit))
            if not isinstance(item, int):
                yield from self._transfer(item)

    def finish(self, end: float) -> Iterator[Event]:
        if self._decoder and (done := self._decoder.finish(end)):
            yield from self._transfer(done)
        tracks: list[tuple[PulseTrack | BusTrack, Margins]] = []
        for _, line in self._lines:
            yield from line.finish(end)
            tracks.append((line, line.receiver.margins))
        for chip in self._chips.values():
            if chip.seen:
                yield from chip.finish(end)
                tracks.append((chip, chip.margins))
        for track, margins in tracks:
            for parameter, span in margins.spans.items():
                most_us = None if span.most_us == inf else span.most_us
                seen_us = round(span.shortest_us, 3), round(span.longest_us, 3)
                yield Margin(
                    end,
                    track.setup.name,
                    parameter,
                    *seen_us,
                    span.least_us,
                    most_us,
                    round(span.margin_us, 3),
                )
        for track, _ in tracks:
            status = ChipSnapshot(track.setup, track.model).status(end, settled=True)
            if status.fading:
                yield Note(end, "a fade is still running; the state is where it ends", status.chip)
            yield status

    def _transfer(self, transfer: Transfer) -> Iterator[Event]:
        t, address = transfer.start, transfer.address
        chip = self._chips.get(address) if transfer.ack else None
        if chip and not chip.seen:
            chip.seen = True
            yield Chip(
                t,
                chip.setup.name,
                chip.setup.profile.part,
                "answering",
                f"I2C {both_ways(address)}",
            )
        yield I2c(
            t, address, transfer.read, transfer.ack, tuple(transfer.data), chip and chip.setup.name
        )
        if chip:
            yield from chip.transfer(transfer)
