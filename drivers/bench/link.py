"""All that the app, the command line and Python may ask of an open bench.

Only plain data passes: commands go in, and replies, events and snapshots come out. The bench may
therefore be in another process.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Protocol, Self

import msgspec

from ..account.stream import Stream
from ..chips.snapshot import BenchSnapshot
from ..commands.kinds import Line
from ..commands.parse import Parser
from ..errors import DiskFull, ExpectFailed, HardwareError, LedbenchError, Refused, UsageError
from ..events import Check, Difference, Energy, Measurement
from ..verify.results import Verification

CANCELLED = "cancelled"  # the code of a failure that is no fault of the commands
Result = int | Energy | Measurement | list[Check | Difference] | None
_ERRORS = {e.__name__: e for e in (DiskFull, UsageError, Refused, ExpectFailed, HardwareError)}


class Failure(msgspec.Struct, frozen=True):
    """An error as plain data. `kind` is the name of its public class."""

    kind: str
    code: str
    cause: str
    remedy: str = ""
    where: str = ""

    @classmethod
    def of(cls, error: LedbenchError, where: str = "") -> Self:
        kind = next(name for name, public in _ERRORS.items() if isinstance(error, public))
        return cls(kind, error.code, error.cause, error.remedy, error.where or where)

    @classmethod
    def cancelled(cls, by: str) -> Self:
        return cls(Refused.__name__, CANCELLED, f"cancelled by {by}")

    def error(self) -> LedbenchError:
        error = _ERRORS.get(self.kind, UsageError)(self.cause, self.remedy, self.where)
        error.code = self.code
        return error


class Reply(msgspec.Struct, frozen=True):
    """How some commands ended. It holds all that a verdict rests on, so no event is needed."""

    result: Result = None  # of the last command
    failure: Failure | None = None
    overruns: list[str] = []  # each flash that has outlasted its rating since the last reply
    verifications: list[Verification] = []  # each that was begun, however far it got
    troubles: int = 0  # problems, warnings and stray readings meanwhile, but not other programs'

    def value(self) -> Result:
        """The result, or else the failure raised as an error."""
        if self.failure:
            raise self.failure.error()
        return self.result


class BenchLink(Protocol):
    """A program's hold on an open bench. Any thread may use it."""

    name: str  # as the `by` of its commands' events
    parser: Parser  # for this bench's chips
    stream: Stream  # delivers the bench's events to any number of subscribers

    def now(self) -> float:
        """Seconds since the bench opened, on the clock of its events."""
        ...

    def submit(
        self, lines: Iterable[Line], *, patient: bool = True, slot: str | None = None
    ) -> Future[Reply]:
        """Run commands in order. The future raises only if the bench itself has crashed.

        Unless `patient`, a flash that must rest is refused. Commands that have not begun are
        replaced by later ones in the same `slot`.
        """
        ...

    def cancel(self, reply: Future[Reply]) -> None:
        """Drop the commands that this reply is for, if they have not ended."""
        ...

    def snapshot(self, *, fresh: bool = False) -> BenchSnapshot:
        """The bench as of its last change, or with `fresh` as it answers now."""
        ...

    def on_change(self, callback: Callable[[], None]) -> None:
        """Call this for each new snapshot, once the events that led to it are delivered."""
        ...
