"""Turning a SemPulse receiver's frames into writes to a model, and into events."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from ..events import TIMING, Event, Pin, Problem, Spoiled, Write
from ..text.units import assignment, counted, hex_byte
from ..wire import receiver
from ..wire.receiver import Frame, PowerChange, Received
from ..wire.sempulse import Train
from ..wire.timing import microseconds
from .apply_write import apply_write
from .model import Model

ApplyWrite = Callable[[Model, Write], tuple[Write, list[Event]]]


class FrameInterpreter:
    """Applies received frames to a model, and remembers the last so as to explain a stall.

    Without `apply`, only a write with a timing fault is checked against the datasheet's rules.
    """

    def __init__(self, chip: str, model: Model, apply: ApplyWrite | None = None) -> None:
        self._chip = chip
        self._model = model
        self._apply = apply
        timing = model.profile.sempulse
        self._longest_hold_us = timing.hold_us[1] if timing else 0.0
        self._last: tuple[Frame, Write] | None = None  # the newest write
        self._in_a_row = 0  # writes since the bus was last idle

    def interpret(self, received: Iterable[Received]) -> Iterator[Event]:
        for item in received:
            if isinstance(item, PowerChange):
                self._model.set_awake(item.awake)
                self._last = None
                yield Pin(item.t, self._chip, "spif", item.awake)
            else:
                yield from self.frame(item)

    def frame(self, frame: Frame, uncertain: str = "") -> list[Event]:
        train, chip = Train(widths_us=tuple(frame.widths_us), measured=True), self._chip
        if self._last is None or self._gap_us(self._last[0], frame) > self._longest_hold_us:
            self._last, self._in_a_row = None, 0
        events: list[Event]
        if frame.void:
            edges = frame.edges if len(frame.widths_us) == receiver.KEPT_WIDTHS else 0
            events = [Spoiled(frame.start, chip, frame.void, train, edges), self._blame_void(frame)]
            self._last = None
        else:
            took = frame.end - frame.start
            write = Write(
                frame.start, chip, frame.register, frame.value, "", took, train, uncertain=uncertain
            )
            apply = self._apply or partial(apply_write, judge=bool(frame.faults))
            write, consequences = apply(self._model, write)
            events = [write, *consequences]
            self._last, self._in_a_row = (frame, write), self._in_a_row + 1
        for fault in frame.faults:
            outcome = "the chip ignored it"
            if self._last:
                outcome = f"if the edges were counted, {_outcome(self._last[1])}"
            message = f"{fault}: {outcome}"
            events.append(Problem(fault.t, message, chip, fault.cause, fault.count, code=TIMING))
        return events

    def _blame_void(self, frame: Frame) -> Problem:
        if not frame.orphan:
            message, cause = f"{frame.void}: the chip ignored it", frame.void.lstrip("0123456789 ")
        elif self._last:
            # The cause names the latched value, so stalls that did different harm are not merged.
            message, cause = self._blame_orphan(frame), f"stall: {_outcome(self._last[1])}"
        else:
            message, cause = self._blame_orphan(frame), "address with no data"
        return Problem(frame.start, message, self._chip, cause, code="spoiled")

    def _gap_us(self, first: Frame, second: Frame) -> float:
        return (second.start - first.start) * 1e6 - sum(first.widths_us)

    def _blame_orphan(self, orphan: Frame) -> str:
        """Explain an address with no data, which is the only sign of a stall as long as a hold."""
        longest_hold = microseconds(self._longest_hold_us)
        left_over = f"address {hex_byte(orphan.register)} got no data within {longest_hold}"
        if self._last is None:
            return f"{left_over}: the bus reset and nothing was written"
        frame, outcome = self._last[0], _outcome(self._last[1])
        in_address = frame.address_edges + frame.data_edges
        in_data = frame.data_edges + orphan.address_edges
        stalls: list[tuple[float, str]] = []
        if in_address <= receiver.MAX_ADDRESS_EDGES:
            stalls.append((frame.hold_us, counted(frame.address_edges, "address edge")))
        if in_data <= receiver.MAX_DATA_EDGES:
            gap_us = round(self._gap_us(frame, orphan), 3)
            stalls.append((gap_us, counted(frame.data_edges, "data edge")))
        # The two readings look alike on the wire; the longer high is the likelier stall.
        told = [f"{microseconds(us)} after {place}" for us, place in sorted(stalls, reverse=True)]
        if not told:
            return f"{left_over}, which casts doubt on the write before it: {outcome}"
        other = f"; or the stall was {told[1]}" if told[1:] else ""
        earlier = self._in_a_row - 1
        more = f"; the {earlier} before it with no pause may be shifted too" if earlier else ""
        assert self._model.profile.sempulse is not None
        limit = microseconds(self._model.profile.sempulse.pulse_us[1])
        return f"stalled {told[0]}: {outcome} (limit {limit}; {left_over}{other}{more})"


def _outcome(write: Write) -> str:
    subject, _, rest = write.meaning.partition(" ")
    took = f"{subject} took {rest}" if rest[:1].isdigit() else f"the chip took {write.meaning}"
    return f"{took} ({assignment(write.register, write.value)})"
