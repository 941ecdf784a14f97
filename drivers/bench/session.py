"""The hardware thread. It owns the bench, its deadlines and its safe ending."""

import threading
from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from dataclasses import replace
from math import inf
from queue import Empty, SimpleQueue
from typing import TypeVar

from ...profiles.bench import BenchConfig
from ...profiles.errors import LedbenchError, Refused
from ..chips.snapshot import BenchSnapshot
from ..clock import Clock, RealClock, VirtualClock
from ..commands.kinds import Line
from ..stream import Stream
from .bench import Bench
from .scheduler import Cancelled, Scheduler, Task

T = TypeVar("T")


class Session:
    """Any thread may call these methods. Virtual time moves only while a task waits for it."""

    def __init__(self, config: BenchConfig, *, virtual: bool = False) -> None:
        self.clock: Clock = VirtualClock() if virtual else RealClock()
        self.stream = Stream()
        self.bench = Bench(config, self.clock, self.stream.emit)
        self.snapshot = BenchSnapshot("", config.backend == "sim", ())
        self.on_change: Callable[[], None] | None = None
        self.ended = threading.Event()
        self.failure: BaseException | None = None  # a crash, or an ending that was not safe
        self._virtual = virtual
        self._scheduler = Scheduler(self.bench, self._after_step)
        self._published = 0
        # SimpleQueue.put is the one way to wake a thread that is safe in a signal handler.
        self._inbox: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._stopping = False
        self._waiting: set[Future[object]] = set()
        self._lock = threading.Lock()
        threading.Thread(target=self._serve, name="ledbench-hardware", daemon=True).start()

    def open(self) -> None:
        self.call(self.bench.open)

    def begin(self) -> None:
        self.call(lambda: self.bench.begin(polling=not self._virtual))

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
        task = Task(deque(lines), patient, slot)
        self._post(lambda: self._scheduler.add(task), task.future)
        return task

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

    def close(self) -> None:
        """End safely, and see every event delivered."""
        self.stop()
        self.ended.wait()
        self.stream.flush()
        self.stream.close()

    def rest_after(self, error: BaseException | None) -> None:
        """Once closed. A failing test in a loop must not make one long flash."""
        if isinstance(error, AssertionError | Refused) and not isinstance(error, Cancelled):
            self.clock.sleep_until(self.bench.rested_at())

    def _post(self, job: Callable[[], None], future: Future[object]) -> None:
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
            unsafe = self.bench.close()
            self.failure = self.failure or unsafe
        except BaseException as crash:
            self.failure = self.failure or crash
        with self._lock:
            self.ended.set()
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
        self.snapshot = replace(self.bench.snapshot(), waiting=self._scheduler.waiting())
        self._published = self.stream.emitted
        if self.on_change:
            self.stream.then(self.on_change)
