"""Checking the names that a bench file gives to things, and those by which it picks outputs."""

import re
from collections.abc import Container, Sequence

from ..errors import UsageError, quoted, suggest


def require_typable(name: str, thing: str) -> None:
    if not re.fullmatch(r"[^\W\d][\w-]{0,23}", name):
        remedy = "Use up to 24 letters, digits, - and _, beginning with a letter."
        raise UsageError(f"{quoted(name)} cannot be typed as a {thing}'s name", remedy)


def output_named(key: str, names: Sequence[str], taken: Container[str], noun: str) -> str:
    """The output that a key names in any letter case, unless another key has named it."""
    if (name := next((n for n in names if n.lower() == key.lower()), None)) is None:
        raise UsageError(f"unknown {noun} {quoted(key)}", suggest(key, names))
    if name in taken:
        raise UsageError(f"{name} is given twice", "Remove one.")
    return name
