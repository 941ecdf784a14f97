"""One SemPulse channel of a capture, which may begin or end in the middle of a write."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

from ...profiles.bench import ChipSetup
from ..chips.hearing import Hearing
from ..chips.model import Model
from ..events import Event, Note, Pin
from ..wire.receiver import Receiver
from ..wire.sempulse import Edge
from ..wire.timing import microseconds
from .capture import Capture

_MOST_HELD_BACK = 20_000


class PulseTrack:
    def __init__(self, setup: ChipSetup, capture: Capture, start: float, high: bool) -> None:
        assert setup.profile.sempulse is not None
        self.setup = setup
        self.model = Model(setup.profile)
        self._timing = setup.profile.sempulse
        self._capture = capture
        self._hearing = Hearing(setup.name, self.model)
        self.receiver = self._new_receiver(awake=True)
        self._start, self._began_high = start, high
        self._last = start
        # The first burst is held back until it is known where its writes begin.
        self._burst: list[Edge] | None = []

    @property
    def due(self) -> float:
        if self._burst is None:
            return self.receiver.due
        return self._last + self._timing.hold_us[1] / 1e6 if self._burst else inf

    def edge(self, t: float, high: bool) -> Iterator[Event]:
        if self._burst is not None:
            yield from self.advance(t)
        if self._burst == [] and self._starts_cleanly(t):
            yield from self._release()
        self._last = t
        if self._burst is not None:
            self._burst.append((t, high))
            if len(self._burst) > _MOST_HELD_BACK:
                yield from self._release()
        elif heard := self.receiver.edge(t, high):
            yield from self._hearing.hear(heard)

    def advance(self, t: float) -> Iterator[Event]:
        if self._burst and t >= self.due:
            yield from self._release()
        if self._burst is None:
            yield from self._hearing.hear(self.receiver.advance(t))

    def finish(self, end: float) -> Iterator[Event]:
        if self._burst == []:
            yield self._note(end, f"its channel stays {'high' if self._began_high else 'low'}")
            if self._began_high or (end - self._start) * 1e6 < self._timing.shutdown_us:
                return
        yield from self._release()
        yield from self.advance(end)
        frame, tail_us = self.receiver.frame, (end - self._last) * 1e6
        if frame and len(frame.widths_us) % 2:
            longest = max((w for w in frame.widths_us if w != frame.hold_us), default=0)
            ended = frame.data_edges and tail_us > min(3 * longest, self._timing.pulse_us[1])
            if ended or (self._capture.lists_changes and not tail_us):
                yield from self.advance(end + self._timing.bus_reset_us / 1e6)
                yield self._note(
                    end, "the capture ends before the last hold; it is taken as complete"
                )
        if frame := self.receiver.frame:
            yield self._note(
                frame.start, "the capture ends in the middle of a write, which is left out"
            )
            if frame.data_edges and frame.register in self.model.registers:
                self.model.registers[frame.register] = None
        yield from self._check_rate(end)

    def _new_receiver(self, *, awake: bool) -> Receiver:
        ready_us, error_us = self.setup.profile.ready_us, self._capture.error_s * 1e6
        return Receiver(self._timing, ready_us, awake=awake, error_us=error_us)

    def _note(self, t: float, message: str) -> Note:
        return Note(t, message, self.setup.name)

    def _starts_cleanly(self, first_edge: float) -> bool:
        """A low too long for a pulse is a power-up; a high as long as a hold is idle."""
        limit_us = self._timing.hold_us[1] if self._began_high else self._timing.pulse_us[1]
        return (first_edge - self._start) * 1e6 > limit_us

    def _release(self) -> Iterator[Event]:
        burst, self._burst = self._burst, None
        if burst is None:
            return
        if not burst and not self._began_high:
            self.receiver = self._new_receiver(awake=False)
            self.model.set_awake(False)
            yield Pin(self._start, self.setup.name, "spif", False)
        if skipped := self._partial_edges(burst):
            yield self._note(
                self._start, "the capture begins in the middle of a write, which is left out"
            )
        for t, high in burst[skipped:]:
            yield from self._hearing.hear(self.receiver.edge(t, high))

    def _partial_edges(self, burst: list[Edge]) -> int:
        """How many of the first edges belong to a write that began before the capture did."""
        if not burst:
            return 0
        hold_s = self._timing.hold_us[0] / 1e6 - self._capture.error_s - 1e-10
        lead_s = burst[0][0] - self._start
        if self._began_high and lead_s >= hold_s:
            return 0
        gaps = [(after[0] - edge[0], edge[1]) for edge, after in pairwise(burst)]
        ends = [n + 1 for n, (gap, high) in enumerate(gaps) if high and gap >= hold_s]
        ends.append(len(burst))
        widest_s = max((gap for gap, _ in gaps[: ends[0] - 1]), default=0)
        # Writes are pairs of trains, so an odd one out is the tail of an earlier write.
        if len(ends) % 2:
            return ends[0]
        return 0 if self._began_high and lead_s > 1.5 * widest_s else ends[1]

    def _check_rate(self, end: float) -> Iterator[Event]:
        spans, rate = self.receiver.margins.spans, self._capture.rate
        shortest_us = min(
            (spans[n].shortest_us for n in ("low", "high") if n in spans), default=inf
        )
        if rate and shortest_us < 1.5e6 / rate:
            yield self._note(
                end,
                "warning: the sample rate is too low to trust. "
                f"A sample is {microseconds(1e6 / rate)} "
                "and some pulses are one sample long, so others may be lost. Use 4 MHz or more",
            )
