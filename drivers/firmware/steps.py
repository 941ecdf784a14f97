"""The steps of a sequence, as its one table has them."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ..errors import UsageError
from ..text.units import counted
from .lights import CLight

MAX_STEPS = 8000  # of four bytes; an AVR takes no array over 32 KiB
MAX_TOTAL_STEPS = 15_000  # and reads tables only from the first 64 KiB

StepKind = Literal[
    "write",
    "power",
    "reset",
    "resend",
    "flen",
    "wait_ms",
    "wait_whole",
    "delay_us",
    "wait_for",
    "flash",
    "flash_over",
    "caption",
    "again",
    "light",
]


class Loop(NamedTuple):
    times: int
    steps: int  # in its body
    spare: int  # the 65536ths of a ms by which a round is longer than its waits
    depth: int


class SequenceStep(NamedTuple):
    kind: StepKind
    chip: str = ""
    register: int = 0
    value: int = 0  # also a pin's level, and a wait's length
    comment: str = ""
    mask: int | None = None  # the bits that a write sets, unless that is all of them
    bank: str = ""
    light: CLight | None = None
    loop: Loop | None = None
    spot: Literal["", "timed", "continuous"] = ""  # of the write that a `spot` command makes
    is_timed: bool = False  # a wait for a bank, whose time the waits before it have counted


@dataclass
class PlannedSequence:
    """One source as steps. They suit any state, since the C driver works out each light itself."""

    name: str
    title: str
    steps: list[SequenceStep]
    seconds: float  # from the state that the sources before it leave
    patterns: tuple[CLight, ...] = ()  # that it leaves playing
    leaves_spot: bool = False  # lit, with the chip's timer off
    is_estimate: bool = False  # its length, since work was under way in rounds that were left out

    @property
    def table(self) -> str:
        return f"steps_of_{self.name}"

    @property
    def size(self) -> str:
        kinds = [step.kind for step in self.steps]
        counts = (counted(kinds.count(kind), kind) for kind in ("light", "write") if kind in kinds)
        parts = " and ".join([*counts, *["a loop"] * ("again" in kinds)]) or "no write"
        return f"{parts} in {'about ' * self.is_estimate}{round(self.seconds, 3):.10g} s"


class TooLong(Exception):
    """Too many steps. It is not a LedbenchError, since the scheduler would catch that and go on."""


def too_long(title: str) -> UsageError:
    cause = f"it makes more than the limit of {MAX_STEPS} writes and waits"
    return UsageError(cause, "Split it, or repeat a shorter sequence from your firmware.", title)
