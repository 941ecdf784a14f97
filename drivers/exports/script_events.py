"""Picking out of a record what a script must repeat."""

import re
from collections.abc import Iterable, Iterator

from ..events import Event, Flash, Note, Pin, Read, Write
from ..records.recording import SIM_NOTE

# Records hold only the notes of `sim` commands, so these words are part of the format.
_SIM_COMMANDS = {
    r"the supply is ([0-9.e-]+) V": "vin {0}V",
    r"the junction is held at ([0-9.e-]+) °C": "heat {chip} {0}C",
    r"(\w+) open": "open {chip} {0}",
    r"\w+(?:, \w+)+ open": "open {chip} all",
    r"the output is shorted": "short {chip}",
    r"the next write will stall after ([0-9]+) pulses": "stall {chip} {0}",
    r"the chip ignores its bus": "nack {chip}",
    r"an (\w+) is fitted": "part {chip} {0}",
    r"a gain error of \+?([0-9.e-]+)% on (\w+)": "gain {chip} {0}% {1}",
    r"the meters' seed is ([0-9]+)": "seed {0}",
    r"the adapter is unplugged": "unplug",
    r"every fault is gone": "clear",
}


def sim_command(note: Note) -> str | None:
    """The command that left this note."""
    for pattern, command in _SIM_COMMANDS.items():
        if found := re.fullmatch(SIM_NOTE + pattern, note.message, re.ASCII):
            words = (_without_exponent(word) for word in found.groups())
            return f"sim {command.format(*words, chip=note.chip)}"
    return None


def _without_exponent(word: str) -> str:
    return f"{float(word):.9f}" if re.fullmatch(r"-?[0-9.]+e-[0-9]+", word) else word


def that_took_effect(events: Iterable[Event]) -> Iterator[Event]:
    """Without each flash or wake-up that the chip did not answer, at which a script would stop."""
    held: list[Event] = []
    for event in events:
        if held and _tells_nothing(event):
            held.append(event)
            continue
        if held:
            yield from held if isinstance(event, Write | Read) else held[1:]
            held = []
        if type(event) is Flash or (type(event) is Pin and event.pin == "en" and event.high):
            held = [event]
        else:
            yield event
    yield from held[1:]


def _tells_nothing(event: Event) -> bool:
    if isinstance(event, Note):
        return not event.message.startswith(SIM_NOTE)
    return isinstance(event, Pin) and event.pin == "flen"
