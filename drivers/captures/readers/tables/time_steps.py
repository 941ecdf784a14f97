"""The sample period of a list of changes that does not state one."""

import numpy as np

from ....wire.edges import Times

# Analysers' rates whose period is no whole number of nanoseconds.
_ODD_RATES = (0.75e6, 1.5e6, 3e6, 6e6, 12e6, 16e6, 24e6, 48e6)
_ENOUGH = 12  # times, for a fit to an odd rate not to be chance


def common_step(times: Times) -> float:
    """The longest period of which all the times are multiples. The true one is no longer."""
    elapsed = times - times[0] if len(times) else times
    elapsed = elapsed[elapsed < 1e5]
    step = max(1, int(np.gcd.reduce(np.round(elapsed * 1e9).astype(np.int64)))) / 1e9
    for rate in _ODD_RATES if len(elapsed) >= _ENOUGH else ():
        samples = elapsed * rate
        if (abs(samples - np.round(samples)) <= 1.1e-9 * rate).all():
            return max(step, 1 / rate)
    return step if len(elapsed) > 3 else 1e-9


def even_step(steps: Times) -> float:
    """The step between rows that are evenly spaced but for a few gaps, and else 0."""
    usual = float(np.median(steps))
    return usual if (abs(steps - usual) < usual / 2).mean() > 0.9 else 0.0
