"""The SemPulse receiver for captures: the same rules, with a train's pulses checked on arrays."""

from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

from .edges import Edges, Times
from .receiver import KEPT_WIDTHS, Frame, Heard, Receiver
from .timing import Fault


class ArrayReceiver(Receiver):
    """An edge that ends a hold, an idle or a shutdown goes through `edge`. Others only count."""

    def feed(self, edges: Edges) -> list[Heard]:
        times, count = edges.times, len(edges.times)
        if not count:
            return []
        since = np.concatenate(([self._since], times[:-1]))
        widths_us = (times - since) * 1e6
        ends_low = np.zeros(count, np.bool_)
        ends_low[int(edges.high) :: 2] = True
        timing, (least, most) = self._timing, self._timing.pulse_us
        wait_s = np.where(ends_low, self._wait(timing.shutdown_us), self._wait(timing.hold_us[0]))
        breaks: list[int] = [*np.flatnonzero(times >= since + wait_s).tolist(), count]
        wrong = (widths_us < least - self._error_us) | (widths_us > most + self._error_us)
        wrong[breaks[:-1]] = False
        faulty: list[int] = [*np.flatnonzero(wrong).tolist(), count]
        rounded: list[float] = np.round(widths_us, 3).tolist()
        heard: list[Heard] = []
        singles: list[int] = []
        at = next_break = 0
        while at < count:
            heard += self.edge(times.item(at), not self._high)
            singles.append(at)
            at += 1
            while breaks[next_break] < at:
                next_break += 1
            if (frame := self.frame) is None or (until := breaks[next_break]) == at:
                continue
            if faulty[bisect_left(faulty, at)] < until:
                self._blame_pulses(frame, since[at:until], widths_us[at:until], wrong[at:until])
            frame.widths_us += rounded[at : min(until, at + KEPT_WIDTHS - len(frame.widths_us))]
            self._count(frame, until - at, times.item(until - 1))
            at = until
        pulses = np.ones(count, np.bool_)
        pulses[singles] = False
        for name, chosen in (("low", pulses & ends_low), ("high", pulses & ~ends_low)):
            if len(seen := widths_us[chosen]):
                self.margins.holds(name, float(seen.min()), least, most)
                self.margins.holds(name, float(seen.max()), least, most)
        return heard

    def _count(self, frame: Frame, edges: int, last: float) -> None:
        rises = (edges + (not self._high)) // 2
        if self._in_data:
            frame.data_edges += rises
        else:
            frame.address_edges += rises
        self._settle(last, self._high ^ bool(edges % 2))

    def _blame_pulses(
        self, frame: Frame, since: Times, widths_us: Times, wrong: NDArray[np.bool_]
    ) -> None:
        least, most = self._timing.pulse_us
        at = np.flatnonzero(wrong)
        is_high = (at % 2 == 0) == self._high
        kinds = 2 * is_high + (widths_us[at] < least)
        _, firsts, counts = np.unique(kinds, return_index=True, return_counts=True)
        for first, count in sorted(zip(firsts.tolist(), counts.tolist(), strict=True)):
            n, name = at.item(first), "high" if is_high[first] else "low"
            fault = Fault(since.item(n), name, widths_us.item(n), least, most, count=count)
            self._blame(frame, fault, (n + (not self._high)) // 2)
