"""A fault in a profile, and its place in the file."""

from collections.abc import Iterator

from ..chip import Profile
from ..table import KeyPath

ProfileFault = tuple[KeyPath, str, str]  # its place in the file, its cause and its remedy
ProfileFaults = Iterator[ProfileFault]


def unsupported(path: KeyPath, what: str, remedy: str = "") -> ProfileFault:
    """The fault for something that a real chip may do, but that ledbench cannot drive."""
    return path, f"a profile cannot have {what}", remedy or "ledbench cannot drive that."


def register_path(profile: Profile, field: str) -> KeyPath:
    address = profile.slots[field].register
    return "registers", list(profile.reset_values).index(address)
