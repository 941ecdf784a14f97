"""Everything that works without a screen.

The names in `__all__` are the whole public Python interface; docs/python.md describes them.
The modules below this one may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from .errors import ExpectFailed, HardwareError, LedbenchError, Refused, UsageError
from .events import (
    Check,
    Difference,
    Energy,
    Event,
    Fade,
    Measurement,
    Problem,
    Read,
    Status,
    Write,
)

if TYPE_CHECKING:
    from .api import Bench, Chip, open_bench

__all__ = [
    "Bench",
    "Check",
    "Chip",
    "Difference",
    "Energy",
    "Event",
    "ExpectFailed",
    "Fade",
    "HardwareError",
    "LedbenchError",
    "Measurement",
    "Problem",
    "Read",
    "Refused",
    "Status",
    "UsageError",
    "Write",
    "open_bench",
]


def __getattr__(name: str) -> object:
    # On demand, so that decoding a capture does not wait for the whole bench to load.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".api", __name__), name)
