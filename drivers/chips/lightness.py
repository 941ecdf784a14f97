"""CIE lightness, which is how bright a current looks: 18% of the light seems half as bright."""

from collections.abc import Sequence
from functools import lru_cache

from ...profiles.bench import ChipSetup
from ...profiles.chip import Gain

_KNEE, _SLOPE = 8.0, 903.3  # below this lightness the scale is a straight line of this slope


def lightness(ma: float, max_ma: float) -> float:
    """A current's lightness in percent, with 100 at `max_ma`."""
    share = ma / max_ma
    return _SLOPE * share if _SLOPE * share <= _KNEE else 116 * share ** (1 / 3) - 16


def current_ma(percent: float, max_ma: float) -> float:
    """The current that has this lightness."""
    return max_ma * (percent / _SLOPE if percent <= _KNEE else ((percent + 16) / 116) ** 3)


def nearest_lit(steps_ma: Sequence[float], ma: float, max_ma: float) -> float:
    """The step that looks most like `ma`, and the lower of two that tie. Only zero is dark."""
    if not ma:
        return 0.0
    wanted = lightness(ma, max_ma)
    return min(steps_ma, key=lambda step: round(abs(lightness(step, max_ma) - wanted), 9))


def lit_steps(setup: ChipSetup) -> tuple[float, ...]:
    """The currents above zero that a curve may use on this bench, rising."""
    gain, max_ma = setup.profile.gain, setup.max_ma
    steps = _gain_steps(gain, max_ma) if gain else setup.profile.levels.values()
    return tuple(sorted(ma for ma in steps if 0 < ma <= max_ma + 1e-9))


def held_gain(gain: Gain, max_ma: float) -> int:
    """The gain's code while a curve plays: the smallest that can reach `max_ma`."""
    reaching = (n for n, ua in enumerate(gain.steps_ua) if ua * gain.max_code >= max_ma * 1000)
    return next(reaching, len(gain.steps_ua) - 1)


@lru_cache(32)
def _gain_steps(gain: Gain, max_ma: float) -> tuple[float, ...]:
    step_ua = gain.steps_ua[held_gain(gain, max_ma)]
    return tuple(code * step_ua / 1000 for code in range(gain.max_code + 1))
