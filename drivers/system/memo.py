"""A cache of limited size, for work that a long test repeats."""

from collections.abc import Hashable
from typing import TypeVar

V = TypeVar("V")
MOST_KEPT = 4096


class Memo(dict[Hashable, V]):
    """A dict of cached results that empties itself when it is full, so that memory stays flat."""

    def keep(self, key: Hashable, value: V) -> V:
        if len(self) >= MOST_KEPT:
            self.clear()
        self[key] = value
        return value
