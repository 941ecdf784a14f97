"""The door to a bench, for the app, the command line and Python.

Only plain data passes: commands go in, and replies, events and snapshots come out. The bench may
therefore be in another process.
"""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from functools import partial
from itertools import count
from math import inf
from typing import Unpack

from ...profiles.bench import BenchConfig
from ..account.night import NightReport
from ..account.stream import Backlog, Stream
from ..account.verdict import Findings
from ..chips.snapshot import BenchSnapshot
from ..commands.command import Line
from ..commands.parse import Parser
from ..commands.script import Needs, Script
from ..errors import UsageError
from ..events import Emit
from .dry_run import dry_run
from .reply import Reply, SubmitOptions

WhenEnded = Callable[[float, BaseException | None], None]  # the time, and `BenchLink.failure`


class BenchLink(ABC):
    """A program's hold on a bench, from its opening to its ending. Any thread may use it."""

    config: BenchConfig
    parser: Parser  # for this bench's chips
    name = ""  # as the `by` of its commands' events

    def __init__(self) -> None:
        self.stream, self._backlog = Stream(), Backlog()
        # First among the subscribers, so that what any other has seen is in the record already.
        self.stream.subscribe(self._backlog)
        # What speaks against this program's work, as of its last reply and the events before that.
        self.findings = Findings("")
        self.requests = count(1)  # numbers for its keys, typed lines or calls
        self.ended = threading.Event()
        self.stopping = False
        self.failure: BaseException | None = None  # a crash, or an ending that was not safe
        self.is_behind: Callable[[], bool] = lambda: False  # while true, virtual time stands still
        self.expected_s: float | None = None  # how long its script should take, if that is known
        self.lost = 0  # events that this program was too slow to be sent
        self._on_change: tuple[Callable[[], None], ...] = ()
        self._lock = threading.Lock()
        self._when_ended: list[WhenEnded] = []
        self._pid = os.getpid()

    def open(
        self,
        open_files: Callable[[], Sequence[Emit]] = list,
        *,
        script: Script | None = None,
        progress: Callable[[float], None] = lambda _: None,
        warn: Callable[[str], None] = lambda _: None,
    ) -> None:
        """Get ready. All that can fail is done before anything is written to a chip.

        A `script` must pass the guards on a simulated copy, and its meters must answer. A meter
        that only tests or the screen would use may be missing, which is a warning. `open_files`
        makes the subscribers that get every event.
        """
        warnings = self._prepare(None if script is None else Needs.of(script))
        if script is not None:
            self.expected_s = dry_run(self.snapshot(), script, progress, begun=bool(self.name))
        for warning in warnings:
            warn(warning)
        self._begin(open_files(), script)

    @abstractmethod
    def _prepare(self, needs: Needs | None) -> list[str]:
        """Reach the bench and what a script needs, with no write. Returns the warnings."""

    @abstractmethod
    def _begin(self, views: Sequence[Emit], script: Script | None) -> None: ...

    @abstractmethod
    def now(self) -> float:
        """Seconds since the bench opened, on the clock of its events."""

    @abstractmethod
    def submit(self, lines: Iterable[Line], **options: Unpack[SubmitOptions]) -> Future[Reply]:
        """Run commands in order. The future raises only if the bench itself has crashed."""

    @abstractmethod
    def cancel(self, reply: Future[Reply]) -> None:
        """Drop the commands that this reply is for, if they have not ended."""

    @abstractmethod
    def answer(self, question: int, text: str | None) -> None:
        """Answer this program's question of that number. None says that no answer will come."""

    @abstractmethod
    def snapshot(self, *, fresh: bool = False) -> BenchSnapshot:
        """The bench as of its last change, or with `fresh` as it answers now."""

    @abstractmethod
    def night(self, last_s: float = inf) -> Future[NightReport]:
        """All that the bench has done since it opened, or in this last part of that time."""

    @abstractmethod
    def stop(self) -> None:
        """Begin the safe ending and return at once. May be called from a signal handler."""

    def on_change(self, callback: Callable[[], None]) -> None:
        """Call this for each new snapshot, once the events that led to it are delivered."""
        self._on_change += (callback,)

    @property
    def inherited(self) -> bool:
        """Whether this is a forked child's copy, which has no threads and owns no hardware."""
        return os.getpid() != self._pid

    def when_ended(self, callback: WhenEnded) -> None:
        """Call this once the bench has ended and the subscribers have had its last event."""
        with self._lock:
            self._when_ended.append(callback)
            if self.ended.is_set():
                self._tell_of_end()

    def wait_until_ended(self, patience_s: float) -> None:
        """Wait for the ending, in a process that is about to die and cannot wait long."""
        self.ended.wait(patience_s)
        self.stream.flush(0.2)

    def close(self, after: BaseException | None = None) -> None:
        """End safely, and deliver every event.

        `after` is the error that ends the work. After Ctrl+C a subscriber gets only a second.
        """
        if not self.inherited:
            self.stop()
            self.ended.wait()
            self.stream.flush(1.0 if isinstance(after, KeyboardInterrupt) else None)
            self.stream.close()

    def _require_own_process(self) -> None:
        if self.inherited:
            raise UsageError(
                "a bench works only in the process that opened it, and this is a forked child",
                "Use a thread, or open the bench in the child.",
            )

    def _announce_end(self, end_waiting: Callable[[], None]) -> None:
        # Before the lock, which the thread that a signal handler has interrupted may hold.
        self._tell_of_end()
        self.ended.set()
        with self._lock:
            self._tell_of_end()
            end_waiting()
        for callback in self._on_change:
            callback()

    def _tell_of_end(self) -> None:
        while self._when_ended:
            self.stream.then(partial(self._when_ended.pop(0), self.now(), self.failure))
