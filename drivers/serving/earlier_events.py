"""The events that a screen is given when it attaches."""

from collections import defaultdict, deque
from heapq import merge

from ..events import Event, Note, Read, Write
from ..text.units import counted

NEWEST, OLDER_OF_EACH_KIND = 30_000, 500


class EarlierEvents:
    """Keeps the newest events, and some older ones so that verdicts outlast a night's writes."""

    def __init__(self) -> None:
        self._newest: deque[Event] = deque()
        self._older = defaultdict[type, deque[tuple[int, Event]]](
            lambda: deque(maxlen=OLDER_OF_EACH_KIND)
        )
        self._aged = 0

    def add(self, event: Event) -> None:
        self._newest.append(event)
        if len(self._newest) > NEWEST:
            oldest, self._aged = self._newest.popleft(), self._aged + 1
            if not (isinstance(oldest, Write | Read) or getattr(oldest, "live", False)):
                self._older[type(oldest)].append((self._aged, oldest))

    def all(self) -> list[Event]:
        older = [event for _, event in merge(*self._older.values())]
        if missing := self._aged - len(older):
            message = f"{counted(missing, 'event')} from before this line: only the record has them"
            older.append(Note(self._newest[0].t, message, code="log-gap"))
        return [*older, *self._newest]
