"""Which events a night's account needs. A long run has millions that have nothing to tell."""

from collections.abc import Iterator, Sequence
from itertools import compress

from ..events import ROUTINE, CommandGiven, Event, Note, Outcome, Write


class NotableEvents:
    """Leaves out reads, fades, sure writes, and each command that was done with nothing to tell.

    It keeps the first event, the last and any before a gap, which show how long a gap was.
    """

    def __init__(self) -> None:
        self._kept = bytearray()
        self._plain: dict[int, int] = {}  # the place of each open command that is so far, by id

    def take(self, event: Event) -> None:
        kept, is_kept = self._kept, True
        if type(event) in ROUTINE:
            is_kept = not kept or (type(event) is Write and bool(event.uncertain))
        elif type(event) is CommandGiven:
            if kept and not event.background:
                self._plain[event.id] = len(kept)
        elif type(event) is Note and event.code == "events-lost":
            self._plain.clear()
            kept[-1:] = b"\1" * bool(kept)
        elif (place := self._plain.pop(event.command_id, None)) is not None:
            kept[place] = is_kept = type(event) is not Outcome or event.result != "done"
        kept.append(is_kept)

    def mask(self) -> bytes:
        """A byte for each event, which is 1 if it is needed."""
        return bytes(self._kept[:-1]) + b"\1" * bool(self._kept)


def notable(events: Sequence[Event]) -> Iterator[Event]:
    found = NotableEvents()
    for event in events:
        found.take(event)
    return compress(events, found.mask())
