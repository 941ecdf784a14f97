"""A capture's edges as events: writes with their meanings, faults, and the state at the end."""

from collections.abc import Callable, Iterator
from heapq import merge
from math import inf
from operator import itemgetter
from time import monotonic

from ..chips.snapshot import ChipSnapshot
from ..events import Event, I2c, Margin, Note, Problem, Write, is_warning, warning
from .capture import Capture, EdgeBlock
from .channels import Wiring
from .pulse_track import PulseTrack
from .survey import ChannelSurvey
from .track import DecodedChip, Track

_PARAMETERS = ("start-up", "low", "high", "address hold", "data hold")
_REVIEW_S = 0.25


def decode(
    capture: Capture, wiring: Wiring, progress: Callable[[float], None] = lambda _: None
) -> Iterator[list[Event]]:
    """The events of each block, as soon as it is read. Memory does not grow with the capture."""
    decoder = None
    for block in capture.blocks():
        if decoder is None:
            decoder = _Decoder(capture, wiring)
            yield decoder.begin()
        capture.reached = block.end
        yield decoder.feed(block)
        progress(block.progress)
    if decoder is None:
        raise capture.bad("it has no samples")
    yield decoder.finish(capture.reached)


def is_shown(event: Event) -> bool:
    """Whether to show an event. A raw transfer is hidden if its write or read follows it."""
    return not (type(event) is I2c and event.chip is not None and event.data)


class _Decoder:
    """Feeds each block to a track for each line and bus, and to a survey of the other channels."""

    def __init__(self, capture: Capture, wiring: Wiring) -> None:
        self._capture, self._wiring = capture, wiring
        setups = wiring.config.setups().values()
        self._lines = [PulseTrack(s, capture, wiring) for s in setups if s.profile.sempulse]
        self._tracks: list[Track] = [*self._lines]
        if wiring.i2c or capture.has_transfers:
            from .bus_track import BusTrack  # here, so that SemPulse alone starts sooner

            self._tracks.append(BusTrack(capture, wiring))
        free = wiring.free(capture, range(len(capture.channels)))
        self._survey = ChannelSurvey(capture, set(free))
        capture.unwanted |= wiring.ignored
        self._notes_said, self._next_review = 0, 0.0
        self._is_empty = True  # no write has come, and no fault that would explain it

    def begin(self) -> list[Event]:
        t, events = self._capture.start, list[Event]()
        if not self._capture.timed:
            message = "the capture has no sample rate, so times count samples; --rate gives one"
            events.append(Note(t, message, code="untimed"))
        events += [Note(t, note, code="wiring") for note in self._wiring.notes]
        events += [warning(t, "wiring", message) for message in self._wiring.warnings]
        events += self._new_notes(t)
        return events + [event for track in self._tracks for event in track.begin(t)]

    def feed(self, block: EdgeBlock) -> list[Event]:
        for channel in self._wiring.inverted & block.edges.keys():
            block.edges[channel] = block.edges[channel].inverted()
        self._capture.unwanted |= self._survey.feed(block)
        each = [timed for track in self._tracks if (timed := track.feed(block))]
        in_order = each[0] if len(each) == 1 else merge(*each, key=itemgetter(0))
        events = [event for _, events in in_order for event in events]
        if self._capture.live and monotonic() >= self._next_review:
            self._next_review = monotonic() + _REVIEW_S
            events += self._review(block.end)
        self._is_empty = self._is_empty and not any(map(_is_finding, events))
        return events

    def _review(self, t: float) -> list[Event]:
        """Report what is unexplained so far, since a stream may never reach `finish`."""
        events = [event for track in self._tracks for event in track.review(t)]
        return events + self._survey.review(t, picked=self._wiring.picked)

    def finish(self, end: float) -> list[Event]:
        events = [event for track in self._tracks for event in track.finish(end)]
        decoded = {line.channel: line.first_edges for line in self._lines}
        events += self._survey.report(end, decoded, picked=self._wiring.picked)
        events += self._new_notes(end)
        events += [Problem(t, message, code="events-lost") for t, message in self._capture.losses]
        # A bad row of samples only shortens a capture, but one of transfers may be a write.
        code = "unfinished" if self._capture.has_transfers else "damaged"
        events += [warning(end, code, message) for message in self._capture.warnings]
        if self._wiring.expects_writes and self._is_empty and not any(map(_is_finding, events)):
            events.append(warning(end, "silent", "nothing was written to any chip"))
        chips = [chip for track in self._tracks for chip in track.chips()]
        events += [margin for chip in chips for margin in _margins(chip, end)]
        for chip in chips:
            status = ChipSnapshot(chip.setup, chip.model).status(end, settled=True)
            if status.fading:
                message = "a fade is still running; the state is where it ends"
                events.append(Note(end, message, status.chip, code="still-fading"))
            events.append(status)
        return events

    def _new_notes(self, t: float) -> list[Event]:
        notes, said = self._capture.notes, self._notes_said
        self._notes_said = len(notes)
        return [Note(t, note, code="capture") for note in notes[said:]]


def _is_finding(event: Event) -> bool:
    return isinstance(event, Write | Problem) or is_warning(event)


def _margins(chip: DecodedChip, t: float) -> Iterator[Margin]:
    spans = chip.margins.spans
    for parameter in dict.fromkeys([*(name for name in _PARAMETERS if name in spans), *spans]):
        span = spans[parameter]
        most_us = None if span.most_us == inf else span.most_us
        seen_us = round(span.shortest_us, 3), round(span.longest_us, 3)
        margin_us = round(span.margin_us, 3)
        yield Margin(t, chip.setup.name, parameter, *seen_us, span.least_us, most_us, margin_us)
