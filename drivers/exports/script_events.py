"""Picking out of a record what a script must repeat."""

from collections.abc import Iterable, Iterator

from .. import events
from ..events import Event


def that_took_effect(recorded: Iterable[Event]) -> Iterator[Event]:
    """The events without each flash or wake-up that the chip did not answer.

    A script would stop at such a command, which shows as one that no write or read follows.
    """
    held: list[Event] = []
    for event in recorded:
        if held and _may_precede_answer(event):
            held.append(event)
            continue
        if held:
            yield from held if isinstance(event, events.Write | events.Read) else held[1:]
            held = []
        is_wake_up = type(event) is events.Pin and event.pin == "en" and event.high
        if is_wake_up or type(event) in (events.Flash, events.Armed):
            held = [event]
        else:
            yield event
    yield from held[1:]


def _may_precede_answer(event: Event) -> bool:
    if isinstance(event, events.Note):
        return event.code != events.SIM_FAULT
    if isinstance(event, events.Pin):
        return event.pin == "flen"
    return type(event) in (*events.BOOKKEEPING, events.PatternStart, events.PatternEnd)
