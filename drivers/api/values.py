"""Python's and numpy's values as the arguments of commands."""

import os
from collections.abc import Iterable
from contextlib import suppress
from math import isfinite
from numbers import Real
from pathlib import Path
from typing import Any, SupportsFloat, SupportsIndex, cast

from ..errors import UsageError, quoted
from ..text import user_path

Amount = SupportsFloat
Whole = SupportsIndex | str


def amount(value: object, unit: str) -> float:
    """False is zero, as it is for Python. True is nearly always a mistake for "on"."""
    number = _without_numpy(value)
    if isinstance(number, Real) and number is not True:
        with suppress(OverflowError):
            if isfinite(number):
                return round(float(number), 9) + 0.0
    raise UsageError(f"{quoted(repr(value))} is not a number", f"Give a number of {unit}.")


def amount_or_none(value: object, unit: str) -> float | None:
    return None if value is None else amount(value, unit)


def amount_or_off(value: object, unit: str) -> float:
    """None, False and an empty string are off."""
    many = getattr(value, "ndim", 0)  # an array has no one truth value
    return amount(value, unit) if many or value else 0.0


def whole(value: object) -> int | str:
    """What is not a whole number is passed on as text, which may be one: `1Fh`."""
    number = _without_numpy(value)
    if not isinstance(number, bool) and isinstance(number, Real):
        with suppress(OverflowError, ValueError):
            if (rounded := round(float(number))) == number:
                return rounded
    return str(value)


def name(value: object) -> str:
    """Of a bank or an LDO, which may be a number."""
    return str(whole(value))


def outputs(value: object) -> list[int | str]:
    if isinstance(value, str) or not isinstance(_without_numpy(value), Iterable):
        items = [whole(value)]
    else:
        items = [whole(item) for item in cast(Iterable[object], value)]
    if not any(isinstance(item, str) for item in items):
        return items
    return [",".join(map(str, items)) or "none"]


def path(value: str | os.PathLike[str]) -> Path:
    return user_path(value if isinstance(value, os.PathLike) else str(value))


def _without_numpy(value: object) -> object:
    """A numpy scalar or 0-d array as Python's own type. numpy need not be imported for that."""
    if getattr(value, "ndim", None) != 0 or not hasattr(value, "item"):
        return value
    plain: object = cast(Any, value).item()
    # By way of its digits, so that float32(2.8) is 2.8 and not 2.79999995.
    with suppress(ValueError):
        return float(str(value)) if isinstance(plain, float) else plain
    return plain
