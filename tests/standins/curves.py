"""Lightness and the curves, written from their definitions and not from the program."""

from math import cos, pi

from standins.datasheets import LEVELS_MA, SC620_STEPS_UA


def lightness(ma, max_ma=25):
    share = ma / max_ma
    return 116 * share ** (1 / 3) - 16 if share > (24 / 116) ** 3 else 903.3 * share


def current(percent, max_ma=25):
    return max_ma * ((percent + 16) / 116) ** 3 if percent > 8 else max_ma * percent / 903.3


def lit_currents(part, max_ma=25, reaching_ma=None):
    """An SC620's are those of the smallest gain that reaches a current, or else `max_ma`."""
    if part == "sc620":
        step_ua = min(ua for ua in SC620_STEPS_UA if 50 * ua >= 1000 * (reaching_ma or max_ma))
        every = [code * step_ua / 1000 for code in range(51)]
    else:
        every = LEVELS_MA[part]
    return [ma for ma in every if ma and ma <= max_ma]


def wanted_percent(percents, seconds, curve, t, max_ma=25):
    """The lightness that a pattern asks for, this long after its start."""
    t %= sum(seconds)
    for n, length in enumerate(seconds):
        if t < length:
            a, b, x = percents[n], percents[(n + 1) % len(percents)], t / length
            if curve == "linear":
                low, high = current(a, max_ma), current(b, max_ma)
                return lightness(low + (high - low) * x, max_ma)
            return a + (b - a) * ((1 - cos(pi * x)) / 2 if curve == "smooth" else x)
        t -= length
    return percents[0]


def is_nearest(ma, percent, part, max_ma=25, reaching_ma=None):
    """Whether no lit current of this part looks more like this lightness than `ma` does."""
    if not (percent and ma):
        return not percent and not ma
    steps = lit_currents(part, max_ma, reaching_ma)
    errors = [abs(lightness(each, max_ma) - percent) for each in steps]
    return abs(lightness(ma, max_ma) - percent) <= min(errors) + 1e-3
