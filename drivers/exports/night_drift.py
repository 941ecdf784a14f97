"""How far a meter's readings drifted from what was expected, in words."""

from collections.abc import Iterable, Sequence

from ..chips.lanes import Readings

_LEAST_READINGS = 10  # at each end


def drift_in_words(parts: Sequence[Readings]) -> str | None:
    """Compare the first quarter of the steady readings with the last. None if they are too few."""
    total = sum(each.steady for each in parts)
    wanted = max(_LEAST_READINGS, total / 4)
    (first, early), (last, late) = _percent(parts, wanted), _percent(reversed(parts), wanted)
    if min(early, late) < wanted or early + late > total:
        return None
    drift = round(100 * (last / first - 1), 1)
    change = f"drifted {'up' if drift > 0 else 'down'} by {abs(drift)}%"
    return (
        f"The readings {change if drift else 'drifted by less than 0.1%'}. They were {first:.1f}% "
        f"of what was expected in the first {early:,} steady readings, and {last:.1f}% in the "
        f"last {late:,}, out of {total:,}."
    )


def _percent(parts: Iterable[Readings], wanted: float) -> tuple[float, int]:
    """Measured over expected in the first parts that have this many readings, and their count."""
    shares, count = 0.0, 0
    for each in parts:
        shares, count = shares + each.shares, count + each.steady
        if count >= wanted:
            break
    return 100 * shares / max(1, count), count
