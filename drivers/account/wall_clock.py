"""The time of day at each moment of a bench, whose own clock stops while the computer sleeps."""

from bisect import bisect_right
from contextlib import suppress
from datetime import datetime, timedelta

import msgspec

from ..events import ClockChanged

_MOST_CHANGES = 1000
_SECONDS_UNTIL = 60.0


class WallClock(msgspec.Struct):
    """Moments of the bench, each with the time of day then in ISO 8601, which keeps its zone."""

    marks: list[tuple[float, str]] = []

    def set(self, t: float, when: datetime) -> None:
        self.marks = [*self.marks[1 - _MOST_CHANGES :], (t, when.isoformat())]

    def take(self, event: ClockChanged) -> None:
        with suppress(ValueError):
            self.set(event.t, datetime.fromisoformat(event.clock))

    def at(self, t: float) -> datetime | None:
        """The time of day at this moment. None if a record does not say."""
        if not self.marks:
            return None
        since, when = self.marks[max(0, bisect_right(self.marks, t, key=lambda m: m[0]) - 1)]
        with suppress(OverflowError):
            return datetime.fromisoformat(when) + timedelta(seconds=t - since)
        return None

    def text(self, t: float, form: str = "%H:%M:%S") -> str:
        when = self.at(t)
        return when.strftime(form) if when else f"{t:.0f} s"

    def is_used_at(self, t: float) -> bool:
        """Whether a screen that has reached this moment shows the time of day, and not seconds."""
        return bool(self.marks) and t >= _SECONDS_UNTIL

    def moment(self, t: float, decimals: int = 3) -> str:
        """A time of day such as `03:12:07.412`."""
        text = self.text(t, "%H:%M:%S.%f")
        return text[: len(text) - 6 + decimals].rstrip(".") if self.at(t) else text

    def before(self, t: float, seconds: float) -> float:
        """The moment that was this long before `t` by the time of day."""
        if not (then := self.at(t)):
            return t - seconds
        wanted, end = then - timedelta(seconds=seconds), t
        for since, when in reversed([mark for mark in self.marks[1:] if mark[0] <= t]):
            if (ahead_s := (wanted - datetime.fromisoformat(when)).total_seconds()) >= 0:
                return min(end, since + ahead_s)
            end = since
        since, when = self.marks[0]
        return min(end, since + (wanted - datetime.fromisoformat(when)).total_seconds())
