"""The moment that `at` names: `90s`, `-1min`, `03:12` or a mark."""

import re
from collections.abc import Collection
from datetime import timedelta

from ...drivers.account.wall_clock import WallClock
from ...drivers.commands.words import Words, split_line
from ...drivers.errors import UsageError, quoted, suggest
from ...drivers.text.units import elapsed
from .overview import Overview

AT_USAGE = "at 90s, at -1min, at 03:12 or at MARK"
_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?")


def moment_of(text: str, clock: WallClock, start: float, end: float, now: float) -> float:
    """The bench's time of a moment between `start` and `end`. A minus counts back from `now`."""
    if found := _TIME_OF_DAY.fullmatch(text):
        if not (last := clock.at(end)):
            raise UsageError("this has no time of day", "Give seconds, as in `at 1.5s`.")
        wanted = last.replace(hour=int(found[1]), minute=int(found[2]), second=0, microsecond=0)
        ago = (last - wanted - timedelta(seconds=float(found[3] or 0))) % timedelta(days=1)
        t, slack_s = clock.before(end, ago.total_seconds()), 1.0 if found[3] else 60.0
    elif ":" in text:
        remedy = "Give the clock's time as in `at 03:12` or `at 03:12:07.4`, or say `at 25min`."
        raise UsageError(f"{quoted(text)} is not a time of day", remedy)
    else:
        words = Words(text.removeprefix("-").split(), AT_USAGE)
        seconds = words.quantity("time", "ms") / 1000
        words.end()
        t, slack_s = now - seconds if text.startswith("-") else seconds, max(0.0, start)
    if not start - slack_s <= t <= end:
        first, last_text = (clock.text(each) if found else elapsed(each) for each in (start, end))
        raise UsageError(
            f"{quoted(text)} is not in the record", f"It runs from {first} to {last_text}."
        )
    return max(start, t)


def check_at_is_alone(line: str) -> None:
    """Raise UsageError if a line has `at` beside other commands."""
    firsts = [words[0].lower() for words, _ in split_line(line)]
    if "at" in firsts and len(firsts) > 1:
        raise UsageError("`at` takes a line of its own", "Give the other commands first.")


def marked_moment(text: str, overview: Overview, known: Collection[str]) -> float | None:
    """The time of the mark that `at` names. None if the text is no name, and so must be a time."""
    name = text.strip("\"'").lower()
    if name[:1] in "-.0123456789" and name not in (*known, *overview.marks):
        return None
    if name not in (marks := overview.all_marks()):
        remedy = suggest(name, marks) if marks else f"Use {AT_USAGE}."
        raise UsageError(f"there is no mark {quoted(name)}", remedy)
    return marks[name]
