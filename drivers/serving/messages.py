"""What passes between a server and its clients: one JSON object on each line.

Events, replies and snapshots are MessagePack inside that, since JSON has no infinity.
"""

from functools import reduce
from typing import Any, Literal

import msgspec

from ...profiles.bench import BenchConfig
from ..account.night import NightReport
from ..account.verdict import Finding
from ..bench.reply import Failure, SubmitOptions
from ..commands.script import Needs
from ..events import KINDS, Event
from ..version import VERSION

PROTOCOL = f"{VERSION}/4"
MAX_LINE = 1 << 21  # bytes, from a client
Mark = Literal["", "reset-energy", "in-step", "any-verdict"]


class SocketMessage(msgspec.Struct, frozen=True, tag=str.lower, omit_defaults=True):
    pass


class Hello(SocketMessage, frozen=True):
    """A client's first line. It, `Refusal` and `Ended` stay the same in every release."""

    protocol: str
    stop: bool = False  # end the bench, which is done for a client of any release


class Refusal(SocketMessage, frozen=True):
    failure: Failure


class Ended(SocketMessage, frozen=True):
    """The last line. It has a failure if the bench's ending was not safe."""

    bench_too: bool
    failure: Failure | None = None
    findings: list[Finding] = []  # since the last answer


class Welcome(SocketMessage, frozen=True):
    pid: int
    config: BenchConfig
    declared: list[str]  # as --chip
    record: str
    indexed: str  # a compressed record of the same, in which a screen can look back
    zero: float  # when the bench opened, by `time.perf_counter`, which all processes share


class Join(SocketMessage, frozen=True):
    """Attach. A screen gets the earlier events too, and a snapshot at each change."""

    id: int
    program: str
    pid: int
    is_screen: bool


class Joined(SocketMessage, frozen=True):
    name: str


class TextLine(msgspec.Struct, frozen=True, array_like=True):
    """A command as text, so that the server's own parser checks it."""

    text: str
    where: str = ""
    mark: Mark = ""  # what its words cannot say
    body: int | None = None  # of a block, which has been sent already


class Lines(SocketMessage, frozen=True):
    """More lines for one of the numbered bodies of the next `Submit`."""

    body: int
    lines: list[TextLine]


class Submit(SocketMessage, frozen=True):
    id: int
    body: int
    options: SubmitOptions = {}


class Cancel(SocketMessage, frozen=True):
    id: int


class Seen(SocketMessage, frozen=True):
    """The user's answer to a `question` event. With no text, none will come."""

    question: int
    text: str | None


class Refresh(SocketMessage, frozen=True):
    """Ask for a fresh snapshot, and with `needs` that a script's chips and meters be there."""

    id: int
    needs: Needs | None = None
    night_s: float | None = None  # the answer is to have a report of the night's last so long


class FileWanted(SocketMessage, frozen=True):
    id: int
    path: str
    text: str | None = None  # to write; with None it is to be read
    replace: bool = False


class FileDone(SocketMessage, frozen=True):
    id: int
    text: str = ""
    failure: Failure | None = None


class Events(SocketMessage, frozen=True):
    packed: bytes
    earlier: bool = False  # from before the client attached


class Lost(SocketMessage, frozen=True):
    count: int


class Changed(SocketMessage, frozen=True):
    packed: bytes


class Answer(SocketMessage, frozen=True):
    id: int
    packed: bytes  # a `Reply`
    warnings: list[str] = []
    findings: list[Finding] = []  # since the last answer. Events may be lost, but not these
    night: NightReport | None = None


FromClient = Hello | Join | Lines | Submit | Cancel | Seen | Refresh | FileDone
FromServer = Welcome | Refusal | Joined | FileWanted | Events | Lost | Changed | Answer | Ended
_kinds: list[Any] = [*KINDS.values()]
_events: Any = list[reduce(lambda union, kind: union | kind, _kinds)]
from_client: msgspec.json.Decoder[FromClient] = msgspec.json.Decoder(FromClient)
from_server: msgspec.json.Decoder[FromServer] = msgspec.json.Decoder(FromServer)
packed_events: msgspec.msgpack.Decoder[list[Event]] = msgspec.msgpack.Decoder(_events)


def as_line(message: SocketMessage) -> bytes:
    return msgspec.json.encode(message) + b"\n"
