"""What waits to be sent to one client. Nothing that adds to it ever waits for that client."""

import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import groupby

import msgspec

from ..chips.snapshot import BenchSnapshot
from ..events import Check, Event, Message, Question, TestEnd
from . import messages
from .messages import Changed, Events, Lost, as_line
from .snapshots import pack_changes

MOST_EVENTS = 10_000  # then only problems and verdicts are kept, and at last not even those
_ROOM_FOR_VERDICTS = 1000
_BREATH_S = 0.02  # between batches that have no answer, so that a fast fade makes few of them


class Outbox:
    """Writes to one client on a thread of its own. Events may be lost, but never a message."""

    def __init__(self, client: socket.socket, snapshot: Callable[[], BenchSnapshot]) -> None:
        self.has_joined = False  # from then on it gets a snapshot before each message
        self.unsent_messages = 0
        self._socket, self._snapshot = client, snapshot
        self._queue: list[Event | messages.SocketMessage] = []
        self._lost = 0
        self._sent: BenchSnapshot | None = None
        self._has_changed = self._is_finished = False
        self._lock = threading.Lock()
        self._news, self._urgent = threading.Event(), threading.Event()
        self._writer = threading.Thread(target=self._write, name="ledbench-outbox", daemon=True)
        self._writer.start()

    def put_event(self, event: Event) -> None:
        is_verdict = isinstance(event, Message | Check | Question | TestEnd)
        with self._lock:
            if self._is_finished:
                return
            if len(self._queue) < MOST_EVENTS + (_ROOM_FOR_VERDICTS if is_verdict else 0):
                self._queue.append(event)
            else:
                self._lost += 1
        self._news.set()

    def put(self, message: messages.SocketMessage, *, is_last: bool = False) -> None:
        with self._lock:
            if not self._is_finished:
                self._tell_of_losses()
                self._queue.append(message)
                self.unsent_messages += 1
                self._is_finished = is_last
        self._urgent.set()
        self._news.set()

    def note_change(self) -> None:
        self._has_changed = True
        self._news.set()

    def wait_until_sent(self, patience_s: float) -> None:
        self._writer.join(patience_s)

    def _tell_of_losses(self) -> None:
        if self._lost:
            self._queue.append(Lost(self._lost))
            self._lost = 0

    def _write(self) -> None:
        try:
            is_last = False
            while not is_last:
                self._news.wait()
                self._news.clear()
                self._urgent.clear()
                with self._lock:
                    self._tell_of_losses()
                    batch, self._queue, is_last = self._queue, [], self._is_finished
                    self.unsent_messages = 0
                self._socket.sendall(b"".join(map(as_line, self._messages(batch))))
                self._urgent.wait(0 if is_last else _BREATH_S)
        except OSError:
            pass  # the client has gone
        finally:
            with suppress(OSError):
                self._socket.shutdown(socket.SHUT_RDWR)  # which wakes its reader too

    def _messages(
        self, batch: list[Event | messages.SocketMessage]
    ) -> Iterator[messages.SocketMessage]:
        for are_events, run in groupby(batch, lambda each: isinstance(each, Event)):
            if are_events:
                yield Events(msgspec.msgpack.encode(list(run)))
            else:
                yield from self._changes()
                yield from (each for each in run if isinstance(each, messages.SocketMessage))
        if self._has_changed:
            yield from self._changes()

    def _changes(self) -> Iterator[Changed]:
        self._has_changed = False
        if self.has_joined and (snapshot := self._snapshot()) is not self._sent:
            yield Changed(pack_changes(self._sent, snapshot))
            self._sent = snapshot
