"""Reaching a server: the first exchange, the check of what it has loaded, and stopping it."""

import socket
import time
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, cast

import msgspec

from ...profiles.bench import BenchConfig
from ..bench.choose import choose_bench
from ..errors import HardwareError, UsageError
from ..system import forking
from . import messages as m
from .address import BenchAddress

ANSWER_S = 5.0
_OPENING_S, _ENDING_S, _RETRY_S = 15.0, 15.0, 0.05
_MOST_DIFFERENCES = 4


class ClientSocket:
    """A client's socket, which is read one whole message at a time."""

    def __init__(self, address: BenchAddress, hello: m.Hello) -> None:
        self.address = address
        holder = address.holder()
        self.server = f"the server of {address.source}" + (
            f", process {holder.pid}," if holder else ""
        )
        self.socket = self._connect()
        forking.keep_from_children(self.socket.fileno())  # or a child would keep its flash alight
        self._buffer = bytearray()
        with suppress(OSError):  # its refusal may be there to read
            self.socket.sendall(m.as_line(hello))

    def receive(self) -> m.FromServer:
        """The next message. Raises TimeoutError if the socket's time passes with no data."""
        searched = 0
        try:
            while (end := self._buffer.find(b"\n", searched)) < 0:
                searched = len(self._buffer)
                if not (data := self.socket.recv(1 << 18)):
                    raise ConnectionResetError
                self._buffer += data
            message = m.from_server.decode(self._buffer[:end])
        except ConnectionError:
            raise self.gone() from None
        except msgspec.DecodeError:
            cause = f"{self.server} sent what this ledbench cannot read"
            raise HardwareError(cause, "End it with `ledbench serve --stop`.") from None
        del self._buffer[: end + 1]
        if isinstance(message, m.Refusal):
            raise message.failure.error()
        return message

    def gone(self) -> HardwareError:
        remedy = "Its LEDs may be as it left them. Serve the bench again with `ledbench serve`."
        return HardwareError(f"{self.server} has gone", remedy)

    def silent(self) -> HardwareError:
        return HardwareError(f"{self.server} does not answer", "See whether it is suspended.")

    def close(self) -> None:
        forking.forget(self.socket.fileno())
        self.socket.close()

    def _connect(self) -> socket.socket:
        """Connect, and give a server that is still opening its bench the time for that."""
        give_up_at = time.monotonic() + _OPENING_S
        while True:
            try:
                return self.address.connect(ANSWER_S)
            except OSError:
                if not self.address.holder():
                    raise self.gone() from None
                if time.monotonic() > give_up_at:
                    raise self.silent() from None
                time.sleep(_RETRY_S)


def dial(
    bench: str | Path | None, declared: Sequence[str], *, compares: bool
) -> tuple[ClientSocket, m.Welcome]:
    """Connect to a served bench, and refuse it if its files are compared and have changed."""
    channel = ClientSocket(address := BenchAddress.served(bench), m.Hello(m.PROTOCOL))
    try:
        if not isinstance(welcome := channel.receive(), m.Welcome):
            raise channel.gone()
        if compares:
            _require_same(
                choose_bench(address.source, declared or welcome.declared), welcome.config
            )
    except BaseException as error:
        channel.close()
        if isinstance(error, TimeoutError):
            raise channel.silent() from None
        raise
    return channel, welcome


def stop_server(bench: str | Path | None) -> str:
    """End a served bench, and return its source. Raises unless it is seen to end safely."""
    channel = ClientSocket(address := BenchAddress.served(bench), m.Hello(m.PROTOCOL, stop=True))
    try:
        channel.socket.settimeout(_ENDING_S)
        if not (isinstance(ended := channel.receive(), m.Ended) and ended.bench_too):
            raise channel.gone()
    except TimeoutError:
        raise channel.silent() from None
    finally:
        channel.close()
    give_up_at = time.monotonic() + ANSWER_S
    while address.holder() and time.monotonic() < give_up_at:
        time.sleep(_RETRY_S)
    if ended.failure:
        raise ended.failure.error()
    return address.source


def _require_same(wanted: BenchConfig, served: BenchConfig) -> None:
    found = list(_differences(_as_data(wanted), _as_data(served), ""))
    if found:
        more = "; and more" if found[_MOST_DIFFERENCES:] else ""
        raise UsageError(
            f"the server loaded another bench: {'; '.join(found[:_MOST_DIFFERENCES])}{more}",
            "End it with `ledbench serve --stop` and serve it again, or undo the change.",
        )


def _as_data(config: BenchConfig) -> dict[str, Any]:
    """A bench with each user's profile as its keys, so that a comment is no difference."""
    data = msgspec.to_builtins(config)
    for chip in data.get("chips", {}).values():
        if own := chip.pop("user_profile", None):
            chip["profile"] = tomllib.loads(own["text"])
    return data


def _differences(here: object, there: object, key: str) -> Iterator[str]:
    if isinstance(here, dict) and isinstance(there, dict):
        ours, theirs = cast(dict[str, Any], here), cast(dict[str, Any], there)
        for name in ours | theirs:
            yield from _differences(ours.get(name), theirs.get(name), f"{key}.{name}".lstrip("."))
    elif msgspec.json.encode(here) != msgspec.json.encode(there) and here != there:
        yield f"{key} is {_shown(cast(object, here))} here, and {_shown(there)} there"


def _shown(value: object) -> str:
    if value is None or isinstance(value, dict):
        return "not set" if value is None else "set"
    return f"{value:g}" if isinstance(value, float) else msgspec.json.encode(value).decode()[:60]
