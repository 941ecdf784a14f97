"""A playing pattern in a few words."""

from ...drivers.events import PatternStart
from ...drivers.text.units import duration


def cycle_words(pattern: PatternStart, now: float) -> str:
    if now < pattern.t:
        return "waits for a fade"
    cycle = int((now - pattern.origin) * 1000 / pattern.period_ms) + 1
    if pattern.times is None:
        return f"cycle {cycle}"
    return f"cycle {min(cycle, pattern.times)} of {pattern.times}"


def pattern_words(pattern: PatternStart, now: float) -> str:
    """Its shape, its period and how far it has come, as in `breathe 4 s, cycle 7`."""
    return f"{pattern.shape} {duration(pattern.period_ms)}, {cycle_words(pattern, now)}"
