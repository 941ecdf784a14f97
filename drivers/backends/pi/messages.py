"""What the bench and its helpers say to each other, as a line of JSON each.

Times are readings of perf_counter, which all processes share.
"""

import msgspec

from ....profiles.chip import SemPulse
from ...wire.sempulse import Train
from ..base import Attempt, BurstStep, Sent


class _Message(msgspec.Struct, frozen=True, tag=True):
    pass


class Take(_Message, frozen=True):
    """The first request to the GPIO helper."""

    chips: list[str]  # candidates for the header's GPIO chip
    high: list[int]
    flen: list[int]


class SetLevel(_Message, frozen=True):
    line: int
    high: bool


class StartPulse(_Message, frozen=True):
    line: int
    seconds: float


class Send(_Message, frozen=True):
    line: int
    limits: SemPulse
    register: int
    value: int
    train: Train


class OpenBus(_Message, frozen=True):
    """The first request to the flash helper. The next three stand for a `FlashTimer`'s methods."""

    device: str
    address: int
    register: int
    off: int


class Light(_Message, frozen=True):
    value: int
    seconds: float | None
    until: float | None


class FinishPulse(_Message, frozen=True):
    pass


class Cancel(_Message, frozen=True):
    pass


class PlayBurst(_Message, frozen=True):
    """One helper's share of a burst."""

    steps: list[BurstStep]
    line: int = 0  # FLEN's, for the GPIO helper


class AskBurst(_Message, frozen=True):
    finish: bool


Request = (
    Take
    | SetLevel
    | StartPulse
    | Send
    | OpenBus
    | Light
    | FinishPulse
    | Cancel
    | PlayBurst
    | AskBurst
)


class Reply(msgspec.Struct, frozen=True):
    chip: str = ""
    behind_link: bool = False  # the header's pins are on a PCIe link that sleeps, as on a Pi 5
    t: float = 0.0  # when FLEN last rose or fell
    attempts: list[Attempt] = []
    sent: Sent | None = None
    made: list[BurstStep] = []
    no_answer: bool = False
    cause: str = ""
    remedy: str = ""
