"""Average input current, charge and run time, from the estimates in power.py."""

from collections.abc import Sequence

from ..events import Energy
from .snapshot import Usage


def energy(
    t: float, chip: str | None, usages: Sequence[Usage], battery_mah: float | None
) -> Energy:
    """The energy event of one chip or several. Each chip's average is over its own known time."""
    seconds = max(usage.known_s for usage in usages)
    unknown_s = max(usage.unknown_s for usage in usages)
    mah = sum(usage.milliamp_s for usage in usages) / 3600
    if not all(usage.known_s for usage in usages):
        return Energy(t, chip, _rounded(seconds), None, None, unknown_s=_rounded(unknown_s))
    average_ma = sum(usage.milliamp_s / usage.known_s for usage in usages)
    hours = _rounded(battery_mah / average_ma) if battery_mah and average_ma else None
    figures = _rounded(seconds), _rounded(average_ma), _rounded(mah)
    return Energy(t, chip, *figures, hours, round(unknown_s, 6))


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")
