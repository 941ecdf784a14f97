"""A bench that another process has open."""

import os
import socket
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from itertools import count, product
from math import inf
from pathlib import Path
from queue import SimpleQueue
from typing import Unpack

import msgspec

from ..account.night import NightReport
from ..bench.controller import possible_chips
from ..bench.link import BenchLink
from ..bench.reply import Failure, Reply, SubmitOptions
from ..bench.state_commands import StateFiles
from ..chips.snapshot import BenchSnapshot
from ..commands.command import Line
from ..commands.parse import Parser
from ..commands.script import Needs, Script
from ..errors import HardwareError, LedbenchError, UsageError
from ..events import ChipFound, Emit, Event, warning
from ..text.units import counted
from . import messages as m
from .dial import ANSWER_S, dial
from .snapshots import apply_changes
from .text_lines import as_text

_replies = msgspec.msgpack.Decoder(Reply)


class AttachedBench(BenchLink):
    """Uses a served bench through its socket. Its ending leaves the bench open."""

    def __init__(
        self,
        bench: str | Path | None,
        declared: Sequence[str],
        program: str,
        *,
        screen: bool = False,
        only_asks: bool = False,
    ) -> None:
        """One that `only_asks` sends no command, so the bench file may have changed or gone."""
        self._channel, welcome = dial(bench, declared, compares=not only_asks)
        super().__init__()
        self.config, self.source = welcome.config, self._channel.address.source
        self.parser = Parser(possible_chips(self.config), simulated=self.config.backend == "sim")
        self.record = Path(welcome.record) if welcome.record else None  # the server's own
        self.indexed = Path(welcome.indexed) if welcome.indexed else None
        self.earlier: list[Event] = []  # what a screen is told of the time before it attached
        self._program, self._is_screen, self._zero = program, screen, welcome.zero
        self._snapshot = BenchSnapshot("", self.parser.simulated, ())
        self._ids = count()
        self._waiting: dict[int, Future[Reply]] = {}
        self._warnings: list[str] = []
        self._night: NightReport | None = None
        self._joined_at, self._give_up_at = 0.0, inf
        # SimpleQueue.put is safe in a signal handler, and never waits for the server.
        self._outgoing: SimpleQueue[bytes | None] = SimpleQueue()
        self._channel.socket.settimeout(1.0)
        for work in (self._receive_all, self._send_all):
            threading.Thread(target=work, name="ledbench-attached", daemon=True).start()

    def _prepare(self, needs: Needs | None) -> list[str]:
        self._joined_at, program = self.now(), (self._program, os.getpid(), self._is_screen)
        self._ask(lambda n: [m.Join(n, *program)]).result().value()
        if needs:
            self._ask(lambda n: [m.Refresh(n, needs)]).result().value()
        return self._warnings

    def _begin(self, views: Sequence[Emit], script: Script | None) -> None:
        for view, chip in product(views, self._snapshot.chips):
            about = chip.setup.name, chip.setup.profile.part, chip.presence
            view(ChipFound(self._joined_at, *about, "a served bench"))
        self._backlog.release(views)

    def now(self) -> float:
        return time.perf_counter() - self._zero

    def submit(self, lines: Iterable[Line], **options: Unpack[SubmitOptions]) -> Future[Reply]:
        try:
            parts = as_text(lines)
            return self._ask(lambda n: [*parts, m.Submit(n, parts[-1].body, options)])
        except UnicodeError:
            error = UsageError("a command is not valid UTF-8", "Rename the file that it names.")
        except UsageError as refusal:
            self._require_own_process()
            error = refusal
        reply = Future[Reply]()
        reply.set_result(Reply(failure=Failure.of(error)))
        return reply

    def cancel(self, reply: Future[Reply]) -> None:
        for number in (n for n, each in list(self._waiting.items()) if each is reply):
            self._outgoing.put(m.as_line(m.Cancel(number)))

    def answer(self, question: int, text: str | None) -> None:
        self._outgoing.put(m.as_line(m.Seen(question, text)))

    def snapshot(self, *, fresh: bool = False) -> BenchSnapshot:
        if fresh:
            self._ask(lambda n: [m.Refresh(n)]).result().value()
        return self._snapshot

    def stop(self) -> None:
        self.stopping, self._give_up_at = True, min(self._give_up_at, time.monotonic() + ANSWER_S)
        self._outgoing.put(None)

    def night(self, last_s: float = inf) -> Future[NightReport]:
        def replied(reply: Future[Reply]) -> None:
            if failure := reply.result().failure:
                answer.set_exception(failure.error())
            elif self._night:
                answer.set_result(self._night)

        answer = Future[NightReport]()
        self._ask(lambda n: [m.Refresh(n, night_s=min(last_s, 1e10))]).add_done_callback(replied)
        return answer

    def _ask(self, messages: Callable[[int], Sequence[m.SocketMessage]]) -> Future[Reply]:
        self._require_own_process()
        reply, number = Future[Reply](), next(self._ids)
        data = b"".join(map(m.as_line, messages(number)))
        with self._lock:
            self._waiting[number] = reply
            if self.ended.is_set():
                self._end_waiting()
            else:
                self._outgoing.put(data)
        return reply

    def _end_waiting(self) -> None:
        error = self.failure if isinstance(self.failure, LedbenchError) else None
        failure = Failure.of(error) if error else Failure.cancelled("the end of the attachment")
        while self._waiting:
            self._waiting.popitem()[1].set_result(Reply(failure=failure))

    def _send_all(self) -> None:
        sending = self._channel.socket
        with suppress(OSError):  # which the receiving thread meets too
            for data in map(memoryview, iter(self._outgoing.get, None)):
                while data and not self.stopping:
                    with suppress(TimeoutError):
                        data = data[sending.send(data) :]
            sending.shutdown(socket.SHUT_WR)

    def _receive_all(self) -> None:
        try:
            while not isinstance(message := self._receive(), m.Ended):
                self._take(message)
            for finding in message.findings:
                self.findings.add(finding)
            if message.failure:
                raise message.failure.error()
            if message.bench_too and not self.stopping:
                cause = f"{self._channel.server} has ended the bench"
                raise HardwareError(cause, "Serve it again with `ledbench serve`.")
        except BaseException as error:
            self.failure = error
        self.stopping, self._snapshot = True, replace(self._snapshot, ended=True)
        self._outgoing.put(None)
        self._channel.close()
        self._announce_end(self._end_waiting)

    def _receive(self) -> m.FromServer:
        while True:
            try:
                return self._channel.receive()
            except TimeoutError:
                if time.monotonic() > self._give_up_at:
                    raise self._channel.silent() from None

    def _take(self, message: m.FromServer) -> None:
        match message:
            case m.Events(earlier=True):
                self.earlier += m.packed_events.decode(message.packed)
            case m.Events():
                for event in m.packed_events.decode(message.packed):
                    self.stream.emit(event)
            case m.Changed():
                self._snapshot = apply_changes(self._snapshot, message.packed, self.parser.chips)
                for callback in self._on_change:
                    self.stream.then(callback)
            case m.Answer():
                self._warnings += message.warnings
                self._night = message.night or self._night
                for finding in message.findings:
                    self.findings.add(finding)
                self._waiting.pop(message.id).set_result(_replies.decode(message.packed))
            case m.Lost():
                self.lost += message.count
                text = f"{counted(message.count, 'event')} did not reach this program in time"
                self.stream.emit(warning(self.now(), "events-lost", text))
            case m.Joined():
                self.name = message.name
            case m.FileWanted():
                threading.Thread(target=self._use_file, args=(message,), daemon=True).start()
            case _:
                raise self._channel.gone()

    def _use_file(self, wanted: m.FileWanted) -> None:
        files, path = StateFiles(), Path(wanted.path)
        try:
            if wanted.text is not None:
                files.write(path, wanted.text, replace=wanted.replace)
            done = m.as_line(m.FileDone(wanted.id, files.read(path) if wanted.text is None else ""))
            if len(done) > m.MAX_LINE:
                raise UsageError(f"{path} is too large for a saved state", "Name another file.")
        except UsageError as error:
            done = m.as_line(m.FileDone(wanted.id, failure=Failure.of(error)))
        self._outgoing.put(done)
