"""The Python interface. Each method is a command, with the same guards as a typed one."""

from .bench import Bench, open_bench
from .chip import Chip

__all__ = ["Bench", "Chip", "open_bench"]
