"""Following a live capture on a thread of its own: the chips' state, the events and a record."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from time import monotonic

from ...profiles.bench import BenchConfig
from ..captures.capture import Capture
from ..captures.channels import Wiring
from ..captures.decode import decode, is_shown
from ..captures.readers.stream import Pipe
from ..captures.repeats import count_repeats_live
from ..chips.snapshot import BenchSnapshot, ChipSnapshot
from ..chips.timeline import ChipTimeline
from ..errors import LedbenchError, UsageError
from ..events import ChipFound, Emit, Event, Margin, Note, Pin, Presence, Problem, Status, chip_of
from ..records.recorder import Recorder

_MOST_LAG_S = 0.5
_BEHIND = (
    "decoding has fallen behind the capture, so the screen is late and samples may be lost. Use a "
    "lower --rate, or --ignore a busy channel"
)
_OpenWired = Callable[[], tuple[Capture, Wiring]]
_OpenRecord = Callable[[BenchConfig], Recorder | None]


class Watcher:
    """Decodes a live capture into each shown chip's state. Any thread may ask for a snapshot."""

    def __init__(self, title: str, shown: BenchConfig, pipe: Pipe) -> None:
        self.emit: Emit = lambda _event: None
        self.on_end: Callable[[], None] = lambda: None
        self.recorder: Recorder | None = None
        self.has_data = self.is_behind = self.ended = False
        self.failure: Exception | None = None
        self._title, self._shown, self._pipe = title, shown, pipe
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._timelines = self._new_timelines(0.0)
        self._presences: dict[str, Presence] = {}
        self._reached = 0.0, monotonic()  # the capture's time, and when it was reached
        self._drained = pipe.drained_at, 0.0  # when the pipe was last empty, and at what time in it

    def start(self, open_wired: _OpenWired, open_record: _OpenRecord) -> None:
        """Start the thread, which opens both capture and record: a VCD's header may be slow."""
        self._pipe.drained_at = monotonic()
        self._thread = threading.Thread(
            target=self._run, args=(open_wired, open_record), name="ledbench-watch", daemon=True
        )
        self._thread.start()

    def stop(self) -> None:
        """Stop the stream, and wait until the record has its ending."""
        self._pipe.stopped = True
        if self._thread:
            self._thread.join(5)

    def now(self) -> float:
        """The capture's present time. It runs on through a silence, as a fade does."""
        t, reached_at = self._reached
        return t + (monotonic() - reached_at) if self.has_data else t

    @property
    def reached(self) -> float:
        """The time of the last sample that has been decoded."""
        return self._reached[0]

    def snapshot(self) -> BenchSnapshot:
        with self._lock:
            chips = tuple(self._own_copy(t.snapshot()) for t in self._timelines.values())
        return BenchSnapshot(self._title, False, chips)

    def _own_copy(self, chip: ChipSnapshot) -> ChipSnapshot:
        """Copy a snapshot, since its timeline would change it while the screen reads it."""
        presence = self._presences.get(chip.setup.name, chip.presence)
        return replace(chip.copy(), presence=presence)

    def _new_timelines(self, start: float) -> dict[str, ChipTimeline]:
        setups = self._shown.setups()
        return {name: ChipTimeline(setup, "declared", start) for name, setup in setups.items()}

    def _run(self, open_wired: _OpenWired, open_record: _OpenRecord) -> None:
        try:
            capture, wiring = open_wired()
            self.recorder = open_record(wiring.config)
            for events in count_repeats_live(self._decoded(capture, wiring)):
                shown = filter(is_shown, events)
                self._take([event for event in shown if not isinstance(event, Margin | Status)])
            if not self._pipe.stopped:
                self._take([Note(self._reached[0], "the capture has ended", code="capture-ended")])
        except Exception as error:
            # A stream that the user stopped may be cut anywhere, or not have begun.
            if not (self._pipe.stopped and isinstance(error, UsageError)):
                self.failure = error
                code = error.code if isinstance(error, LedbenchError) else "crash"
                self._take([Problem(self._reached[0], str(error), code=code)])
        finally:
            if self.recorder:
                self.recorder.end(self._reached[0], None)
            self.ended = True
            self.on_end()

    def _decoded(self, capture: Capture, wiring: Wiring) -> Iterator[list[Event]]:
        for events in decode(capture, wiring):
            if not self.has_data:
                with self._lock:
                    self._timelines = self._new_timelines(capture.start)
                self._reached, self.has_data = (capture.start, monotonic()), True
                # A chip's FLEN counts as tied high until an event says that it is not.
                flens = [name for name, role in wiring.pins if role == "flen"]
                events += [Pin(capture.start, name, "flen", False, True) for name in flens]
                events.append(Note(capture.start, "the capture has begun", code="capture-begun"))
            yield events + self._keep_pace(max(capture.reached, capture.start))

    def _keep_pace(self, t: float) -> list[Event]:
        """Note the time reached. Report once if decoding has lagged since the pipe was empty."""
        if self._drained[0] != self._pipe.drained_at:
            self._drained = self._pipe.drained_at, self._reached[0]
        self._reached = t, monotonic()
        lag_s = self._reached[1] - self._drained[0] - (t - self._drained[1])
        if self.is_behind or lag_s < _MOST_LAG_S:
            return []
        self.is_behind = True
        return [Problem(t, _BEHIND, code="behind")]

    def _take(self, events: list[Event]) -> None:
        for event in events:
            if self.recorder:
                self.recorder(event)
            if isinstance(event, ChipFound):
                self._presences[event.chip] = event.presence
            if timeline := self._timelines.get(chip_of(event) or ""):
                with self._lock:
                    timeline.take(event)
            self.emit(event)
