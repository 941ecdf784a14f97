"""Recognising a declared line that is no SemPulse at all, so that it gets one problem, not many."""

from shlex import quote

import numpy as np

from ...profiles.bench import ChipSetup
from ..events import Event, Problem
from ..text.units import quantity
from ..wire.edges import Edges
from ..wire.receiver import Frame
from .shapes import FirstEdges, SignalShape, frequency_of, shape_of


class LineDiagnosis:
    """Reports once that a line looks like PWM, or like SemPulse through an inverter.

    Each method gives None for a line that may be SemPulse, and no events for a repeat.
    """

    def __init__(self, setup: ChipSetup, line: str, sample_s: float, *, inverted: bool) -> None:
        self.first_edges = FirstEdges()
        self.high: bool | None = None  # the line's newest level
        self.has_sound_writes = False
        self.other_channel = f"name another channel with --chip {setup.profile.part}@CHANNEL"
        self.said: set[SignalShape] = set()
        self._chip, self._line = setup.name, line
        self._sample_s, self._inverted = sample_s, inverted
        self._first_shape = 0, SignalShape.OTHER  # with the count of edges that it was judged from

    def add(self, edges: Edges) -> None:
        self.first_edges.add(edges)
        self.high = edges.ends_high

    def of_frame(self, frame: Frame) -> list[Event] | None:
        """Diagnose the line from a faulty frame. The result replaces the frame's own problems."""
        landed = frame.end and not frame.void
        if not landed and len(frame.widths_us) > 5:
            edges = Edges(True, frame.start + np.cumsum([0, *frame.widths_us]) / 1e6)
            found = self._tell(shape_of(edges, self._sample_s), edges, frame.start)
            if found is not None:
                return found
        return None if self.has_sound_writes else self.of_line(frame.start)

    def of_line(self, t: float) -> list[Event] | None:
        edges = self.first_edges.edges
        if self._first_shape[0] != len(edges.times):
            self._first_shape = len(edges.times), shape_of(edges, self._sample_s)
        return self._tell(self._first_shape[1], edges, t)

    def _tell(self, shape: SignalShape, edges: Edges, t: float) -> list[Event] | None:
        # A train with one long low is shaped like an inverted write, but rests high.
        rests_low = not (self.first_edges.edges.high and self.high)
        if shape is SignalShape.PWM:
            khz = (frequency_of(edges, self._sample_s) or 0) / 1000
            message = (
                f"{self._line} looks like PWM or a clock of {quantity(khz, 'kHz', 4)}, not SemPulse"
            )
            remedy = f"Check the probe, or {self.other_channel}"
        elif shape is SignalShape.INVERTED and rests_low and not self.has_sound_writes:
            message = f"{self._line} idles low and pulses high, as if seen through an inverter"
            remedy = f"{'Leave out' if self._inverted else 'Try'} --invert {quote(self._line)}"
        else:
            return None
        if shape in self.said:
            return []
        self.said.add(shape)
        return [Problem(t, f"{message}. {remedy}", self._chip, code="not-sempulse")]
