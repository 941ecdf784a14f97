"""One SemPulse channel of a capture, which may begin or end in the middle of a write."""

from math import inf

from msgspec.structs import replace

from ...profiles.bench import ChipSetup
from ..chips.captured import CapturedWrites
from ..chips.frame_interpreter import FrameInterpreter
from ..chips.model import Model
from ..events import TIMING, ChipFound, Event, Note, Pin, Problem, if_so, warning
from ..text.units import counted
from ..wire.array_receiver import ArrayReceiver
from ..wire.edges import Edges
from ..wire.receiver import MAX_DATA_EDGES, Frame, PowerChange, Received
from ..wire.timing import Margins
from .capture import Capture, EdgeBlock
from .channels import Wiring
from .framing import FirstBurst, Framing
from .line_diagnosis import LineDiagnosis
from .line_quality import LineQuality
from .sampling import Sampling
from .track import DecodedChip, TimedEvents

_BAD_TIMING = "its timing is outside the chip's limits"
_MAY_GO_ON = "its last pulses may be missing; capture over 5 ms of idle after it"


class PulseTrack:
    """Decodes one chip's SemPulse line into writes and faults, and marks the uncertain ones."""

    def __init__(self, setup: ChipSetup, capture: Capture, wiring: Wiring) -> None:
        assert setup.profile.sempulse is not None
        self.setup, self.model = setup, Model.of(setup)
        self._timing, self._capture = setup.profile.sempulse, capture
        self.channel = channel = wiring.pins[setup.name, "spif"]
        self._line = capture.channels[channel]
        name, inverted = setup.name, channel in wiring.inverted
        self._declared = name in wiring.declared
        self._interpreter = FrameInterpreter(name, self.model, CapturedWrites(setup).apply)
        self._receiver = self._new_receiver(awake=True)
        self._quality = LineQuality(capture, channel, setup.profile, name, judged=not inverted)
        self._diagnosis = LineDiagnosis(setup, self._line, capture.error_s, inverted=inverted)
        self.first_edges = self._diagnosis.first_edges
        self._sampling = Sampling(setup, capture, self.first_edges)
        self._burst: FirstBurst | None = None
        self._framing: Framing | None = None
        self._last_edge = capture.start
        self._last_frame = inf  # the time of the previous frame's last edge
        self._writes = self._problems = self._powers = 0
        self._endless: Frame | None = None  # a frame with no hold, once `review` reports it

    @property
    def margins(self) -> Margins:
        return self._receiver.margins

    def chips(self) -> list[DecodedChip]:
        return [self]

    def begin(self, t: float) -> list[Event]:
        setup = self.setup
        return [ChipFound(t, setup.name, setup.profile.part, "declared", f"SemPulse {self._line}")]

    def feed(self, block: EdgeBlock) -> list[TimedEvents]:
        capture, flaws = self._capture, self._quality.feed(block)
        self._problems += sum(isinstance(event, Problem) for event in flaws)
        timed: list[TimedEvents] = [(event.t, [event]) for event in flaws]
        edges = block.edges.get(self.channel)
        if edges is None:
            if self._diagnosis.high is None:
                return timed
            edges = Edges(self._diagnosis.high)
        elif self._diagnosis.high is None:
            self._burst = FirstBurst(self.setup, capture.error_s, capture.start, edges.high)
        self._diagnosis.add(edges)
        self._last_edge = edges.times.item(-1) if len(edges.times) else self._last_edge
        if burst := self._burst:
            framing = burst.add(edges.times, block.end)
            if self.channel in capture.began_undefined:
                framing = Framing()
            if framing is None:
                return timed
            edges, opening = self._release(burst, framing, block.end)
            timed.append((capture.start, opening))
        received = self._receiver.feed(edges) + self._receiver.advance(block.end)
        timed += [
            (item.end if isinstance(item, Frame) else item.t, self._interpret(item))
            for item in received
        ]
        return sorted(timed, key=lambda each: each[0]) if flaws else timed

    def review(self, t: float) -> list[Event]:
        frame = self._receiver.frame
        if not frame or frame.edges <= 2 * MAX_DATA_EDGES or frame is self._endless:
            return []
        self._endless = frame
        if (diagnosis := self._diagnosis.of_frame(frame)) is not None:
            return diagnosis
        message = f"{self._line} pulses with no hold, which is not SemPulse. Check the probe"
        return [Problem(t, message, self.setup.name, code="not-sempulse")]

    def finish(self, end: float) -> list[Event]:
        events: list[Event] = []
        if not self.first_edges.count:
            return self._never_moved(end)
        idle_end = end + self._timing.bus_reset_us / 1e6
        ran_out = self._capture.runs_to_end and bool(self._diagnosis.high)
        if burst := self._burst:
            edges, events = self._release(burst, burst.finish(idle_end if ran_out else end), end)
            received = self._receiver.feed(edges) + self._receiver.advance(end)
            events += [event for item in received for event in self._interpret(item)]
        if frame := self._receiver.frame:
            events += self._end_in(frame, end, idle_end)
        explained = self._writes or self._problems or self._diagnosis.said
        if not explained and self.first_edges.count > self._powers:
            events += self._diagnosis.of_line(end) or [self._nothing_decoded(end)]
        elif self._writes and self._capture.rate and (doubt := self._sampling.newest):
            message = f"the sample rate is too low to trust: {doubt}"
            events.append(warning(end, "sample-rate", message, self.setup.name))
        return events

    def _new_receiver(self, *, awake: bool) -> ArrayReceiver:
        ready_us, error_us = self.setup.profile.ready_us, self._capture.error_s * 1e6
        return ArrayReceiver(self._timing, ready_us, awake=awake, error_us=error_us)

    def _release(
        self, burst: FirstBurst, framing: Framing, end: float
    ) -> tuple[Edges, list[Event]]:
        """Give the held edges without those of a cut write, and the events that precede them."""
        self._burst, self._framing = None, framing
        name, start = self.setup.name, self._capture.start
        cut, edges = burst.edges.split(framing.cut)
        events: list[Event] = []
        undefined = self.channel in self._capture.began_undefined
        if burst.begins_shut_down(end) or (undefined and not edges.high):
            self._receiver = self._new_receiver(awake=False)
            self.model.set_awake(False)
            events.append(Pin(start, name, "spif", False))
        elif framing.cut:
            message = "the capture begins in the middle of a write, which is left out"
            events = [warning(start, "cut-start", message, name), *self._faults_in(cut)]
            if events[1:]:
                self._framing = framing._replace(doubt=_BAD_TIMING)
        return edges if edges.high or not framing.cut else Edges(True, edges.times[1:]), events

    def _faults_in(self, cut: Edges) -> list[Event]:
        """The timing faults in a cut write, which are faults however its trains are read."""
        receiver = self._new_receiver(awake=True)
        received = [*receiver.feed(Edges(True, cut.times[int(not cut.high) :])), receiver.frame]
        frames = [item for item in received if isinstance(item, Frame)]
        return [event for frame in frames for event in self._loose_faults(frame)]

    def _loose_faults(self, frame: Frame) -> list[Event]:
        if frame.faults and (diagnosis := self._diagnosis.of_frame(frame)) is not None:
            return diagnosis
        chip = self.setup.name
        faults: list[Event] = [
            Problem(f.t, f"{f}: the chip may have counted it", chip, f.cause, f.count, code=TIMING)
            for f in frame.faults
        ]
        return self._weighed(faults, frame, self._sampling.doubt(frame))

    def _interpret(self, item: Received, doubt: str = "") -> list[Event]:
        if isinstance(item, PowerChange):
            self._framing, self._powers = None, self._powers + 1
            return list(self._interpreter.interpret([item]))
        frame, timing = item, self._timing
        sound = not (frame.void or frame.faults)
        if not sound and (diagnosis := self._diagnosis.of_frame(frame)) is not None:
            return diagnosis
        if framing := self._framing:
            gap_us = (frame.start - self._last_frame) * 1e6
            if gap_us > timing.hold_us[1] + self._sampling.sample_us:
                framing = self._framing = None
            else:
                doubt = framing.doubt or framing.first_doubt or doubt
                self._framing = framing._replace(first_doubt="") if framing.doubt else None
                self._last_frame = frame.start + sum(frame.widths_us) / 1e6
        lost = self._sampling.doubt(frame)
        if lost or frame.faults or self._quality.has_flaws:
            flawed = self._quality.doubt(frame.start - timing.hold_us[1] / 1e6, frame.end)
            reasons = (_BAD_TIMING if frame.faults else "", flawed, lost, doubt)
            doubt = "; and ".join(filter(None, reasons))
        events = self._interpreter.frame(frame, doubt)
        self._writes += not frame.void
        if sound:
            self._diagnosis.has_sound_writes = True
            return events
        return self._weighed(events, frame, lost, guessed=bool(framing and framing.guessed))

    def _weighed(
        self, events: list[Event], frame: Frame, lost: str, *, guessed: bool = False
    ) -> list[Event]:
        """Make a warning of each problem that lost pulses or a wrong framing would explain."""
        may_be_lost = lost and not self._capture.step_is_guessed
        longest_us = 2 * MAX_DATA_EDGES * self._sampling.sample_us if may_be_lost else 0.0
        excused = {f.cause for f in frame.faults if f.most_us < f.width_us < longest_us}
        if (frame.orphan and may_be_lost) or (frame.void and guessed):
            excused.add(getattr(events[1], "cause", "") if events[1:] else "")
        events = [if_so(e) if isinstance(e, Problem) and e.cause in excused else e for e in events]
        if frame.orphan and (caution := self._sampling.caution):
            events = [
                replace(e, message=f"{e.message}. {caution}") if isinstance(e, Problem) else e
                for e in events
            ]
        self._problems += sum(isinstance(event, Problem) for event in events)
        return events

    def _end_in(self, frame: Frame, end: float, idle_end: float) -> list[Event]:
        """The events of a frame that is still open when the capture ends."""
        capture, name, tail_us = self._capture, self.setup.name, (end - self._last_edge) * 1e6
        endless = frame.edges > 2 * MAX_DATA_EDGES
        if (endless or frame.faults) and (diagnosis := self._diagnosis.of_frame(frame)) is not None:
            return diagnosis
        longest_us = max((w for w in frame.widths_us if w != frame.hold_us), default=0)
        over = frame.data_edges and tail_us > self._timing.pulse_us[1] + capture.error_s * 1e6
        over = over or capture.runs_to_end or endless
        has_paused = frame.data_edges and tail_us > 3 * longest_us
        stops_at_edge = capture.lists_changes and not tail_us
        if self._diagnosis.high and (over or has_paused or stops_at_edge):
            received, doubt = self._receiver.advance(idle_end), "" if over else _MAY_GO_ON
            events = [event for item in received for event in self._interpret(item, doubt)]
            message = "the capture ends before the last hold; it is taken as complete"
            return [*events, Note(end, message, name, code="cut-end")]
        if frame.data_edges and frame.register in self.model.registers:
            self.model.registers[frame.register] = None
        if not frame.edges and tail_us > self._timing.pulse_us[1] and not self._diagnosis.high:
            self._powers += 1
            message = "the capture ends in a low, before the 10 ms that would shut the chip down"
            self.model.forget()
            return [warning(frame.start, "cut-end", message, name)]
        message = "the capture ends in the middle of a write, which is left out"
        return [*self._loose_faults(frame), warning(frame.start, "cut-end", message, name)]

    def _never_moved(self, end: float) -> list[Event]:
        name = self.setup.name
        if message := self._quality.uncrossed():
            return [Problem(end, message, name, code="silent")]
        events: list[Event] = []
        length_us = (end - self._capture.start) * 1e6
        if self._diagnosis.high is False and length_us >= self._timing.shutdown_us:
            self.model.set_awake(False)
            if self._burst:
                events.append(Pin(self._capture.start, name, "spif", False))
        level = {None: "undefined", True: "high", False: "low"}[self._diagnosis.high]
        message = f"its channel stays {level}"
        if self._sampling.lasting:
            message += f", but {self._sampling.lasting}"
        if self._sampling.lasting or self._declared:
            return [*events, warning(end, "silent", message, name)]
        return [*events, Note(end, message, name, code="silent")]

    def _nothing_decoded(self, end: float) -> Problem:
        changes = counted(self.first_edges.count, "change")
        remedy = self._sampling.newest or (
            f"capture more, with idle at both ends, or {self._diagnosis.other_channel}"
        )
        message = f"{self._line} has {changes} but no whole write: {remedy}"
        if self._sampling.caution and not self._sampling.newest:
            message += f". {self._sampling.caution}"
        return Problem(end, message, self.setup.name, code="no-write")
