"""A record's commands and notable events, picked from among its writes without decoding those."""

import re
from typing import NamedTuple

from ..events import Event, Outcome, Problem
from .reader import decode

MOST_EVENTS = 500
# A chunk with none of these is not read. A command's failure always comes with an outcome.
OUTLINE_TAGS = frozenset(
    {"command", "outcome", "note", "chip", "test", "check", "mark", "restore", "pattern-end"}
)
_WANTED = re.compile(f'"event":"(?:{"|".join(sorted(OUTLINE_TAGS))}|problem)"'.encode())


class Outline(NamedTuple):
    events: list[Event]
    since: float  # it lacks what came before this time, which is minus infinity if it lacks none


def outline_of(data: bytes) -> list[Event]:
    """The outline of some lines. Of problems it has only those that are in no episode."""
    lines = (
        data[data.rfind(b"\n", 0, found.start()) + 1 : data.find(b"\n", found.end()) + 1]
        for found in _WANTED.finditer(data)
    )
    events = (e for part in decode(b"".join(lines)) if isinstance(part, list) for e in part)
    return [e for e in events if (e.answer if type(e) is Problem else type(e) is not Outcome)]
