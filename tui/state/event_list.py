"""A long list of events in little memory.

A test or a pattern repeats a few hundred events, which differ only in their times and their
commands. Each is kept once, and those go in arrays.
"""

from array import array

from msgspec import structs

from ...drivers.events import Event, Fade, Flash, Pin, Read, Write

_MOST_SHARED = 8192  # a capture's measured widths make every write different


class EventList:
    """A list of events that stores just once those which differ only in their times."""

    def __init__(self) -> None:
        self.untimed: list[Event] = []  # each event, though perhaps without its times
        self._times, self._took, self._ids = array("d"), array("d"), array("Q")
        self._shared: dict[Event, Event] = {}

    def __len__(self) -> int:
        return len(self.untimed)

    def __getitem__(self, index: int) -> Event:
        return _timed(self.untimed[index], self._times[index], self._took[index], self._ids[index])

    def append(self, event: Event) -> None:
        self._times.append(event.t)
        self._ids.append(event.command_id)
        self._took.append(event.took if isinstance(event, Write | Read) else 0.0)
        if isinstance(event, Write | Read | Pin | Fade | Flash):
            if len(self._shared) >= _MOST_SHARED:
                self._shared.clear()
            event = _timed(event, 0.0, 0.0, 0)
            event = self._shared.setdefault(event, event)
        self.untimed.append(event)

    def drop_oldest(self, count: int) -> None:
        del self.untimed[:count], self._times[:count], self._took[:count], self._ids[:count]


def _timed(event: Event, t: float, took: float, command_id: int) -> Event:
    if isinstance(event, Write | Read):
        return structs.replace(event, t=t, took=took, command_id=command_id)
    return structs.replace(event, t=t, command_id=command_id)
