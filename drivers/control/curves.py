"""The runner that sends the steps of curved fades and of patterns, each at its own deadline."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf

from ...profiles.chip import Bank
from ..chips.pattern import Staircase
from ..chips.snapshot import HostFade
from ..events import Event, PatternEnd, PatternStart
from ..units import bank_title
from .port import Port

Put = Callable[[Bank, float, int], None]  # a bank, its current, and the outputs to light if none is


@dataclass
class Track:
    """One bank's way along a staircase."""

    bank: Bank
    stairs: Staircase
    final_ma: float  # after the last cycle
    outputs: int  # those that it lights, as enable bits
    number: int = -1  # of the step that was sent last
    sent_ma: float | None = None


@dataclass(eq=False)
class Run:
    """A curved fade of one bank, or a pattern, which for a colour group has three tracks."""

    name: str
    tracks: list[Track]
    origin: float
    cycles: int | None
    # What is told as it begins. A pattern's event also says that this is a pattern.
    opening: Event
    from_ma: float = 0.0  # of a fade
    begun: bool = False
    dropped: int = 0
    finished: list[Track] = field(default_factory=list[Track])

    @property
    def pattern(self) -> PatternStart | None:
        return self.opening if isinstance(self.opening, PatternStart) else None

    @property
    def period_s(self) -> float:
        return self.tracks[0].stairs.period_s

    @property
    def end(self) -> float:
        return inf if self.cycles is None else self.origin + self.cycles * self.period_s


class CurveRunner:
    """Owns one chip's runs. Deadlines count from a run's origin, so lateness never adds up."""

    def __init__(self, port: Port, put: Put) -> None:
        self._port = port
        self._put = put
        self.runs: dict[Bank, Run] = {}

    def start(self, runs: Iterable[Run]) -> None:
        """Begin runs on banks that have none, now or at the time of each one's opening."""
        tracks = [(run, track) for run in runs for track in run.tracks]
        for run, track in tracks:
            self.runs[track.bank] = run
            self._plan(run, track, run.opening.t)
        for run, track in tracks:
            if run.opening.t <= self._port.now():
                self._step(run, track)

    def patterns(self) -> dict[str, PatternStart]:
        return {bank.name: run.pattern for bank, run in self.runs.items() if run.pattern}

    def fades(self) -> dict[str, HostFade]:
        return {bank.name: _as_host_fade(run) for bank, run in self.runs.items() if not run.pattern}

    def stop(self, banks: Iterable[Bank], *, replaced: bool = False) -> None:
        """End the runs on these banks. A blink goes dark, but not on a bank that is `replaced`."""
        banks = list(banks)
        runs = list(dict.fromkeys(self.runs[bank] for bank in banks if bank in self.runs))
        for run in runs:
            self._remove(run)
        for run in runs:
            for track in run.tracks if run.pattern and run.pattern.shape == "blink" else ():
                if track.sent_ma != 0 and not (replaced and track.bank in banks):
                    self._put(track.bank, 0.0, 0)

    def follow_enables(self, mask: int) -> int:
        """Take a user's choice of outputs, and return those that are to be on at this moment."""
        model = self._port.model
        for run in list(dict.fromkeys(self.runs.values())):
            lighting = [track for track in run.tracks if track.outputs]
            if any(not mask & (model.mask(track.bank) or 0) for track in lighting):
                self.stop([t.bank for t in lighting if not mask & (model.mask(t.bank) or 0)])
                continue
            for track in lighting:
                track.outputs = mask & (model.mask(track.bank) or 0)
                # On a chip with no dark code, it is the enables that keep a dark step dark.
                if track.sent_ma == 0 and not model.enabled(track.bank):
                    mask &= ~track.outputs
        return mask

    def _plan(self, run: Run, track: Track, t: float) -> None:
        self._port.context.at(self._key(track), t, lambda: self._step(run, track))

    def _step(self, run: Run, track: Track) -> None:
        port, stairs = self._port, track.stairs
        if not run.begun:
            run.begun = True
            port.context.emit(run.opening)
        port.prepare()  # which may wait for a flash, so the step is chosen after it
        last = inf if run.cycles is None else run.cycles * len(stairs)
        number = int(min(last, max(track.number + 1, stairs.number_at(port.now() - run.origin))))
        if track.number >= 0 and number > track.number + 1:
            self._count_dropped(run, number - track.number - 1)
        ma = track.final_ma if number == last else stairs.ma_of(number)
        if ma != track.sent_ma:
            self._put(track.bank, ma, track.outputs)
        track.number, track.sent_ma = number, ma
        if number < last:
            self._plan(run, track, run.origin + stairs.time_of(number + 1))
            return
        port.context.timers.pop(self._key(track), None)
        run.finished.append(track)
        if len(run.finished) == len(run.tracks):
            self._remove(run)

    def _count_dropped(self, run: Run, count: int) -> None:
        if not run.dropped:
            kept = "period" if run.pattern else "length"
            message = f"the bus has no time for every code, so some are left out to keep the {kept}"
            self._port.note("slow-bus", f"{bank_title(run.name)}: {message}")
        run.dropped += count

    def _remove(self, run: Run) -> None:
        port = self._port
        for track in run.tracks:
            del self.runs[track.bank]
            port.context.timers.pop(self._key(track), None)
        port.changed = True
        if run.pattern and run.begun:
            cycles = int(min((port.now() - run.origin + 1e-9) / run.period_s, run.cycles or inf))
            port.context.emit(
                PatternEnd(port.now(), port.setup.name, run.name, cycles, run.dropped)
            )

    def _key(self, track: Track) -> tuple[str, str]:
        return self._port.setup.name, f"curve {track.bank.name}"


def fade_path(run: Run) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The currents that a curved fade passes, both ends included, and when each begins."""
    (track,) = run.tracks
    times_s = (0.0, *track.stairs.times_s, run.period_s)
    currents = (run.from_ma, *track.stairs.currents_ma, track.final_ma)
    changes = [n for n, ma in enumerate(currents) if not n or ma != currents[n - 1]]
    return tuple(currents[n] for n in changes), tuple(run.origin + times_s[n] for n in changes)


def _as_host_fade(run: Run) -> HostFade:
    (path, due), sent_ma = fade_path(run), run.tracks[0].sent_ma
    done = path.index(sent_ma) if sent_ma in path else 0
    return HostFade(path, done, run.period_s / max(1, len(path) - 1), due, run.end)
