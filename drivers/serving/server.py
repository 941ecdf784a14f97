"""Letting other programs use a bench that this process has open."""

import os
import select
import socket
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

import msgspec

from ..account.verdict import Findings
from ..bench.reply import Failure
from ..bench.session import Session
from ..config.declarations import Declaration
from ..errors import HardwareError, LedbenchError
from ..events import Event
from ..files.locks import let_go
from ..text.printable import printable
from . import messages as m
from .address import BenchAddress
from .client_connection import ClientConnection
from .earlier_events import EarlierEvents

MOST_CLIENTS = 32
_GOODBYE_S = 0.08  # for all the clients together: the process has little time left
_EVENTS_AT_ONCE = 2000
_LOOK_EVERY_S = 0.5


class BenchServer:
    """Accepts clients, and passes the bench's events to them. Make it before the bench opens."""

    def __init__(
        self,
        session: Session,
        address: BenchAddress,
        declared: Sequence[str] = (),
        *,
        outlives_apps: bool = False,
    ) -> None:
        self.session, self.address, self.outlives_apps = session, address, outlives_apps
        self.record: Path | None = None
        self.indexed: Path | None = None
        self.on_stop: Callable[[], None] = session.stop
        self._declared = [str(Declaration.of(each).from_anywhere()) for each in declared]
        self._lock = address.claim()
        self._earlier = EarlierEvents()
        self._listener: socket.socket | None = None
        self._connections: set[ClientConnection] = set()
        self._joined: tuple[ClientConnection, ...] = ()  # changed on the events' thread alone
        self._names = threading.Lock()
        self._is_followed = False
        session.stream.subscribe(self._take)

    def listen(self) -> None:
        """Let programs in. Call it once the bench and its record are open."""
        self._listener = self.address.listen()
        self.session.when_ended(lambda _, fault: self._end(fault))
        threading.Thread(target=self._accept, name="ledbench-server", daemon=True).start()

    def close(self) -> None:
        """Give up the bench's name, once it has ended. `serve --stop` waits for this."""
        let_go(self._lock)

    @property
    def has_clients(self) -> bool:
        return bool(self._connections)

    def welcome(self) -> m.Welcome:
        record, indexed = (str(p.absolute()) if p else "" for p in (self.record, self.indexed))
        zero = time.perf_counter() - self.session.now()
        return m.Welcome(os.getpid(), self.session.config, self._declared, record, indexed, zero)

    def admit(self, connection: ClientConnection, join: m.Join) -> None:
        with self._names:
            base = f"{printable(join.program[:40])} {join.pid}"
            names = (base if n == 1 else f"{base}.{n}" for n in count(1))
            taken = {each.name for each in list(self._connections)}
            connection.name = next(name for name in names if name not in taken)
            connection.findings = Findings(connection.name)
            connection.is_screen = join.is_screen
            if join.is_screen and not self._is_followed:
                self._is_followed = True  # only from now, since it costs a snapshot at each step
                self.session.on_change(self._changed)
        connection.outbox.put(m.Joined(connection.name))
        self.session.admit(connection.name)
        self.session.stream.then(lambda: self._subscribe(connection))

    def forget(self, connection: ClientConnection) -> None:
        def unsubscribe() -> None:
            self._joined = tuple(each for each in self._joined if each is not connection)

        self._connections.discard(connection)
        self.session.stream.then(unsubscribe)

    def _accept(self) -> None:
        while listener := self._listener:
            try:
                listener.settimeout(_LOOK_EVERY_S)
                client, _ = listener.accept()
            except TimeoutError:
                self._stay_reachable()
                continue
            except OSError:  # the bench has ended, or there is no descriptor to spare
                time.sleep(0.1)
                continue
            if len(self._connections) >= MOST_CLIENTS:
                _turn_away(client)
                continue
            self._connections.add(connection := ClientConnection(self, client))
            threading.Thread(target=connection.serve, name="ledbench-client", daemon=True).start()

    def _stay_reachable(self) -> None:
        """Make the lock and the socket again if they were deleted, as by a tidying of files."""
        with self._names, suppress(LedbenchError):  # it is tried again at the next look
            if not self._listener:
                return
            if not self.address.is_locked_by(self._lock):
                old, self._lock = self._lock, self.address.claim()
                let_go(old)
            if not self.address.has_socket():
                deleted, self._listener = self._listener, self.address.listen()
                deleted.close()

    def _subscribe(self, connection: ClientConnection) -> None:
        earlier = self._earlier.all() if connection.is_screen else []
        for start in range(0, len(earlier), _EVENTS_AT_ONCE):
            packed = msgspec.msgpack.encode(earlier[start : start + _EVENTS_AT_ONCE])
            connection.outbox.put(m.Events(packed, earlier=True))
        connection.outbox.has_joined = True
        self._joined += (connection,)

    def _take(self, event: Event) -> None:
        self._earlier.add(event)
        for connection in self._joined:
            connection.findings.take(event)
            connection.outbox.put_event(event)

    def _changed(self) -> None:
        for connection in self._joined:
            if connection.is_screen:
                connection.outbox.note_change()

    def _end(self, fault: BaseException | None) -> None:
        with self._names:
            listener, self._listener = self._listener, None
        self.address.remove_socket()
        assert listener is not None
        with listener, suppress(OSError):
            listener.shutdown(socket.SHUT_RDWR)
        if fault and not isinstance(fault, LedbenchError):
            fault = HardwareError(f"the server had a fault in ledbench itself: {fault!r}")
        connections, until = list(self._connections), time.monotonic() + _GOODBYE_S
        for connection in connections:
            connection.outbox.put(m.Ended(True, fault and Failure.of(fault)), is_last=True)
        for connection in connections:
            connection.outbox.wait_until_sent(max(0.0, until - time.monotonic()))


def _turn_away(client: socket.socket) -> None:
    error = HardwareError(f"the bench has {MOST_CLIENTS} programs attached", "End one of them.")
    with client, suppress(OSError):
        select.select([client], [], [], 0.1)  # or its hello would meet a closed socket
        client.send(m.as_line(m.Refusal(Failure.of(error))))
