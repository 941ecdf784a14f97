"""One problem or warning for each cause, with the count of its repeats."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from math import inf

from msgspec.structs import replace

from ..events import TIMING, Event, Message, Note, Problem

MOST_HELD_BACK = 20_000  # events
_NEWS_AGAIN_S = 1.0


@dataclass
class _RepeatedProblem:
    """The first problem with one cause, and how often it has come."""

    first: Message
    place: int | None  # among the events held back, or None once it has gone out
    count: int
    last_t: float

    def counted(self) -> Message:
        first, count = self.first, self.count
        if count == 1 or (count == first.count and first.code == TIMING):
            return first  # the faults of one write, which it has counted itself
        return replace(first, message=f"{first.message} ({self.how_often()})", count=count)

    def how_often(self) -> str:
        until = f", until {self.last_t:.6f} s" if self.last_t > self.first.t else ""
        return f"{self.count} times in all{until}"


def count_repeats(
    batches: Iterable[list[Event]], most_held: int = MOST_HELD_BACK, again_after_s: float = inf
) -> Iterator[list[Event]]:
    """Merge the problems and warnings that have one cause into the first, with their count.

    The events after it are held back meanwhile. Past `most_held` of them it goes out as it is, and
    a note at the end gives the count. A repeat `again_after_s` after the last is shown again.
    """
    causes: dict[tuple[type[Event], str | None, str], _RepeatedProblem] = {}
    waiting: list[_RepeatedProblem] = []
    held: list[Event] = []

    def release() -> list[Event]:
        events = held[:]
        for cause in waiting:
            cause.place = None
        del held[:], waiting[:]
        return events

    try:
        for batch in batches:
            for event in batch:
                if isinstance(event, Message) and (event.warning or isinstance(event, Problem)):
                    key = type(event), event.chip, event.cause or event.message
                    if cause := causes.get(key):
                        if event.t - cause.last_t > again_after_s:
                            held.append(event)
                        cause.count, cause.last_t = cause.count + event.count, event.t
                        continue
                    causes[key] = cause = _RepeatedProblem(event, len(held), event.count, event.t)
                    waiting.append(cause)
                held.append(event)
            if not waiting or len(held) > most_held:
                yield release()
    except Exception:
        yield release()  # what was read before the damage still stands
        raise
    for cause in causes.values():
        if cause.place is not None:
            held[cause.place] = cause.counted()
        elif cause.counted() is not cause.first:
            first = cause.first
            message, count = f"{cause.how_often()}: {first.message}", cause.count
            held.append(Note(cause.last_t, message, first.chip, first.cause, count, "repeats"))
    yield release()


def count_repeats_live(batches: Iterable[list[Event]]) -> Iterator[list[Event]]:
    """Merge repeats without delay. A fault that a second button press repeats is shown again."""
    return count_repeats(batches, 0, _NEWS_AGAIN_S)
