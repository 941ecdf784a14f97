"""A SemPulse receiver joined to a model: what a chip made of the pulses, in events."""

from collections.abc import Iterable, Iterator

from msgspec.structs import replace

from ..events import Event, Pin, Problem, Spoiled, Write
from ..units import assignment, counted, hex_byte
from ..wire.receiver import KEPT_WIDTHS, MAX_ADDRESS_EDGES, MAX_DATA_EDGES, Frame, Heard, Power
from ..wire.sempulse import Train
from ..wire.timing import microseconds
from .model import Model
from .witness import witness_write


class Hearing:
    def __init__(self, chip: str, model: Model) -> None:
        self._chip = chip
        self._model = model
        self._last: tuple[Frame, str] | None = None  # the newest write, and what it did
        self._in_a_row = 0  # writes since the bus was last idle

    def hear(self, heard: Iterable[Heard]) -> Iterator[Event]:
        for item in heard:
            if isinstance(item, Power):
                self._model.set_awake(item.awake)
                self._last = None
                yield Pin(item.t, self._chip, "spif", item.awake)
            else:
                yield from self._frame(item)

    def _frame(self, frame: Frame) -> Iterator[Event]:
        train = Train(widths_us=tuple(frame.widths_us), measured=True)
        if self._last is None or self._gap_us(self._last[0], frame) > self._longest_hold_us:
            self._last, self._in_a_row = None, 0
        if frame.void:
            outcome = "the chip ignored it"
            cut = len(frame.widths_us) == KEPT_WIDTHS
            yield Spoiled(frame.start, self._chip, frame.void, train, frame.edges * cut)
            cause = self._blame_orphan(frame) if frame.orphan else f"{frame.void}: {outcome}"
            yield Problem(frame.start, cause, self._chip)
            self._last = None
        else:
            write = Write(frame.start, self._chip, frame.register, frame.value)
            write, problems = witness_write(
                self._model, replace(write, took=frame.end - frame.start)
            )
            yield from (replace(write, train=train), *problems)
            outcome = f"{_took(write.meaning)} ({assignment(frame.register, frame.value)})"
            self._last, self._in_a_row = (frame, outcome), self._in_a_row + 1
            outcome = f"if the edges were counted, {outcome}"
        for fault in frame.faults:
            yield Problem(fault.t, f"{fault}: {outcome}", self._chip)

    @property
    def _longest_hold_us(self) -> float:
        assert self._model.profile.sempulse is not None
        return self._model.profile.sempulse.hold_us[1]

    def _gap_us(self, first: Frame, second: Frame) -> float:
        return (second.start - first.start) * 1e6 - sum(first.widths_us)

    def _blame_orphan(self, orphan: Frame) -> str:
        """A stall as long as a hold shows only as an address left over after a write."""
        left_over = (
            f"address {hex_byte(orphan.register)} got no data within "
            f"{microseconds(self._longest_hold_us)}"
        )
        if self._last is None:
            return f"{left_over}: the bus reset and nothing was written"
        frame, outcome = self._last
        in_address = frame.address_edges + frame.data_edges
        in_data = frame.data_edges + orphan.address_edges
        stalls: list[tuple[float, str]] = []
        if in_address <= MAX_ADDRESS_EDGES:
            stalls.append((frame.hold_us, counted(frame.address_edges, "address edge")))
        if in_data <= MAX_DATA_EDGES:
            stalls.append(
                (round(self._gap_us(frame, orphan), 3), counted(frame.data_edges, "data edge"))
            )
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


def _took(meaning: str) -> str:
    subject, _, rest = meaning.partition(" ")
    return f"{subject} took {rest}" if rest[:1].isdigit() else f"the chip took {meaning}"
