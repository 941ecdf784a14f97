"""The keywords that may end a command, in any order, each with a value."""

from collections.abc import Callable
from typing import cast, get_args

from ..errors import UsageError
from ..events import Curve
from . import arguments
from .words import Words

CURVES: tuple[Curve, ...] = get_args(Curve)
ENDINGS = ("times", "for")


def read_count(words: Words) -> int:
    return words.integer("count", 1, arguments.MAX_TIMES)


_READERS: dict[str, Callable[[Words], object]] = {
    "in": lambda words: words.quantity("length", "ms"),
    "rate": lambda words: words.quantity("rate", "ms"),
    "rest": lambda words: arguments.duration_s(words.quantity("time", "ms")),
    "curve": lambda words: words.choice("curve", CURVES),
    "times": read_count,
    "for": lambda words: arguments.long_ms(words.quantity("time", "ms")) / 1000,
}


def read_options(words: Words, *allowed: str) -> dict[str, object]:
    """Take these keywords and their values."""
    found: dict[str, object] = {}
    while (word := words.peek()) in allowed and word not in found and words.flag(word):
        found[word] = _READERS[word](words)
    if all(word in found for word in ENDINGS):
        raise UsageError("it takes a count or a time, not both", "Leave out `times` or `for`.")
    return found


def ending(options: dict[str, object]) -> tuple[int | None, float | None]:
    """The count and the seconds after which something ends."""
    return cast(int | None, options.get("times")), cast(float | None, options.get("for"))


def required_ending(words: Words, options: dict[str, object]) -> tuple[int | None, float | None]:
    if not any(word in options for word in ENDINGS):
        raise words.error("the count is missing, or else `for` and a time")
    return ending(options)
