"""Interleaving scripts, keys and timers on one thread, so that a wait holds up nothing else."""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from contextlib import suppress
from itertools import islice
from math import inf
from typing import cast

from ..backends.base import Disconnected
from ..chips.guards import allowed_from
from ..commands import kinds
from ..commands.blocks import takes_no_time
from ..commands.kinds import Line
from ..control.context import NotYet, Steps
from ..errors import HardwareError, LedbenchError, Refused, UsageError
from ..events import CommandGiven, Problem, warning
from ..verify.results import Verification
from .controller import BenchController
from .link import Failure, Reply, Result
from .own_work import OwnWork
from .state_commands import RemoteFiles, remote_state_command

_READ_AHEAD = 10_000  # lines; a script exported from a night's record has millions
_UNNOTICED_DELAY_S = 0.003  # the transfers at a flash's two ends add about this much to its rest


class Task:
    """Commands to run in order, and who asked for them. `BenchLink.submit` has the options."""

    def __init__(
        self,
        lines: Iterable[Line],
        *,
        patient: bool = True,
        slot: str | None = None,
        by: str = "",
        passed_dry_run: bool = False,
        files: RemoteFiles | None = None,
    ) -> None:
        self._unread = iter(lines)
        self.lines = deque(islice(self._unread, _READ_AHEAD))
        self.patient, self.slot, self.by = patient, slot, by
        self.passed_dry_run = passed_dry_run  # it passed the guards at the simulator's pace
        self.files = files  # of an attached program, which reads and writes its own
        self.reply = Future[Reply]()
        self.troubles = 0
        self.resume_at = 0.0
        self.result: object = None
        self.verifications: list[Verification] = []
        self.delayed: Line | None = None  # the last one that was said to wait for a rest
        self.under_way: tuple[Line, Steps[object]] | None = None  # a command that takes time

    def end(self, failure: Failure | None = None, overruns: Iterable[str] = ()) -> None:
        result = cast(Result, self.result)
        self.reply.set_result(
            Reply(result, failure, list(overruns), self.verifications, self.troubles)
        )

    def next_line(self) -> Line:
        if len(self.lines) <= _READ_AHEAD:
            self.lines.extend(islice(self._unread, 1))
        return self.lines.popleft()


