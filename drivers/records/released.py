"""Reading the records of releases that kept no account, as if they had.

The earliest hold only sentences, so the words here are part of their format. No other code may read
a sentence.
"""

import re
from collections.abc import Iterable, Iterator
from operator import itemgetter

from msgspec.structs import force_setattr, replace

from ..events import (
    CONFIRMED,
    RECOVERED,
    SIM_FAULT,
    VERIFIED,
    CommandGiven,
    Event,
    Fade,
    Message,
    Note,
    PatternEnd,
    PatternStart,
    Read,
    SimState,
    Write,
)

_WARNING = "warning: "
_CODES = {
    r"confirmed as .*": CONFIRMED,
    r"answers again.*|.* is back": RECOVERED,
    r"sim: .*": SIM_FAULT,
    r"verify: .*": VERIFIED,
}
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


class Upgrade:
    """Numbers one record's commands, and gives its messages today's form.

    Such a record does not say what caused an event, so it is put down to its chip's last command.
    Nor does it say how a command ended, so none gets an outcome.
    """

    def __init__(self) -> None:
        self._count = 0
        self._last: dict[str | None, int] = {}  # by chip
        self._sim_states: dict[str, SimState] = {}  # the last of each chip

    def __call__(self, batch: list[Event]) -> None:
        """Change events in place, which is several times as quick. Nobody has seen them yet."""
        last, sim_states = self._last, list[tuple[int, SimState]]()
        for index, event in enumerate(batch):
            if type(event) is Write or type(event) is Read:
                pass
            elif type(event) is Fade:
                if event.bank.isdigit():
                    _name_outputs(event)
            elif type(event) is CommandGiven:
                self._count = last[event.chip] = self._count + 1
                force_setattr(event, "id", self._count)
                continue
            elif isinstance(event, Message):
                event = batch[index] = _with_code(event)
            elif isinstance(event, PatternStart | PatternEnd):
                _name_outputs(event)
            elif type(event) is SimState:
                if before := self._sim_states.get(event.chip):
                    sim_states += _states_between(before, batch, index, event)
                self._sim_states[event.chip] = event
            if number := last.get(getattr(event, "chip", "")):
                force_setattr(event, "command_id", number)
        for index, state in sorted(sim_states, key=itemgetter(0), reverse=True):
            batch.insert(index, state)


def whole_commands(batches: Iterable[list[Event]]) -> Iterator[list[Event]]:
    """The same events, cut just before a command where one is near, as `Upgrade` needs them."""
    held: list[Event] = []
    for batch in batches:
        kinds = list(map(type, reversed(batch)))
        cut = len(batch) - (kinds.index(CommandGiven) + 1 if CommandGiven in kinds else 0)
        yield held + batch[:cut]
        held = batch[cut:]
    yield held


def _states_between(
    before: SimState, batch: list[Event], end: int, after: SimState
) -> Iterator[tuple[int, SimState]]:
    """A state for each write that put a simulated chip's register right, with its place.

    Those releases told of that only when the command was over, but a fade rests on the order.
    """
    wrong, start = dict(before.registers), end
    mended = wrong.keys() - dict(after.registers).keys()
    while mended and start and batch[start - 1] is not before:
        if type(batch[start := start - 1]) is CommandGiven:
            break
    for place, write in enumerate(batch[start:end], start + 1):
        if type(write) is Write and write.chip == after.chip and write.register in mended:
            mended.remove(write.register)
            del wrong[write.register]
            state = replace(before, t=write.t + write.took, registers=tuple(wrong.items()))
            yield place, replace(state, command_id=write.command_id)


def _name_outputs(event: Fade | PatternStart | PatternEnd) -> None:
    """Give an event the names that those releases showed for numbered banks."""
    for field, bank in ("output", event.bank), ("step_output", getattr(event, "step_bank", "")):
        if bank.isdigit():
            force_setattr(event, field, f"LED{bank}")


def _with_code(event: Message) -> Message:
    """A message with its code. The note of a `sim` command gets that command as its `cause`."""
    message = event.message
    if message.startswith(_WARNING):
        event = replace(event, message=message.removeprefix(_WARNING), warning=True)
    if event.code:
        return event
    code = next((code for words, code in _CODES.items() if re.fullmatch(words, message)), "other")
    if isinstance(event, Note) and code == SIM_FAULT:
        event = replace(event, cause=_sim_command(event))
    return replace(event, code=code)


def _sim_command(note: Note) -> str:
    for pattern, command in _SIM_COMMANDS.items():
        if found := re.fullmatch(f"sim: {pattern}", note.message, re.ASCII):
            words = (_without_exponent(word) for word in found.groups())
            return f"sim {command.format(*words, chip=note.chip)}"
    return ""


def _without_exponent(word: str) -> str:
    return f"{float(word):.9f}" if re.fullmatch(r"-?[0-9.]+e-[0-9]+", word) else word
