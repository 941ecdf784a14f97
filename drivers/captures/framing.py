"""Where writes begin in a capture that may start in the middle of one.

An address train and a data train look alike, so the first burst has two readings. Something must
rule one out: an idle before or after it, a power-up, or a train too long to be an address.
"""

from typing import NamedTuple

import numpy as np

from ...profiles.bench import ChipSetup
from ..wire.edges import Edges, Times
from ..wire.receiver import MAX_ADDRESS_EDGES, MAX_DATA_EDGES, seconds_to_count

MOST_HELD_BACK = 500_000  # edges
_MOST_TRAINS_IN_DOUBT = 64
_UNANCHORED = "nothing shows which trains are addresses; capture over 5 ms of idle before or after"
_MAY_STALL = "a write stalled, or the capture began in one; capture over 5 ms of idle before it"
_MAY_BE_CUT = "its first pulses may be missing; capture over 5 ms of idle before it"


class Framing(NamedTuple):
    """Where the first whole write in a line's first burst begins, and how sure that is."""

    cut: int = 0  # the first edges, which belong to a write that began before the capture
    doubt: str = ""  # about every write in the burst
    first_doubt: str = ""  # about the burst's first write alone
    guessed: bool = False  # neither reading has a fault, so the likelier one was taken


class FirstBurst:
    """Holds back a line's first edges until it is known which of their trains are addresses."""

    def __init__(self, setup: ChipSetup, error_s: float, start: float, high: bool) -> None:
        timing, error_us = setup.profile.sempulse, error_s * 1e6 + 1e-4
        assert timing is not None
        self._setup, self._start, self._error_s = setup, start, error_s
        self._pulse_s = (timing.pulse_us[1] + error_us) / 1e6
        self._hold_s = seconds_to_count(timing.hold_us[0], error_us)
        self._idle_s = (timing.hold_us[1] + error_us) / 1e6
        self._shutdown_s = seconds_to_count(timing.shutdown_us, error_us)
        self._high = high
        self._pieces: list[Times] = []
        self._count = self._next_look = 0

    @property
    def edges(self) -> Edges:
        self._pieces = [np.concatenate([np.empty(0), *self._pieces])]
        return Edges(self._high, self._pieces[0])

    def begins_shut_down(self, end: float) -> bool:
        """Whether the line begins with a low too long for a pulse, which ends in a power-up."""
        return not self._high and self._first(end) - self._start > self._pulse_s

    def add(self, times: Times, end: float) -> Framing | None:
        """Hold back more edges. Returns the framing once no further edge could change it."""
        last = self._pieces[-1][-1:] if self._count else [self._start]
        paused = np.diff(times, prepend=last, append=end).max() > self._idle_s
        if len(times):
            self._pieces.append(times)
            self._count += len(times)
        if self.begins_shut_down(end) and self._count:
            return Framing()
        if self._high and self._first(end) - self._start > self._idle_s:
            return Framing()
        if not self._count or not (paused or self._count >= self._next_look):
            return None
        self._next_look = self._count + self._count // 8  # or a long burst would take n² steps
        return self._judge(end, final=self._count > MOST_HELD_BACK)

    def finish(self, end: float) -> Framing:
        if not self._count or self.begins_shut_down(end):
            return Framing()
        return self._judge(end, final=True) or Framing()

    def _first(self, end: float) -> float:
        return float(self._pieces[0][0]) if self._count else end

    def _judge(self, end: float, *, final: bool) -> Framing | None:
        times = self.edges.times
        widths = np.diff(times, append=end)
        high = (np.arange(len(times)) % 2 == 1) == self._high
        pauses = np.flatnonzero(np.where(high, widths > self._idle_s, widths >= self._shutdown_s))
        length = int(pauses[0] + high[pauses[0]]) if len(pauses) else len(times)
        if not length:
            return Framing()
        widths, high, closed = widths[:length], high[:length], bool(len(pauses))
        ends = np.append(np.flatnonzero(high & (widths >= self._hold_s)) + 1, length)
        ends = ends[: -1 if len(ends) > 1 and ends[-2] == length else None]
        counts = np.diff(np.cumsum(high)[ends - 1], prepend=0)
        if counts[0] > MAX_DATA_EDGES:
            return Framing()
        # Reading 0 takes the first train as an address, and reading 1 as an earlier write's data.
        faults = [
            int((counts[n::2] > MAX_ADDRESS_EDGES).sum()) + (closed and len(counts) % 2 != n)
            for n in (0, 1)
        ]
        ruled_out = faults[1] > faults[0] or (faults[0] and len(counts) > _MOST_TRAINS_IN_DOUBT)
        if not (closed or final or ruled_out):
            return None
        return self._choose(faults, counts.tolist(), ends.tolist(), widths)

    def _choose(
        self, faults: list[int], counts: list[int], ends: list[int], widths: Times
    ) -> Framing:
        lead = self._first(0) - self._start if self._high else 0.0
        whole = lead > self._pulse_s
        looks_cut = not whole and lead <= 1.5 * widths[: ends[0] - 1].max(initial=0)
        guessed = not any(faults)
        doubt = "" if faults[0] != faults[1] else _UNANCHORED if guessed else _MAY_STALL
        if guessed:
            known = self._setup.profile.reset_values
            # The likelier reading has more registers that exist.
            unknown = [
                sum(count - 1 not in known for count in counts[first::2])
                for first in (2 if looks_cut else 0, 1)
            ]
            second = unknown[1] < unknown[0] or (looks_cut and unknown[1] == unknown[0])
            second = second and lead < self._hold_s and (len(counts) > 2 or not whole)
        else:
            second = faults[1] < faults[0]
            holds = widths[np.array(ends[1:-1:2], np.intp) - 1]
            # A sender's holds are alike, so a longer lead was likelier an idle before a stall.
            if second and len(holds) and lead > 1.1 * holds.max() + self._error_s:
                second, doubt = False, _MAY_STALL
        if second:
            return Framing(ends[0], doubt, guessed=guessed)
        if looks_cut:
            return Framing(ends[:2][-1], doubt, guessed=guessed)
        return Framing(0, doubt, "" if whole else _MAY_BE_CUT, guessed)
