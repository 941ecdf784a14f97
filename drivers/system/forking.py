"""Keeping a forked child from holding on to the parent's pipes and ports.

A helper process learns of the bench's death when its pipe closes, and a serial port is free again
when its lock is let go. Neither happens while a child has a copy.
"""

import os
from contextlib import suppress

_descriptors: set[int] = set()


def keep_from_children(descriptor: int) -> None:
    _descriptors.add(descriptor)


def forget(descriptor: int) -> None:
    """Stop keeping a descriptor from children. Call it before closing, as its number is reused."""
    _descriptors.discard(descriptor)


def _let_go() -> None:
    # Replaced and not closed: the child's copy of the object that owns it may close it yet.
    for descriptor in _descriptors:
        with suppress(OSError), open(os.devnull, "rb") as null:
            os.dup2(null.fileno(), descriptor, inheritable=False)
    _descriptors.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_let_go)
