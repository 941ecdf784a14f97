"""Whether the patterns that two states share have the same phases to one another in both."""

from .chip_state import States


def phase_shift(
    old: States, new: States, within_s: float
) -> tuple[float | None, dict[str, set[str]]]:
    """How much later most of them are in `old`, and by chip the banks that are out of step."""
    lags = {
        (chip, name): (now.origin - bank.pattern.origin, now.period_ms / 1000)
        for chip, state in new.items()
        for name, bank in state.banks.items()
        if bank.pattern
        and (now := old[chip].banks[name].pattern)
        and bank.is_like(old[chip].banks[name])
    }

    def out_of_step(shift_s: float) -> list[tuple[str, str]]:
        return [
            key
            for key, (lag_s, period_s) in lags.items()
            if within_s < (lag_s - shift_s) % period_s < period_s - within_s
        ]

    best = min(
        (lag_s for lag_s, _ in lags.values()), key=lambda s: len(out_of_step(s)), default=None
    )
    late = [] if best is None else out_of_step(best)
    return best, {chip: {name for own, name in late if own == chip} for chip in new}