class Scheduler:
    """Owns the tasks, and runs their commands in turn with the timers."""

    def __init__(
        self, bench: BenchController, after_step: Callable[[bool], None] = lambda _: None
    ) -> None:
        """Call `after_step` with whether the step is sure to have changed nothing unannounced."""
        self._bench = bench
        self._context = bench.context
        self._after_step = after_step
        self.tasks: list[Task] = []
        self._missed: dict[str, Failure] = {}  # by asker: a timer's, which no task was told of
        self._turns = Counter[str]()  # by asker: the number of its last turn
        # Waits that are known to have an end, which only a command can take from them.
        self._held: dict[Task, OwnWork] = {}
        self._counted = 0  # of the bench's troubles

    def add(self, task: Task) -> None:
        if task.lines and task.lines[0].command == kinds.Off():
            self.cancel(self.tasks, _off_by(task))
        elif task.slot:
            same = [t for t in self.tasks if (t.by, t.slot) == (task.by, task.slot)]
            self.cancel(same, "a later key")
        self.tasks.append(task)
        self._counted = self._bench.troubles

    def release(self, by: str) -> None:
        """End the waiting commands, the flash, the spotlight and the arming of one who has gone."""
        self._context.by = by
        self.cancel([task for task in self.tasks if task.by == by], "its program's end")
        try:
            OwnWork(self._bench, by).release()
        except LedbenchError as error:
            self._timer_failed(error, None, by)
        self._context.by = ""
        self._missed.pop(by, None)
        self._turns.pop(by, None)
        self._bench.review()
        self._count_troubles(by)

    def cancel(self, tasks: Iterable[Task], why: str = "the user") -> None:
        for task in list(tasks):
            if task in self.tasks:
                self._finish(task, Failure.cancelled(why))

    def step(self) -> bool:
        """Run the timers that are due and one command. Returns whether there was anything."""
        context = self._context
        due = context.due()
        only_background, asker = True, None
        for key in due:
            timer = context.timers.get(key)
            only_background &= timer is not None and timer.kind == "background"
            if timer and timer.t <= context.clock.now() + 1e-9:
                try:
                    context.run_timer(key)
                except LedbenchError as error:
                    self._timer_failed(error, key[0] or None, timer.by)
                asker = None if timer.kind == "background" else timer.by
                self._count_troubles(asker)
        task = self._next_task()
        ran = resumed = False
        if task:
            # A task ends in a step of its own, so that its effects have been reviewed by then.
            resumed = bool(task.under_way)
            ran = bool(task.lines) and not resumed
            context.by = asker = task.by
            self._held.clear()
            self._advance(task)
            context.by = ""
        if due or ran or resumed:
            self._bench.review()
            self._count_troubles(asker)
            self._after_step(only_background and not ran)
        return bool(due or task)

    def next_time(self) -> float:
        return min(self._context.next_time(), *map(self._ready_at, self.tasks), inf)

    def waiting(self) -> int:
        """Count the commands that are held up behind a wait or a rest."""
        held = (t for t in self.tasks if self._ready_at(t) > self._context.clock.now() + 1e-9)
        return sum(len(task.lines) for task in held)

    def run(self, task: Task) -> object:
        """See a task through on this thread."""
        self.add(task)
        while not task.reply.done():
            if not self.step():
                self._context.clock.sleep_until(self.next_time())
        return task.reply.result().value()

    def abandon(self) -> None:
        """Before the bench closes, let each command under way tidy up."""
        for task in self.tasks:
            self._break_off(task)

    def _next_task(self) -> Task | None:
        """The first task that is ready, of the program that has waited longest for a turn."""
        now = self._context.clock.now() + 1e-9
        ready = [t for t in self.tasks if t.resume_at <= now and self._ready_at(t) <= now]
        if not ready:
            return None
        task = min(ready, key=lambda task: self._turns[task.by])
        self._turns[task.by] = max(self._turns.values(), default=0) + 1
        return task

    def _count_troubles(self, by: str | None) -> None:
        """Put the bench's new troubles down to this program's tasks, or with None to all."""
        if new := self._bench.troubles - self._counted:
            self._counted += new
            for task in self.tasks:
                task.troubles += new if by in (task.by, None) else 0

    def _ready_at(self, task: Task) -> float:
        if task.under_way or not task.lines:
            return task.resume_at
        wait = task.lines[0].command
        if not isinstance(wait, kinds.WaitIdle) or task.lines[0].text:
            return task.resume_at
        if (own := self._held.get(task)) and own.has_other_work(wait):
            return inf
        own = OwnWork(self._bench, task.by)
        try:
            idle_at = own.idle_at(wait)
        except LedbenchError:  # which is raised again when the wait has its turn
            return task.resume_at
        if idle_at == inf and not wait.target:
            self._held[task] = own
        return max(task.resume_at, idle_at)

    def _advance(self, task: Task) -> None:
        if not (task.lines or task.under_way):
            self._finish(task)
            return
        line = task.under_way[0] if task.under_way else task.next_line()
        task.slot, began = None, self._context.clock.now()
        if line.text:
            chip = getattr(line.command, "chip", None) or None
            self._context.emit(CommandGiven(began, line.text, chip, task.by, line.where))
            line = Line(line.command, line.where)  # so that it is told once, if it has to wait
            if isinstance(line.command, kinds.WaitIdle):
                task.lines.appendleft(line)
                return
        try:
            self._resume(task) if task.under_way else self._perform(task, line)
        except LedbenchError as error:
            if (until := self._retry_at(task, line.command, error, began)) is not None:
                self._warn_of_delay(task, line, error)
                task.lines.appendleft(line)
                task.resume_at = until
                return
            if isinstance(error, HardwareError):
                self._bench.failed(error, getattr(line.command, "chip", None))
            if not (isinstance(error, Disconnected) and self._bench.connection.fault is error):
                self._report(error, getattr(line.command, "chip", None))
            self._finish(task, Failure.of(error, line.where))

    def _warn_of_delay(self, task: Task, line: Line, error: LedbenchError) -> None:
        now, is_new = self._context.clock.now(), task.delayed is not line
        if isinstance(error, NotYet) and is_new and error.until - now > _UNNOTICED_DELAY_S:
            task.delayed = line
            self._context.emit(
                warning(now, "flash-delayed", error.delay, getattr(line.command, "chip", None))
            )

    def _retry_at(
        self, task: Task, command: kinds.Command, error: LedbenchError, began: float
    ) -> float | None:
        if isinstance(error, NotYet):
            return error.until if task.patient else None
        # A bus that is quicker than the simulator's brings a write sooner after a fade's start.
        if (
            task.passed_dry_run
            and isinstance(error, Refused)
            and isinstance(command, kinds.RawWrite)
        ):
            driver = self._bench.driver(command.chip)
            port, write = driver.port, (command.register, command.value)
            with suppress(Refused):
                until = allowed_from(driver.setup, port.model, began, *write)
                return until if until > began else None
        return None

    def _perform(self, task: Task, line: Line) -> None:
        bench, command, own = self._bench, line.command, OwnWork(self._bench, task.by)
        now = self._context.clock.now()
        follow: list[kinds.Command] = []
        self._give_way_to_verify(command)
        match command:
            case kinds.Wait():
                task.resume_at = now + command.seconds
            case kinds.WaitIdle():
                own.idle_at(command)
                if command.judges_tests:
                    own.require_tests_passed()
            case kinds.Finish():
                follow = [own.finish(), _WaitRested()]
            case _WaitRested():
                task.resume_at = own.rested_at()
            case kinds.Play():
                task.lines.extendleft(reversed(command.body))
            case kinds.Repeat():
                self._begin_round(task, line.where, _NextRound(command, 0, now, now))
            case _NextRound(repeat=repeat):
                if repeat.for_s and now - command.round_began < 1e-9:
                    raise takes_no_time()
                if repeat.goes_on(command.done, now - command.began):
                    self._begin_round(task, line.where, command)
            case kinds.Keep():
                raise UsageError("`keep` works only at the app's prompt", "Remove it.")
            case kinds.MeterCommand():
                task.under_way = line, bench.steps(command, task.verifications)
            case kinds.Save() | kinds.Load() | kinds.Diff() if task.files:
                steps = remote_state_command(bench.ready(command.chip), command, task.files)
                task.under_way = line, steps
            case kinds.Identify():
                follow = bench.ready(command.chip).identify()
            case _:
                if command == kinds.Off():
                    others = [each for each in self.tasks if each.by != task.by]
                    self.cancel([*self.tasks[: self.tasks.index(task)], *others], _off_by(task))
                task.result = bench.execute(command)
        task.lines.extendleft(Line(step, line.where) for step in reversed(follow))

    def _begin_round(self, task: Task, where: str, last: "_NextRound") -> None:
        after = _NextRound(last.repeat, last.done + 1, last.began, self._context.clock.now())
        task.lines.extendleft([Line(after, where), *reversed(last.repeat.body)])

    def _give_way_to_verify(self, command: kinds.Command) -> None:
        """Refuse a command for a chip that is being verified, or with `off` or `stop` end that."""
        chip = getattr(command, "chip", None)
        for other in list(self.tasks):
            running = other.under_way and other.under_way[0].command
            if not (isinstance(running, kinds.Verify) and chip in (running.chip, None)):
                continue
            if isinstance(command, kinds.Off | kinds.Stop):
                self.cancel([other], "off" if isinstance(command, kinds.Off) else "stop")
            elif isinstance(command, kinds.ChipCommand) and not isinstance(command, kinds.Measure):
                raise Refused(f"{chip} is being verified", f"Wait, or end it with `{chip} stop`.")

    def _resume(self, task: Task) -> None:
        assert task.under_way is not None
        try:
            task.resume_at = next(task.under_way[1])
        except StopIteration as done:
            task.result, task.under_way = done.value, None

    def _break_off(self, task: Task) -> LedbenchError | None:
        under_way, task.under_way = task.under_way, None
        try:
            if under_way:
                under_way[1].close()
        except LedbenchError as error:
            self._report(error, getattr(under_way and under_way[0].command, "chip", None))
            return error
        return None

    def _timer_failed(self, error: LedbenchError, chip: str | None, by: str) -> None:
        self._bench.failed(error, chip)
        if not isinstance(error, Disconnected):
            self._report(error, chip)
        if not any(task.by == by for task in self.tasks):
            self._missed.setdefault(by, Failure.of(error))
        for task in list(self.tasks):
            # A key that waits its turn, such as all off, still deserves its try.
            if task.patient and (by in ("", task.by) or isinstance(error, Disconnected)):
                self._finish(task, Failure.of(error))

    def _report(self, error: LedbenchError, chip: str | None) -> None:
        message = str(error).removeprefix(f"{chip}: ")
        self._context.emit(Problem(self._context.clock.now(), message, chip, code=error.code))

    def _finish(self, task: Task, failure: Failure | None = None) -> None:
        error, missed = self._break_off(task), self._missed.pop(task.by, None)
        self._count_troubles(task.by)
        self.tasks.remove(task)
        self._held.pop(task, None)
        overruns = OwnWork(self._bench, task.by).take_overruns()
        task.end(Failure.of(error) if error else failure or missed, overruns)


def _off_by(task: Task) -> str:
    return f"off from {task.by}" if task.by else "off"


class _WaitRested(kinds.Command, frozen=True):
    """Wait out the rest that the last flash needs."""


class _NextRound(kinds.Command, frozen=True):
    """The end of one round of a `repeat`, which may begin the next."""

    repeat: kinds.Repeat
    done: int
    began: float
    round_began: float
