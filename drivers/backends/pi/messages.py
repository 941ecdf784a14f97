"""What the bench and the GPIO helper say to each other, as a line of JSON each."""

import msgspec

from ...wire.sempulse import Train
from ..base import Attempt


class _Message(msgspec.Struct, frozen=True, tag=True):
    pass


class Take(_Message, frozen=True):
    """The first request."""

    chips: list[str]  # candidates for the header's GPIO chip
    high: list[int]
    flen: list[int]


class SetLevel(_Message, frozen=True):
    line: int
    high: bool


class Pulse(_Message, frozen=True):
    line: int
    seconds: float


class Send(_Message, frozen=True):
    line: int
    part: str
    register: int
    value: int
    train: Train


Request = Take | SetLevel | Pulse | Send


class Reply(msgspec.Struct, frozen=True):
    chip: str = ""
    t: float = 0.0  # when FLEN rose or fell; this and the attempts are timed by perf_counter
    attempts: list[Attempt] = []
    cause: str = ""
    remedy: str = ""
