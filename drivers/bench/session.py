"""The hardware thread. It owns the bench, its deadlines and its safe ending."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from math import inf
from queue import Empty, SimpleQueue

from ...profiles.bench import BenchConfig
from ..chips.snapshot import BenchSnapshot
from ..clock import Clock, RealClock, VirtualClock
from ..commands.kinds import FadeTest, FlashTest, Line, MeterCommand
from ..commands.script import Script, every_line
from ..errors import LedbenchError, Refused, UsageError
from ..events import Emit
from ..stream import Backlog, Stream
from .controller import BenchController
from .dry_run import dry_run
from .link import CANCELLED, Failure, Reply
from .scheduler import Scheduler, Task

_MOST_BACKLOG, _READER_PATIENCE_S = 2000, 0.2
WhenEnded = Callable[[float, BaseException | None], None]  # the time, and `Session.failure`


class Session:
    """A bench in this process: a `BenchLink`, and for its owner the opening and the ending.

    Any thread may call these methods. Virtual time moves only while a task waits for it.
    """

    def __init__(self, config: BenchConfig, *, virtual: bool = False) -> None:
        self._clock: Clock = VirtualClock() if virtual else RealClock()
        self.stream, self._backlog = Stream(), Backlog()
        # First among the subscribers, so that what any other has seen is in the record already.
        self.stream.subscribe(self._backlog)
        self._bench = BenchController(config, self._clock, self.stream.emit)
        self.config, self.parser = config, self._bench.parser
        self.ended = threading.Event()
        self.stopping = False
        self.failure: BaseException | None = None  # a crash, or an ending that was not safe
        self.is_behind: Callable[[], bool] = lambda: False  # while true, virtual time stands still
        self._virtual = virtual
        self._most_backlog = _MOST_BACKLOG
        self._scheduler = Scheduler(self._bench, self._after_step)
        self._snapshot = BenchSnapshot("", config.backend == "sim", ())
        self._published = 0
        self._on_change: tuple[Callable[[], None], ...] = ()
        # SimpleQueue.put is the one way to wake a thread that is safe in a signal handler.
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._waiting: list[Task] = []
        self._lock = threading.Lock()
        self._when_ended: list[WhenEnded] = []
        self._pid = os.getpid()
        threading.Thread(target=self._serve, name="ledbench-hardware", daemon=True).start()

    def open(
        self,
        open_files: Callable[[], Sequence[Emit]] = list,
        *,
        script: Script | None = None,
        progress: Callable[[float], None] = lambda _: None,
        warn: Callable[[str], None] = lambda _: None,
        follow_meters: bool = False,
    ) -> None:
        """Open the bench. All that can fail is done before anything is written to a chip.

        A `script` must pass the guards on a simulated copy, and its meters must answer. A meter
        that only tests or the screen would use may be missing, which is a warning. `open_files`
        makes the subscribers that get every event.
        """
        bench, warnings = self._bench, self._bench.connection.warnings
        self._call(bench.open)
        if script is None:
            self._call(lambda: warnings.extend(bench.meters.open_declared()))
        else:
            self._call(lambda: bench.require_chips(every_line(script)))
            dry_run(self._snapshot, script, progress)
            self._call(lambda: bench.meters.open(script.chips_with(MeterCommand)))
            tested = script.chips_with(FadeTest, FlashTest)
            self._call(lambda: warnings.extend(bench.meters.open_declared(tested)))
        for warning in warnings[:]:
            warn(warning)
        self._backlog.release(open_files())
        self._call(lambda: bench.begin(polling=not self._virtual))
        if follow_meters:
            self._call(bench.meters.follow)

    def now(self) -> float:
        return self._clock.now()

    def submit(
        self,
        lines: Iterable[Line],
        *,
        patient: bool = True,
        slot: str | None = None,
        by: str = "",
        passed_dry_run: bool = False,
    ) -> Future[Reply]:
        task = Task(lines, patient=patient, slot=slot, by=by, passed_dry_run=passed_dry_run)
        return self._post(lambda: self._scheduler.add(task), task)

    def cancel(self, reply: Future[Reply]) -> None:
        tasks = self._scheduler.tasks
        self._inbox.put(lambda: self._scheduler.cancel([t for t in tasks if t.reply is reply]))
        self._inbox.put(self._publish)

    def snapshot(self, *, fresh: bool = False) -> BenchSnapshot:
        if fresh:
            self._call(lambda: None)
        return self._snapshot

    def on_change(self, callback: Callable[[], None]) -> None:
        self._on_change += (callback,)

    @property
    def inherited(self) -> bool:
        """Whether this is a forked child's copy, which has no threads and owns no hardware."""
        return os.getpid() != self._pid

    def stop(self) -> None:
        """Begin the safe ending and return at once. May be called from a signal handler."""
        self.stopping = True
        self._inbox.put(lambda: None)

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

    def close(self, after: BaseException | None = None) -> list[str]:
        """End safely, and deliver every event. Returns the flash overruns that no reply had.

        `after` is the error that ends the work. After Ctrl+C a subscriber gets only a second.
        After a failed test the flash gets its rest, so that a loop of them is not one long flash.
        """
        if self.inherited:
            return []
        self.stop()
        self.ended.wait()
        self.stream.flush(1.0 if isinstance(after, KeyboardInterrupt) else None)
        self.stream.close()
        if isinstance(after, AssertionError | Refused) and getattr(after, "code", "") != CANCELLED:
            self._clock.sleep_until(self._bench.rested_at())
        return self._bench.take_overruns()

    def _call(self, function: Callable[[], None]) -> None:
        """Run a function on the hardware thread and wait for it."""
        task = Task(())

        def run() -> None:
            try:
                function()
                self._publish()
            except LedbenchError as error:
                task.reply.set_exception(error)
            else:
                task.end()

        self._post(run, task).result().value()

    def _post(self, job: Callable[[], None], task: Task) -> Future[Reply]:
        if self.inherited:
            raise UsageError(
                "a bench works only in the process that opened it, and this is a forked child",
                "Use a thread, or open the bench in the child.",
            )
        with self._lock:
            if self.ended.is_set():
                self._end_early(task)
            else:
                self._waiting = [*(t for t in self._waiting if not t.reply.done()), task]
                self._inbox.put(job)
        return task.reply

    def _end_early(self, task: Task) -> None:
        if self.failure and not isinstance(self.failure, LedbenchError):
            task.reply.set_exception(self.failure)
        else:
            task.end(Failure.cancelled("the end of the bench"))

    def _tell_of_end(self) -> None:
        while self._when_ended:
            self.stream.then(partial(self._when_ended.pop(0), self.now(), self.failure))

    def _serve(self) -> None:
        try:
            while not self.stopping:
                self._turn()
        except BaseException as crash:
            self.failure = crash
        try:
            try:
                self._scheduler.abandon()  # what fails here is tried again, and told, below
            finally:
                unsafe = self._bench.close()
            self.failure = self.failure or unsafe
        except BaseException as crash:
            self.failure = self.failure or crash
        self._snapshot = replace(self._snapshot, ended=True)
        # Before the lock, which the thread that a signal handler has interrupted may hold.
        self._tell_of_end()
        self.ended.set()
        with self._lock:
            self._tell_of_end()
            for task in self._waiting:
                if not task.reply.done():
                    self._end_early(task)
        for callback in self._on_change:
            callback()

    def _turn(self) -> None:
        scheduler = self._scheduler
        while not (self._inbox.empty() or self.stopping):
            self._inbox.get()()
        if self._virtual and self._waits_for_readers():
            return
        if self.stopping or scheduler.step():
            return
        wake = scheduler.next_time()
        if self._virtual and scheduler.tasks:
            self._clock.sleep_until(wake)
            return
        timeout = None if self._virtual or wake == inf else max(0.0, wake - self.now())
        try:
            job = self._inbox.get(timeout=timeout)
        except Empty:
            return
        job()

    def _waits_for_readers(self) -> bool:
        """Let the events' readers catch up, or a simulated night would pile up in memory."""
        if (backlog := self.stream.backlog) > self._most_backlog:
            self.stream.flush(_READER_PATIENCE_S)
            if self.stream.backlog >= backlog:  # a subscriber may be waiting for a command's reply
                self._most_backlog *= 2
        if self.is_behind():
            time.sleep(0.002)
            return True
        return False

    def _after_step(self, only_polled: bool) -> None:
        # A snapshot at every step would slow a script, so it is made only for those who listen.
        news = self._on_change and not (only_polled and self.stream.emitted == self._published)
        if news or len(self._bench.drivers) != len(self._snapshot.chips):
            self._publish()

    def _publish(self) -> None:
        self._snapshot = replace(self._bench.snapshot(), waiting=self._scheduler.waiting())
        self._published = self.stream.emitted
        for callback in self._on_change:
            self.stream.then(callback)
