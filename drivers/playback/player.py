"""Playing a record back in time, at any speed."""

from ..chips.model import Model
from ..chips.snapshot import BenchSnapshot, ChipSnapshot
from ..events import Event
from ..records.recording import setup_of
from ..system.clock import Clock
from .past import Past
from .playhead import Earlier, Playhead

SPEEDS = (0.001, 0.01, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 100.0)
_TAIL_S = 1.3  # long enough for the slowest fade and the safety timer
_MOST_AT_ONCE = 2000  # events, so that the keys still answer at the highest speed


class Player:
    """A clock that can be paused, paced and set, and the record's events as it passes them."""

    def __init__(self, past: Past, clock: Clock) -> None:
        self.past, self._clock = past, clock
        self.start, last_t = past.table.extent()
        self.end = last_t + _TAIL_S
        self.speed, self.paused = 1.0, False
        self.jumps = 0  # after each, the events that `advance` gives replace all earlier ones
        setups = ((setup_of(past.record.config, found), found) for found in past.chips())
        self._chips = [ChipSnapshot(s, Model(s.profile), found.presence) for s, found in setups]
        self._jump(self.start)

    def now(self) -> float:
        elapsed = 0.0 if self.paused else (self._clock.now() - self._since) * self.speed
        return min(self.end, self._position + elapsed)

    @property
    def finished(self) -> bool:
        return self.now() >= self.end

    @property
    def earlier(self) -> Earlier | None:
        """What came before the events since the last jump. None if those are from the start."""
        return self._playhead.earlier

    def snapshot(self) -> BenchSnapshot:
        return BenchSnapshot(self.past.title, self.past.simulated, self._playhead.snapshots())

    def set_pace(self, *, paused: bool, speed: float) -> None:
        self._move_to(self.now())
        self.paused, self.speed = paused, speed

    def seek(self, t: float) -> None:
        """Go to this moment, and then play on unless paused."""
        t = max(self.start, min(self.end, t))
        if t < self.now() or not self._playhead.is_near(t):
            self._jump(t)
        else:
            self._played += self._playhead.play(t)
            self._move_to(t)

    def play_again(self) -> None:
        """Give the events that lead up to this moment anew."""
        self._jump(self.now())

    def advance(self) -> list[Event]:
        """The events whose time has come. Where there are too many, the time waits for them."""
        due = self._playhead.play(now := self.now(), _MOST_AT_ONCE)
        if self._playhead.is_behind(now):
            self._move_to(self._playhead.reached)
        played, self._played = self._played, []
        return played + due

    def _jump(self, t: float) -> None:
        self._playhead, self.jumps = Playhead(self.past.table, self._chips, t), self.jumps + 1
        self._played: list[Event] = self._playhead.play(t)
        self._move_to(t)

    def _move_to(self, t: float) -> None:
        self._position, self._since = t, self._clock.now()
