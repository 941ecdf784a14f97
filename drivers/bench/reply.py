"""What goes with commands to a bench, and what comes back. It is all plain data."""

from typing import Self, TypedDict

import msgspec

from ..chips.snapshot import BenchState
from ..commands.background import Background
from ..errors import DiskFull, ExpectFailed, HardwareError, LedbenchError, Refused, UsageError
from ..events import CANCELLED, Check, Difference, Energy, Measurement, Problem
from ..verify.results import Verification

ReplyValue = int | Energy | Measurement | list[Check | Difference] | None
_ERRORS = {e.__name__: e for e in (DiskFull, UsageError, Refused, ExpectFailed, HardwareError)}


class SubmitOptions(TypedDict, total=False):
    """How submitted commands are to be run."""

    patient: bool  # true by default; if false, a flash that must rest is refused and does not wait
    slot: str | None  # commands that have not begun are replaced by later ones with the same slot
    passed_dry_run: bool  # so a raw write that a quicker bus brings in mid-fade waits for the fade
    finish: bool  # afterwards, stop what is endless, wait for the rest, and take a last look
    last_look: bool  # afterwards, read the chips once more, for a verdict
    background: Background  # for a server: they go on with nobody attached, and it answers at once
    attended: bool  # the program puts each `question` event to its user, and gives the answer
    request: int  # for the commands' events
    run: str  # commands with one name here are one step; an `undo` among them takes that back
    past: BenchState  # which a `mark` names, in place of the present
    gives_state: bool  # its reply has the bench's state afterwards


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
    """How some commands ended."""

    result: ReplyValue = None  # of the last command
    failure: Failure | None = None
    verifications: list[Verification] = []  # each that was begun, however far it got
    standing: list[Problem] = []  # that the chips still had at a last look
    state: BenchState | None = None

    def value(self) -> ReplyValue:
        """The result, or else the failure raised as an error."""
        if self.failure:
            raise self.failure.error()
        return self.result
