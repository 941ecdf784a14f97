"""Picking out of a record what a script must repeat."""

from collections.abc import Iterable, Iterator

from ..events import (
    SIM_FAULT,
    Armed,
    CommandGiven,
    Event,
    Flash,
    Note,
    PatternEnd,
    PatternStart,
    Pin,
    Read,
    Write,
)


def that_took_effect(events: Iterable[Event]) -> Iterator[Event]:
    """The events, less each flash or wake-up that got no answer: a script would stop at it."""
    held: list[Event] = []
    for event in events:
        if held and _tells_nothing(event):
            held.append(event)
            continue
        if held:
            yield from held if isinstance(event, Write | Read) else held[1:]
            held = []
        if type(event) in (Flash, Armed) or (
            type(event) is Pin and event.pin == "en" and event.high
        ):
            held = [event]
        else:
            yield event
    yield from held[1:]


def _tells_nothing(event: Event) -> bool:
    if isinstance(event, Note):
        return event.code != SIM_FAULT
    return isinstance(event, CommandGiven | PatternStart | PatternEnd) or (
        isinstance(event, Pin) and event.pin == "flen"
    )
