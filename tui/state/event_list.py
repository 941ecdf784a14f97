"""A long list of numbered events in little memory.

A test or a pattern repeats a few hundred events, which differ only in their times and their
commands. Each is kept once, and those go in arrays.
"""

from array import array
from bisect import bisect_left

from msgspec import structs

from ...drivers.events import Event, Fade, Flash, Pin, Read, Write

_MOST_SHARED = 8192  # a capture's measured widths make every write different
_TRANSFERS, _REPEATED = (Write, Read), (Write, Read, Pin, Fade, Flash)


class EventList:
    """Events in the order of their numbers. Those that differ only in time are stored once."""

    def __init__(self) -> None:
        self.numbers = array("q")
        self.untimed: list[Event] = []  # each event, though perhaps without its times
        self.times = array("d")
        self._took, self._ids = array("d"), array("Q")
        self._shared: dict[Event, Event] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Event:
        return _timed(self.untimed[index], self.times[index], self._took[index], self._ids[index])

    def __delitem__(self, index: int | slice) -> None:
        del self.numbers[index], self.untimed[index], self.times[index]
        del self._took[index], self._ids[index]

    def index(self, number: int) -> int | None:
        """Where the event with this number is, if it is here."""
        index = bisect_left(self.numbers, number)
        return index if index < len(self) and self.numbers[index] == number else None

    def insert(self, number: int, event: Event) -> int:
        """Put an event in its number's place, and return the index of that."""
        numbers = self.numbers
        index = bisect_left(numbers, number) if numbers and number < numbers[-1] else len(numbers)
        numbers.insert(index, number)
        self.times.insert(index, event.t)
        self._ids.insert(index, event.command_id)
        self._took.insert(index, event.took if isinstance(event, _TRANSFERS) else 0.0)
        if isinstance(event, _REPEATED):
            if len(self._shared) >= _MOST_SHARED:
                self._shared.clear()
            event = _timed(event, 0.0, 0.0, 0)
            event = self._shared.setdefault(event, event)
        self.untimed.insert(index, event)
        return index


def _timed(event: Event, t: float, took: float, command_id: int) -> Event:
    if isinstance(event, _TRANSFERS):
        return structs.replace(event, t=t, took=took, command_id=command_id)
    return structs.replace(event, t=t, command_id=command_id)
