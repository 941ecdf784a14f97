"""The commands that a program has submitted together, and how far they have come."""

from collections.abc import Callable, Iterable, Sized
from concurrent.futures import Future
from typing import Unpack

from ..account.account import Entry
from ..chips.snapshot import BenchState
from ..commands.command import Line
from ..commands.flow import Off
from ..events import Problem
from ..verify.results import Verification
from .reply import Failure, Reply, ReplyValue, SubmitOptions
from .state_commands import RemoteFiles

# When a task wants its next turn: at a time, or at the time that a call gives, which may change.
Wake = float | Callable[[], float]


class Task:
    """Commands to run in order. An iterator is read only as each command's turn comes."""

    def __init__(
        self,
        lines: Iterable[Line],
        *,
        by: str = "",
        files: RemoteFiles | None = None,
        **options: Unpack[SubmitOptions],
    ) -> None:
        self.lines, self.by, self.options = lines, by, options
        self.files = files  # of an attached program, which reads and writes its own
        self.patient, self.slot = options.get("patient", True), options.get("slot")
        self.reply = Future[Reply]()
        self.left = len(lines) if isinstance(lines, Sized) else 0  # whose turn has not come
        self._has_lines = bool(self.left)
        self.is_all_off = bool(self.left) and next(iter(lines)).command == Off()
        self.entries: list[Entry] = []  # the command that has the turn, after its open blocks
        self.wake: Wake = 0.0
        self.result: ReplyValue = None
        self.verifications: list[Verification] = []
        self.standing: list[Problem] = []
        self.state: BenchState | None = None
        self.began = 0.0  # if it is in the background
        self.failed_at = ""  # the file and line

    def answer(self, failure: Failure | None) -> Reply:
        return Reply(self.result, failure, self.verifications, self.standing, self.state)

    @property
    def is_through(self) -> bool:
        """Whether all that it still lacks is its reply."""
        has_more = self.options.get("finish") or self.options.get("last_look")
        return self._has_lines and not (self.left or self.entries or has_more)

    @property
    def ready_at(self) -> float:
        return self.wake() if callable(self.wake) else self.wake
