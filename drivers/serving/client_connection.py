"""The server's side of one client. All that the client holds is tied to its socket."""

import socket
from collections.abc import Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec

from ..account.night import NightReport
from ..account.verdict import Findings
from ..bench.reply import Failure, Reply
from ..bench.task import Task
from ..errors import HardwareError, LedbenchError, UsageError, quoted
from ..events import Note
from ..text.units import file_size
from . import messages as m
from .outbox import Outbox
from .text_lines import LineReader

if TYPE_CHECKING:
    from .server import BenchServer

_HELLO_S, _GOODBYE_S = 5.0, 5.0
_MOST_UNANSWERED = 1000


class ClientConnection:
    """Reads one client's messages, submits its commands and asks it for its files."""

    def __init__(self, server: "BenchServer", client: socket.socket) -> None:
        self.name = ""  # once it has joined
        self.is_screen = False
        self.findings = Findings()  # for its name, once it has joined
        self.outbox = Outbox(client, server.session.snapshot)
        self._server, self._session, self._socket = server, server.session, client
        self._reader = LineReader(server.session.parser)
        self._replies: dict[int, Future[Reply]] = {}
        self._files: dict[int, Future[str]] = {}
        self._file_ids = count()

    def serve(self) -> None:
        """Answer the client until it goes or is refused, and then end what it left behind."""
        last: m.SocketMessage | None = None
        try:
            self._read_all()
        except LedbenchError as error:
            last = m.Refusal(Failure.of(error))
        except OSError:
            pass
        finally:
            self._leave(last)

    def read(self, path: Path) -> Future[str]:
        return self._ask_for_file(m.FileWanted(next(self._file_ids), str(path)))

    def write(self, path: Path, text: str, *, replace: bool) -> Future[str]:
        return self._ask_for_file(m.FileWanted(next(self._file_ids), str(path), text, replace))

    def _read_all(self) -> None:
        self._socket.settimeout(_HELLO_S)
        with self._socket.makefile("rb") as lines:
            for number, line in enumerate(iter(partial(lines.readline, m.MAX_LINE), b"")):
                message = _decoded(line)
                if isinstance(message, m.Hello) and not number:
                    self._socket.settimeout(None)
                    self._greet(message)
                elif number and isinstance(message, m.Join) and not self.name:
                    self._server.admit(self, message)
                    self._answer(message.id, Reply())
                elif self.name:
                    self._take(message)
                else:
                    raise _not_ours("a message came before `hello` and `join`")
                if len(self._replies) + self.outbox.unsent_messages > _MOST_UNANSWERED:
                    cause = f"more than {_MOST_UNANSWERED} commands are waiting or unread"
                    raise UsageError(cause, "Wait for the answers before you send more.")

    def _greet(self, hello: m.Hello) -> None:
        if hello.stop:
            self._server.on_stop()
        elif hello.protocol == m.PROTOCOL:
            self.outbox.put(self._server.welcome())
        else:
            raise UsageError(
                f"the server is ledbench {m.PROTOCOL}, and this is {quoted(hello.protocol)}",
                "End it with `ledbench serve --stop`, and serve the bench again.",
            )

    def _take(self, message: m.FromClient) -> None:
        match message:
            case m.Lines():
                self._reader.add(message)
            case m.Submit() if message.id not in self._replies:
                self._submit(message)
            case m.Cancel():
                if reply := self._replies.get(message.id):
                    self._session.cancel(reply)
            case m.Seen():
                self._session.answer(message.question, message.text, self.name)
            case m.Refresh():
                self._refresh(message)
            case m.FileDone():
                if (wanted := self._files.pop(message.id, None)) and message.failure:
                    wanted.set_exception(message.failure.error())
                elif wanted:
                    wanted.set_result(message.text)
            case _:
                raise _not_ours("a message came twice")

    def _submit(self, submit: m.Submit) -> None:
        try:
            lines = self._reader.take(submit.body)
            if scripts := submit.options.get("background"):
                if not self._server.outlives_apps:
                    cause = "an app has this bench open, and the bench ends with the app"
                    raise HardwareError(cause, "Quit it, and use `ledbench serve --detach`.")
                self._session.leave_running(lines, scripts)
                self._answer(submit.id, Reply())
                return
        except LedbenchError as error:
            self._answer(submit.id, Reply(failure=Failure.of(error)))
            return

        def replied(reply: Future[Reply]) -> None:
            del self._replies[submit.id]
            if not self._session.ended.is_set():  # or else `Ended` answers for all
                self._answer(submit.id, reply.result())

        task = Task(lines, by=self.name, files=self, **submit.options)
        self._replies[submit.id] = reply = self._session.add(task)
        reply.add_done_callback(replied)

    def _refresh(self, refresh: m.Refresh) -> None:
        session, needs, warnings, failure = self._session, refresh.needs, list[str](), None
        if needs and {*needs.chips, *needs.meters} - session.parser.chips.keys():
            raise _not_ours("it names a chip that this bench does not have")
        try:
            warnings = session.require(needs) if needs else []
            session.snapshot(fresh=True)
        except LedbenchError as error:
            failure = Failure.of(error)
        night = None if refresh.night_s is None else session.night(refresh.night_s)
        self._answer(refresh.id, Reply(failure=failure), warnings, night)

    def _answer(
        self,
        number: int,
        reply: Reply,
        warnings: Sequence[str] = (),
        night: Future[NightReport] | None = None,
    ) -> None:
        """Answer once the events that came before have been queued and judged."""

        def answer() -> None:
            self.findings.add_standing(reply.standing)
            report = night and night.result()
            packed, findings = msgspec.msgpack.encode(reply), self.findings.drain()
            self.outbox.put(m.Answer(number, packed, list(warnings), findings, report))

        self._session.stream.then(answer)

    def _ask_for_file(self, wanted: m.FileWanted) -> Future[str]:
        self._files[wanted.id] = answer = Future[str]()
        self.outbox.put(wanted)
        return answer

    def _leave(self, last: m.SocketMessage | None) -> None:
        with suppress(LedbenchError):  # the bench has ended, and tells every client so
            if self.name:
                self._session.release(self.name)
            self._session.stream.flush()
            last = last or m.Ended(bench_too=False, findings=self.findings.drain())
            self.outbox.put(last, is_last=True)
            if self.name:
                left = Note(self._session.now(), f"{self.name} has left", code="detached")
                self._session.stream.emit(left)
        self.outbox.wait_until_sent(_GOODBYE_S)
        self._server.forget(self)
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self.outbox.put(m.Ended(bench_too=True), is_last=True)
        self.outbox.wait_until_sent(_GOODBYE_S)
        self._socket.close()


def _decoded(line: bytes) -> m.FromClient:
    if len(line) == m.MAX_LINE and not line.endswith(b"\n"):
        raise _not_ours(f"a line is longer than {file_size(m.MAX_LINE)}")
    try:
        return m.from_client.decode(line)
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        raise _not_ours("a line is not a message that ledbench knows") from None


def _not_ours(cause: str) -> UsageError:
    return UsageError(cause, "This socket is for `ledbench --attach` and open_bench(attach=True).")
