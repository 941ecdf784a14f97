"""CIE lightness, which is how bright a current looks: 18% of the light seems half as bright."""

_KNEE, _SLOPE = 8.0, 903.3  # below this lightness the scale is a straight line of this slope


def lightness(ma: float, max_ma: float) -> float:
    """A current's lightness in percent, with 100 at `max_ma`."""
    share = ma / max_ma
    return _SLOPE * share if _SLOPE * share <= _KNEE else 116 * share ** (1 / 3) - 16


def current_ma(percent: float, max_ma: float) -> float:
    """The current that has this lightness."""
    return max_ma * (percent / _SLOPE if percent <= _KNEE else ((percent + 16) / 116) ** 3)
