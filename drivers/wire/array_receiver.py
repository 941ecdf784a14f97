"""The SemPulse receiver for captures: the same rules, with a train's pulses checked on arrays."""

from math import inf

import numpy as np
from numpy.typing import NDArray

from .edges import Edges, Times
from .receiver import KEPT_WIDTHS, MAX_ADDRESS_EDGES, MAX_DATA_EDGES, Frame, Received, Receiver
from .timing import WidthFault

Places = NDArray[np.intp]
Flags = NDArray[np.bool_]


class ArrayReceiver(Receiver):
    """A receiver that takes a block of edges at once.

    A write within every limit is taken whole. In any other, an edge that ends a hold, an idle or a
    shutdown goes through `edge`, and the edges between are only counted and checked.
    """

    def feed(self, edges: Edges) -> list[Received]:
        times, count = edges.times, len(edges.times)
        if not count:
            return []
        since = np.concatenate(([self._since], times[:-1]))
        widths_us = (times - since) * 1e6
        ends_low = np.zeros(count, np.bool_)
        ends_low[int(edges.high) :: 2] = True
        timing, (least, most) = self._timing, self._timing.pulse_us
        wait_s = np.where(ends_low, self._wait(timing.shutdown_us), self._wait(timing.hold_us[0]))
        long = np.flatnonzero(times >= since + wait_s)
        wrong = (widths_us < least - self._error_us) | (widths_us > most + self._error_us)
        wrong[long] = False
        breaks: list[int] = [*long.tolist(), count]
        faults = np.add.reduceat(np.append(wrong, False), [0, *breaks[:-1]], dtype=np.intp)
        rounded = np.round(widths_us, 3)
        sound = self._sound_writes(long, times, since, ends_low, faults[1:-1] == 0)
        is_pulse = np.ones(count, np.bool_)
        is_pulse[long] = False
        received: list[Received] = []
        at = train = 0
        while at < count:
            received += self.advance(times.item(at))
            if breaks[train] == at and sound[train] and self._is_idle():
                first = train
                while sound[train]:
                    train += 2
                received += self._take_whole(long[first : train + 1], times, widths_us, rounded)
                at = breaks[train]
            received += self.edge(times.item(at), not self._high)
            is_pulse[at] = False
            train += breaks[train] == at
            at += 1
            if (frame := self.frame) is None or (until := breaks[train]) == at:
                continue
            if faults[train]:
                self._blame_pulses(frame, since[at:until], widths_us[at:until], wrong[at:until])
            frame.widths_us += rounded[at:until][: KEPT_WIDTHS - len(frame.widths_us)].tolist()
            self._count(frame, until - at, times.item(until - 1))
            at = until
        self._note_widths("low", widths_us[is_pulse & ends_low], least, most)
        self._note_widths("high", widths_us[is_pulse & ~ends_low], least, most)
        return received

    def _sound_writes(
        self, long: Places, times: Times, since: Times, ends_low: Flags, faultless: Flags
    ) -> list[bool]:
        """For each train, whether it and the next one make a complete write with no fault."""
        (least, most), error_us = self._timing.hold_us, self._error_us
        starts, before = times[long], since[long]
        held = ~ends_low[long] & ((starts - before) * 1e6 >= least - error_us)
        in_time = ((starts - before) * 1e6 <= most + error_us) & (
            starts < before + (most + error_us) / 1e6
        )
        clean = held[:-1] & held[1:] & faultless
        pulses = np.diff(long) // 2
        address, data = clean & (pulses <= MAX_ADDRESS_EDGES), clean & (pulses <= MAX_DATA_EDGES)
        return [*(address[:-1] & data[1:] & in_time[1:-1]).tolist(), False, False, False]

    def _is_idle(self) -> bool:
        return self.frame is None and self._high and not self._deaf and self._after != "wake"

    def _take_whole(
        self, trains: Places, times: Times, widths_us: Times, rounded: Times
    ) -> list[Frame]:
        """The frames of sound writes. `trains` has each train's first edge, and the edge after."""
        starts, middles, ends = trains[:-1:2], trains[1::2], trains[2::2]
        least, most = self._timing.hold_us
        self._note_widths("data hold", widths_us[starts[self._after != "data" :]], least, inf)
        self._note_widths("address hold", widths_us[middles], least, most)
        self._settle(times.item(ends[-1] - 1), True)
        self._after = "data"
        return list(
            map(
                Frame,
                times[starts].tolist(),
                (times[ends - 1] + self._wait(least)).tolist(),
                ((middles - starts) // 2).tolist(),
                ((ends - middles) // 2).tolist(),
                widths_us[middles].tolist(),
                [
                    rounded[a + 1 : b].tolist()
                    for a, b in zip(starts.tolist(), ends.tolist(), strict=True)
                ],
                [[] for _ in range(len(starts))],  # no faults; the field's own factory is slow
            )
        )

    def _note_widths(self, name: str, widths_us: Times, least: float, most: float) -> None:
        if len(widths_us):
            self.margins.holds(name, float(widths_us.min()), least, most)
            self.margins.holds(name, float(widths_us.max()), least, most)

    def _count(self, frame: Frame, edges: int, last: float) -> None:
        rises = (edges + (not self._high)) // 2
        if self._in_data:
            frame.data_edges += rises
        else:
            frame.address_edges += rises
        self._settle(last, self._high ^ bool(edges % 2))

    def _blame_pulses(self, frame: Frame, since: Times, widths_us: Times, wrong: Flags) -> None:
        least, most = self._timing.pulse_us
        short, found = widths_us < least, list[tuple[int, int]]()
        for kind in (wrong & short, wrong & ~short):
            for parity in (0, 1):
                if count := int(np.count_nonzero(kind[parity::2])):
                    found.append((parity + 2 * int(kind[parity::2].argmax()), count))
        for n, count in sorted(found):
            name = "high" if (n % 2 == 0) == self._high else "low"
            fault = WidthFault(since.item(n), name, widths_us.item(n), least, most, count=count)
            self._blame(frame, fault, (n + (not self._high)) // 2)
