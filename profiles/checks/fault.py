"""A fault in a profile, and its place in the file."""

from collections.abc import Iterator
from typing import NamedTuple

from ..chip import Profile

Path = tuple[str | int, ...]  # keys, and places in lists


class ProfileFault(NamedTuple):
    path: Path
    cause: str
    remedy: str


ProfileFaults = Iterator[ProfileFault]


def unsupported(path: Path, what: str, remedy: str = "") -> ProfileFault:
    """Something that a real chip may do, and that ledbench cannot follow."""
    return ProfileFault(
        path, f"a profile cannot have {what}", remedy or "ledbench cannot drive that."
    )


def register_path(profile: Profile, field: str) -> Path:
    address = profile.slots[field].register
    return "registers", list(profile.reset_values).index(address)


def reset_code(profile: Profile, field: str) -> int:
    slot = profile.slots[field]
    return slot.get(profile.reset_values[slot.register])
