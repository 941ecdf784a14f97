"""The light that an SC620 makes of a bench's writes, by its datasheet alone."""

from colorsys import rgb_to_hsv

from .datasheet_chips import Chip, backlights_ma
from .datasheets import SC620_STEPS_UA

_ONE_CHANGE_S = 0.0016  # writes that follow each other this closely are one change of the light


def after_each_write(events, chip="c"):
    """Each write's time, with the gain's step in mA and the eight currents that it leaves."""
    part = Chip("sc620")
    for event in events:
        if event.kind == "write" and event.chip == chip:
            part.write(event.t * 1e6, event.register, event.value)
            lit = backlights_ma("sc620", part.registers)
            currents = tuple(round(lit.get(n, 0.0), 9) for n in range(1, 9))
            yield event.t, SC620_STEPS_UA[part.registers[9]] / 1000, currents


def states(events, chip="c"):
    """The same, for only the last write of each change."""
    every = list(after_each_write(events, chip))
    later = [*(t for t, _, _ in every[1:]), float("inf")]
    return [each for each, t in zip(every, later, strict=True) if t - each[0] > _ONE_CHANGE_S]


def finest_step_ma(reaching_ma):
    return min(ua for ua in SC620_STEPS_UA if 50 * ua >= 1000 * reaching_ma - 1e-6) / 1000


def colour_currents(number, white_ma):
    """The currents of a colour, by sRGB's definition."""
    values = [(number >> shift & 255) / 255 for shift in (16, 8, 0)]
    shares = (v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4 for v in values)
    return [share * ma for share, ma in zip(shares, white_ma, strict=True)]


def hue_degrees(currents_ma, white_ma):
    values = [(ma / white) ** (1 / 2.2) for ma, white in zip(currents_ma, white_ma, strict=True)]
    return 360 * rgb_to_hsv(*values)[0]
