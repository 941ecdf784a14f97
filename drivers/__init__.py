"""Everything that works without a screen.

The names in `__all__` are the whole public Python interface; docs/python.md describes them.
The modules below this one may change in any release.
"""

from ..profiles.errors import ExpectFailed, HardwareError, LedbenchError, Refused, UsageError
from .api import Bench, Chip, open_bench
from .events import Difference, Event, Fade, Problem, Read, Status, Write

__all__ = [
    "Bench",
    "Chip",
    "Difference",
    "Event",
    "ExpectFailed",
    "Fade",
    "HardwareError",
    "LedbenchError",
    "Problem",
    "Read",
    "Refused",
    "Status",
    "UsageError",
    "Write",
    "open_bench",
]
