"""The log's rows, its filter and the reader's place in it."""

from array import array
from bisect import bisect_left
from collections.abc import Iterable

from msgspec.structs import replace

from ...drivers import events
from ...drivers.account.describe import line
from ...drivers.events import Event
from .event_list import EventList

MAX_ROWS = 100_000
_DROPPED_AT_ONCE = 1000
_WITHOUT_ROWS = (events.SimState, *events.BOOKKEEPING)


class Logbook:
    """The log's rows. Each has a number that never changes, so new ones move no reader's place."""

    def __init__(self, limit: int = MAX_ROWS) -> None:
        self._limit = limit
        self._events = EventList()
        self._verified = bytearray()
        self._first = 0
        self._last_write = -1
        self.dropped = 0
        self.shown = array("q")  # the numbers of the rows that pass the filter
        self.chip: str | None = None
        self.problems_only = False
        self.cursor: int | None = None  # None while following the newest row
        self.names_senders = False  # the bench is shared, so each command gets a row
        self._top = 0

    def __getitem__(self, number: int) -> Event:
        return self._events[number - self._first]

    def verified(self, number: int) -> bool:
        """Whether this write was read back the same."""
        return bool(self._verified[number - self._first])

    def add(self, news: Iterable[Event]) -> None:
        for event in news:
            number = self._first + len(self._events)
            if (
                isinstance(event, events.Read)
                and event.wrote == event.value
                and self._last_write >= self._first
            ):
                self._verified[self._last_write - self._first] = 1
                continue
            if isinstance(event, events.CommandGiven) and (event.by or self.names_senders):
                self.names_senders = True
                event = replace(event, by=event.by or "the app")
            elif isinstance(event, _WITHOUT_ROWS) or getattr(event, "live", False):
                continue  # the panes and the message line show these
            if isinstance(event, events.Write):
                self._last_write = number
            self._events.append(event)
            self._verified.append(0)
            if self._passes(event):
                self.shown.append(number)
        if (excess := len(self._events) - self._limit) > 0:
            self._drop(excess + min(_DROPPED_AT_ONCE, self._limit // 10))

    def clear(self) -> None:
        self._drop(len(self._events))
        self.dropped, self.cursor = 0, None

    def set_filter(self, chip: str | None, problems_only: bool) -> None:
        self.chip, self.problems_only = chip, problems_only
        rows = enumerate(self._events.untimed, self._first)
        self.shown = array("q", (number for number, event in rows if self._passes(event)))
        self.move(0)

    def move(self, rows: int) -> None:
        if self.shown and (rows or self.cursor is not None):
            self.cursor = self.shown[max(0, min(len(self.shown) - 1, self.place() + rows))]

    def scroll(self, rows: int, height: int) -> None:
        """Move the page, and follow the newest row again on reaching it."""
        last_top = max(0, len(self.shown) - height)
        top = last_top if self.cursor is None else bisect_left(self.shown, self._top)
        top = max(0, top + rows)
        if top >= last_top or height < 1:
            self.cursor = None
            return
        self.cursor = self.shown[max(top, min(top + height - 1, self.place()))]
        self._top = self.shown[top]

    def pause(self) -> None:
        self.cursor = self.shown[-1] if self.shown else self._first

    def place(self) -> int:
        """The cursor's index among the rows shown."""
        last = len(self.shown) - 1
        return last if self.cursor is None else min(last, bisect_left(self.shown, self.cursor))

    def visible(self, height: int) -> list[int]:
        """The rows on the page. While one is being read, the page moves only to keep it in view."""
        place = self.place()
        top = place - height + 1
        if self.cursor is not None:
            top = max(top, min(bisect_left(self.shown, self._top), place))
        rows = self.shown[max(0, top) : max(0, top) + height].tolist()
        self._top = rows[0] if rows else 0
        return rows

    def find(self, text: str) -> bool:
        """Go to the nearest older row with this text, round from the newest if need be."""
        wanted, count = text.lower(), len(self.shown)
        start = count if self.cursor is None else self.place()
        for back in range(1, count + 1):
            number = self.shown[(start - back) % count]
            if wanted in line(self[number]).lower():
                self.cursor = number
                return True
        return False

    def _passes(self, event: Event) -> bool:
        if self.problems_only and not events.is_trouble(event):
            return False
        return self.chip is None or events.chip_of(event) == self.chip

    def _drop(self, count: int) -> None:
        self._events.drop_oldest(count)
        del self._verified[:count]
        self._first += count
        self.dropped += count
        del self.shown[: bisect_left(self.shown, self._first)]
