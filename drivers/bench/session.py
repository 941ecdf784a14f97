"""The hardware thread. It owns the bench, its deadlines and its safe ending."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from math import inf
from queue import Empty, SimpleQueue
from typing import TypeVar

from ...profiles.bench import BenchConfig
from ..chips.snapshot import BenchSnapshot, ChipSnapshot
from ..clock import Clock, RealClock, VirtualClock
from ..commands.kinds import Line
from ..commands.script import Script
from ..errors import LedbenchError, Refused, UsageError
from ..stream import Stream
from ..verify.results import Verification
from .controller import BenchController
from .dry_run import dry_run
from .scheduler import Cancelled, Scheduler, Task

T = TypeVar("T")
WhenEnded = Callable[[float, BaseException | None], None]  # the time, and `Session.failure`


class Session:
    """Any thread may call these methods. Virtual time moves only while a task waits for it."""

    def __init__(self, config: BenchConfig, *, virtual: bool = False) -> None:
        self.clock: Clock = VirtualClock() if virtual else RealClock()
        self.stream = Stream()
        self._bench = BenchController(config, self.clock, self.stream.emit)
        self.config = config
        self.parser = self._bench.parser
        self.snapshot = BenchSnapshot("", config.backend == "sim", ())
        self.on_change: Callable[[], None] | None = None
        self.ended = threading.Event()
        self.failure: BaseException | None = None  # a crash, or an ending that was not safe
        self._virtual = virtual
        self._scheduler = Scheduler(self._bench, self._after_step)
        self._published = 0
        # SimpleQueue.put is the one way to wake a thread that is safe in a signal handler.
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._stopping = False
        self._waiting: set[Future[object]] = set()
        self._lock = threading.Lock()
        self._when_ended: list[WhenEnded] = []
        self._pid = os.getpid()
        threading.Thread(target=self._serve, name="ledbench-hardware", daemon=True).start()

    @property
    def inherited(self) -> bool:
        """Whether this is a forked child's copy, which has no threads and owns no hardware."""
        return os.getpid() != self._pid

    @property
    def stopping(self) -> bool:
        return self._stopping

    @property
    def chip_names(self) -> list[str]:
        """Those that are declared or have been found, once the bench is open."""
        return list(self._bench.drivers)

    @property
    def opening_warnings(self) -> list[str]:
        return self._bench.connection.warnings

    @property
    def verifications(self) -> list[Verification]:
        """Each chip's latest, for when the bench has closed."""
        return list(self._bench.verifications.values())

    def chip_now(self, name: str) -> tuple[ChipSnapshot, float]:
        """With the time at which it was taken."""
        return self.call(lambda: (self._bench.chip(name), self.clock.now()))

    def take_overruns(self) -> list[str]:
        """Each flash that outlasted its rating, once."""
        return self._bench.take_overruns()

    def dry_run(self, script: Script, progress: Callable[[float], None]) -> None:
        """Between `open` and `begin`: raises if the guards would refuse any of it."""
        dry_run(self._bench, script, progress)

    def require_own_process(self) -> None:
        if self.inherited:
            raise UsageError(
                "a bench works only in the process that opened it, and this is a forked child",
                "Use a thread, or open the bench in the child.",
            )

    def open(self) -> None:
        self.call(self._bench.open)

    def begin(self) -> None:
        self.call(lambda: self._bench.begin(polling=not self._virtual))

    def open_meters(self, needed: Iterable[str] | None = None) -> list[str]:
        """Before `begin`. Either those that are needed, or all with a warning for each missing."""
        if needed is None:
            return self.call(self._bench.meters.open_declared)
        self.call(lambda: self._bench.meters.open(needed))
        return []

    def follow_meters(self) -> None:
        self.call(self._bench.meters.follow)

    def call(self, function: Callable[[], T]) -> T:
        """Run a function on the hardware thread and wait for it."""
        results: list[T] = []
        future = Future[object]()

        def run() -> None:
            try:
                results.append(function())
                self._publish()
            except LedbenchError as error:
                future.set_exception(error)
            else:
                future.set_result(None)

        self._post(run, future)
        future.result()
        return results[0]

    def submit(
        self, lines: Iterable[Line], *, patient: bool = True, slot: str | None = None
    ) -> Task:
        self.start(task := Task(lines, patient=patient, slot=slot))
        return task

    def start(self, task: Task) -> None:
        self._post(lambda: self._scheduler.add(task), task.future)

    def cancel(self, task: Task) -> None:
        self._inbox.put(lambda: self._scheduler.cancel([task], "the user"))
        self._inbox.put(self._publish)

    def take_missed(self) -> LedbenchError | None:
        """A failure of work that went on in the background, once."""
        missed, self._scheduler.missed = self._scheduler.missed, None
        return missed

    def stop(self) -> None:
        """Begin the safe ending and return at once. May be called from a signal handler."""
        self._stopping = True
        self._inbox.put(lambda: None)

    def when_ended(self, callback: WhenEnded) -> None:
        """Call this once the bench has ended and the subscribers have had its last event."""
        with self._lock:
            self._when_ended.append(callback)
            if self.ended.is_set():
                self._tell_of_end()

    def wait_until_ended(self, patience_s: float) -> None:
        """For a process that is about to die, and cannot wait long for a subscriber."""
        self.ended.wait(patience_s)
        self.stream.flush(0.2)

    def close(self, *, patient: bool = True) -> None:
        """End safely, and see every event delivered. After Ctrl+C a subscriber gets a second."""
        if self.inherited:
            return
        self.stop()
        self.ended.wait()
        self.stream.flush(None if patient else 1.0)
        self.stream.close()

    def rest_after(self, error: BaseException | None) -> None:
        """Once closed. A failing test in a loop must not make one long flash."""
        failed = isinstance(error, AssertionError | Refused) and not isinstance(error, Cancelled)
        if failed and not self.inherited:
            self.clock.sleep_until(self._bench.rested_at())

    def _tell_of_end(self) -> None:
        while self._when_ended:
            self.stream.then(partial(self._when_ended.pop(0), self.clock.now(), self.failure))

    def _post(self, job: Callable[[], None], future: Future[object]) -> None:
        self.require_own_process()
        with self._lock:
            if self.ended.is_set():
                future.set_exception(self._why_ended())
                return
            self._waiting = {f for f in self._waiting if not f.done()} | {future}
            self._inbox.put(job)

    def _why_ended(self) -> BaseException:
        crashed = self.failure and not isinstance(self.failure, LedbenchError)
        return self.failure if self.failure and crashed else Cancelled("the end of the bench")

    def _serve(self) -> None:
        try:
            while not self._stopping:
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
        # Before the lock, which the thread that a signal handler has interrupted may hold.
        self._tell_of_end()
        self.ended.set()
        with self._lock:
            self._tell_of_end()
            for future in self._waiting:
                if not future.done():
                    future.set_exception(self._why_ended())
        if self.on_change:
            self.on_change()

    def _turn(self) -> None:
        scheduler = self._scheduler
        while not (self._inbox.empty() or self._stopping):
            self._inbox.get()()
        if self._stopping:
            return
        if scheduler.step():
            return
        wake = scheduler.next_time()
        if self._virtual and scheduler.tasks:
            self.clock.sleep_until(wake)
            return
        timeout = None if self._virtual or wake == inf else max(0.0, wake - self.clock.now())
        try:
            job = self._inbox.get(timeout=timeout)
        except Empty:
            return
        job()

    def _after_step(self, only_polled: bool) -> None:
        if self.on_change and not (only_polled and self.stream.emitted == self._published):
            self._publish()

    def _publish(self) -> None:
        self.snapshot = replace(self._bench.snapshot(), waiting=self._scheduler.waiting())
        self._published = self.stream.emitted
        if self.on_change:
            self.stream.then(self.on_change)
