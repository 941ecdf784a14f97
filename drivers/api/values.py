"""Python's and numpy's values as the words of commands."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from math import isfinite
from numbers import Real
from typing import Any, SupportsFloat, SupportsIndex, cast

from ..errors import UsageError, quoted
from ..files.paths import user_path

Amount = SupportsFloat
LevelValue = Amount | str  # mA, or a percentage or a colour
Whole = SupportsIndex | str


def amount(value: object, unit: str) -> str:
    """A number with its unit. False is zero, but True is nearly always a mistake for "on"."""
    number = _without_numpy(value)
    if isinstance(number, Real) and number is not True:
        with suppress(OverflowError):
            if isfinite(number):
                return f"{round(float(number), 9) + 0.0:.9f}".rstrip("0").rstrip(".") + unit
    raise UsageError(f"{quoted(repr(value))} is not a number", f"Give a number of {unit}.")


def light(value: object) -> str:
    """A level: a number of mA, or a string with a percentage or a colour."""
    is_word = isinstance(value, str) and re.fullmatch(r"(?i).*%|(0x|[a-z#]).*", value.strip())
    return str(value).strip() if is_word else amount(value, "mA")


def legs(value: object) -> list[str]:
    """A pattern's levels and times, from pairs."""
    try:
        pairs = [(level, ms) for level, ms in cast(Iterable[tuple[object, object]], value)]
    except (TypeError, ValueError):
        remedy = 'Give pairs of a level and a time in ms, as in [("5%", 1000), ("80%", 500)].'
        raise UsageError(f"{quoted(repr(value))} is not a pattern", remedy) from None
    return [word for level, ms in pairs for word in (light(level), amount(ms, "ms"))]


def later_pulses(pulses: Iterable[object]) -> list[str]:
    """A burst's words after its first pulse."""
    words: list[str] = []
    for pulse in pulses:
        shown = quoted(repr(pulse))
        if not isinstance(pulse, tuple | list) or len(parts := cast(list[object], pulse)) != 3:
            raise UsageError(f"{shown} is not a pulse", "Give (gap_ms, ma, ms).")
        words += ["gap", *map(amount, parts, ("ms", "mA", "ms"))]
    return words


def amount_or_off(value: object, unit: str) -> str:
    """A number with its unit, or `off` for None and for zero."""
    word = "off" if value is None else amount(value, unit)
    return "off" if word == f"0{unit}" else word


def optional(word: str, value: object, unit: str) -> tuple[str, ...]:
    """A keyword and its amount, or nothing for None."""
    return () if value is None else (word, amount(value, unit))


def flag(word: str, value: object) -> tuple[str, ...]:
    """A keyword, if it is asked for. `force="no"` must not bypass the guards."""
    if isinstance(value, str):
        raise UsageError(f"{quoted(value)} is not True or False", "Leave out the quotes.")
    return (word,) if value else ()


def whole(value: object, form: str = "") -> str:
    """A whole number in this format. Anything else is passed on as text: a name, or `1Fh`."""
    number = _without_numpy(value)
    if not isinstance(number, bool) and isinstance(number, Real):
        with suppress(OverflowError, ValueError):
            if (rounded := round(float(number))) == number:
                return format(rounded, form)
    return str(value)


def outputs(value: object) -> str:
    if isinstance(value, str) or not isinstance(_without_numpy(value), Iterable):
        return whole(value)
    return ",".join(map(whole, cast(Iterable[object], value))) or "none"


def path(value: str | os.PathLike[str]) -> str:
    return str(user_path(value if isinstance(value, os.PathLike) else str(value)))


def _without_numpy(value: object) -> object:
    """A numpy scalar or 0-d array as Python's own type. numpy need not be imported for that."""
    if getattr(value, "ndim", None) != 0 or not hasattr(value, "item"):
        return value
    plain: object = cast(Any, value).item()
    # By way of its digits, so that float32(2.8) is 2.8 and not 2.79999995.
    with suppress(ValueError):
        return float(str(value)) if isinstance(plain, float) else plain
    return plain
