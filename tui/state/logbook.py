"""The log as its reader has it: the filter, what is unfolded, the search and the reader's place."""

import re
from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import chain

from ...drivers.account.describe import without_time
from ...drivers.events import Episode
from .event_list import EventList
from .log_groups import Group
from .log_rows import LogRows

MAX_ROWS = 100_000
_TIME = re.compile(r"\d*[.:][\d.:]+")


class Logbook(LogRows):
    """The log's rows, and a reader's place among them, which new rows do not move."""

    def __init__(self, limit: int = MAX_ROWS, episodes: Iterable[Episode] | None = None) -> None:
        """Give `episodes` if they are known already. Otherwise they are found in the events."""
        super().__init__(limit, episodes)
        self.cursor: int | None = None  # None while following the newest row
        self._top = 0

    @property
    def has_unfolded(self) -> bool:
        return self.unfolds_all or any(group.is_unfolded for group in self._groups.values())

    def clear(self, episodes: Iterable[Episode] | None = None) -> None:
        self._empty(episodes)
        self.cursor = None

    def set_filter(self, chip: str | None, problems_only: bool) -> None:
        self.chip, self.problems_only = chip, problems_only
        self._show_anew()
        self.move(0)

    def keeps_rows_of(self, group: Group) -> bool:
        """Whether any of the rows that were folded into this one are still in the log."""
        return self.parent(group.newest) is group

    def toggle(self, group: Group) -> None:
        """Unfold a command or an episode, or fold it again."""
        group.is_unfolded = not group.is_unfolded
        self._show_anew()

    def toggle_all(self) -> None:
        """Fold everything, or if nothing is unfolded, unfold it all and whatever comes later."""
        self.unfolds_all = not self.has_unfolded
        for group in self._groups.values():
            group.is_unfolded = self.unfolds_all and group.has_rows
        if self.cursor is not None and (parent := self.parent(self.cursor)):
            self.cursor = parent.number
        self._show_anew()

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
        self.cursor = self.shown[-1] if self.shown else 0

    def place(self) -> int:
        """The cursor's index among the rows shown."""
        last = len(self.shown) - 1
        return last if self.cursor is None else min(last, bisect_left(self.shown, self.cursor))

    def visible(self, height: int) -> list[int]:
        """The rows on the page. While one is being read, the page moves only to keep it in view."""
        place = self.place()
        top = place - height + 1
        if self.cursor is not None:
            last_top = len(self.shown) - height  # folding must not leave the page half empty
            top = max(top, min(bisect_left(self.shown, self._top), place, last_top))
        rows = self.shown[max(0, top) : max(0, top) + height].tolist()
        self._top = rows[0] if rows else 0
        return rows

    def find(self, text: str, time_text: Callable[[float], str] = "{:.6f}".format) -> bool:
        """Go to the nearest older row with this text, round from the newest if need be.

        A row that is folded is found too, and is unfolded.
        """
        wanted, start = text.lower(), 2**62 if self.cursor is None else self.cursor
        times = time_text if _TIME.fullmatch(wanted) else None
        matches = [self._match(rows, wanted, times, start) for rows in (self._rows, self._folded)]
        if not (found := [number for number in matches if number is not None]):
            return False
        self.cursor = max(found, key=lambda number: (number < start, number))
        if (parent := self.parent(self.cursor)) and not parent.is_unfolded:
            self.toggle(parent)
        return True

    def _match(
        self, rows: EventList, wanted: str, time_text: Callable[[float], str] | None, start: int
    ) -> int | None:
        """The number of the first of these rows that has the text, going back from `start`."""
        has_text: dict[int, bool] = {}  # by the id of an event, which many rows may share
        first = bisect_left(rows.numbers, start)
        for index in chain(range(first - 1, -1, -1), range(len(rows) - 1, first - 1, -1)):
            number, event = rows.numbers[index], rows.untimed[index]
            if (is_match := has_text.get(id(event))) is None:
                words = without_time(self[number] if number in self._groups else event)
                is_match = has_text[id(event)] = wanted in words.lower()
            if is_match or (time_text and wanted in time_text(rows.times[index])):
                is_listed = rows is self._rows or ((it := self.parent(number)) and it.has_rows)
                if is_listed and self._passes(event):
                    return number
        return None
