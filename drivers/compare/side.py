"""One side of a comparison, and how its chips are paired with the other's."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

from ...profiles.bench import ChipSetup
from ..events import Event, Message, Problem, Write
from ..records.recording import Recording
from ..text.units import counted

Doubt = tuple[str, str]  # a code, and why "the same" cannot be said
# After a side's end, its outputs stay as they are, or are unknown, or go on with a pattern.
SideEnding = Literal["rests", "cut", "endless"]
_DAMAGE = ("damaged", "unfinished")  # the codes of a capture's warnings that hide writes


@dataclass(frozen=True)
class Side:
    """One of the two things compared. An endless side's recording ends after one cycle."""

    recording: Recording
    ending: SideEnding
    doubts: tuple[Doubt, ...] = ()
    events_until: Callable[[float], Iterable[Event]] | None = None  # of an endless one

    @property
    def title(self) -> str:
        return self.recording.title

    def setup(self, chip: str) -> ChipSetup:
        return self.recording.setup(self.recording.summary.chips[chip])

    def lasting(self, more_s: float) -> Recording:
        """The recording, with an endless side played this long beyond its end."""
        if self.events_until is None:
            return self.recording
        return replace(self.recording, events=self.events_until(self.recording.end + more_s))


def recorded_side(recording: Recording) -> Side:
    """A record or a capture as a side. The record of a `watch` counts as a capture."""
    title, summary, doubts = recording.title, recording.summary, list[Doubt]()
    watched = recording.watched
    if recording.warning:
        doubts.append(("cut-short", f"{title}: {recording.warning}"))
    if watched and (first := summary.first_problem):
        problems = counted(summary.counts[Problem], "problem")
        doubts.append(("has-problem", f"{title} has {problems}, the first at {_told(first)}"))
    if watched and (damage := next(filter(None, map(summary.warnings.get, _DAMAGE)), None)):
        doubts.append(("damaged", f"{title} may lack a write, at {_told(damage)}"))
    if summary.uncertain_writes:
        writes = (
            f"{counted(summary.uncertain_writes, 'uncertain write')} of {summary.counts[Write]}"
        )
        doubts.append(("uncertain", f"{title} rests on {writes}; `ledbench decode` says why"))
    return Side(recording, "cut" if watched or recording.warning else "rests", tuple(doubts))


def paired_chips(a: Recording, b: Recording) -> dict[str, str]:
    """The first side's chips, each with the second's: by name, or by part if that is certain."""
    pairs = {name: name for name in a.summary.chips if name in b.summary.chips}
    for only_written in (False, True):
        left = [
            _by_part(side, taken, only_written) for side, taken in ((a, pairs), (b, pairs.values()))
        ]
        for part, names in left[0].items():
            if len(names) == 1 == len(others := left[1].get(part, [])):
                pairs[names[0]] = others[0]
    return pairs


def _by_part(side: Recording, taken: Iterable[str], only_written: bool) -> dict[str, list[str]]:
    found, taken = dict[str, list[str]](), set(taken)
    for name, chip in side.summary.chips.items():
        if name not in taken and (name in side.summary.written or not only_written):
            found.setdefault(chip.part, []).append(name)
    return found


def _told(event: Message) -> str:
    return f"{event.t:.6f} s: {event.message}"
