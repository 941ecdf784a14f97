"""The errors that users see: a cause, a remedy and an exit status."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Self


class LedbenchError(Exception):
    """Something went wrong that the user can put right."""

    status, code = 2, "usage"  # the exit status, and the code of its problem event

    def __init__(self, cause: str, remedy: str = "", where: str = "") -> None:
        super().__init__(cause)
        self.cause = cause
        self.remedy = remedy
        self.where = where

    def at(self, where: str) -> Self:
        """Name the file and line, unless that is done already."""
        self.where = self.where or where
        return self

    def __str__(self) -> str:
        place = f"{self.where}: " if self.where else ""
        return f"{place}{self.cause}. {self.remedy}".rstrip()


class UsageError(LedbenchError):
    """A bad command, option or file. Nothing was written."""


class DiskFull(UsageError):
    """A file could not be written for lack of room. Any older file of that name is as it was."""

    status, code = 1, "disk-full"


class Refused(LedbenchError):
    """A guard stopped a command."""

    status, code = 1, "refused"


class GuardRefusal(Refused):
    """A write would break a datasheet's rule or a bench's limit. `reason` lacks the chip's name."""

    def __init__(self, chip: str, code: str, reason: str, remedy: str) -> None:
        super().__init__(f"{chip}: {reason}", remedy)
        self.code, self.reason = code, reason


class ExpectFailed(LedbenchError, AssertionError):
    """An output is not what `expect` said."""

    status, code = 1, "expect-failed"


class HardwareError(LedbenchError):
    """An adapter, a bus or a chip failed."""

    status, code = 3, "hardware"


class LeftLit(HardwareError):
    """A bench has ended, and could not be made dark."""

    code = "left-lit"


def quoted(text: str) -> str:
    """Users' text for a message: short, and without control characters."""
    return repr(text if len(text) <= 40 else text[:37] + "...")


def suggest(word: str, choices: Iterable[str], advice: str = "") -> str:
    """A remedy for a word that is not among the choices. Any `advice` replaces their list."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = get_close_matches(word[:40].lower(), by_lower, n=1)
    guess = f"Did you mean {by_lower[close[0]]}? " if close else ""
    return guess + (advice or f"Choose from: {', '.join(by_lower.values())}.")
