"""Colours' names, and conversion between sRGB and the currents of three LEDs."""

import colorsys
import re
from collections.abc import Sequence
from functools import cache
from typing import cast

from ..errors import UsageError, quoted, suggest

Rgb = tuple[int, int, int]
CHANNELS = ("red", "green", "blue")
# LEDs are sold in amber, which CSS lacks, and webcolors stops at CSS 3.
_MORE_NAMES = {"amber": "#ffbf00", "rebeccapurple": "#663399"}
# The hue in degrees up to which each word reaches.
_HUES = (
    *((12, "red"), (42, "orange"), (52, "amber"), (72, "yellow"), (160, "green"), (200, "cyan")),
    *((255, "blue"), (285, "violet"), (320, "magenta"), (345, "pink"), (360, "red")),
)


@cache
def names() -> dict[str, Rgb]:
    import webcolors  # pyright: ignore[reportMissingTypeStubs]

    spelt = {name: webcolors.name_to_hex(name) for name in webcolors.names()} | _MORE_NAMES
    return {name: _from_digits(digits[1:]) for name, digits in sorted(spelt.items())}


def parse_colour(word: str) -> Rgb:
    """A CSS name, or `0xRRGGBB`. In quotes, `#RRGGBB` will do too."""
    plain = "".join(word.lower().split())
    if digits := re.fullmatch(r"(?:0x|#)([0-9a-f]{6})", plain):
        return _from_digits(digits[1])
    if plain not in names():
        guess = suggest(plain, names()).partition("Choose")[0]
        remedy = f"{guess}Use a CSS name, such as orange, or six digits, as in 0xFF8000."
        raise UsageError(f"{quoted(word)} is not a colour", remedy)
    return names()[plain]


def channel_currents(rgb: Rgb, white_ma: Sequence[float]) -> tuple[float, ...]:
    """The currents that mix a colour. Light is linear in current, so sRGB's gamma is undone."""
    shares = (v / 12.92 if v <= 0.04045 else ((v + 0.055) / 1.055) ** 2.4 for v in _unit(rgb))
    return tuple(round(share * ma, 13) for share, ma in zip(shares, white_ma, strict=True))


def mixed(currents_ma: Sequence[float], white_ma: Sequence[float]) -> Rgb:
    """The colour that three currents mix. A mix that is brighter than white keeps its hue."""
    shares = [ma / white for ma, white in zip(currents_ma, white_ma, strict=True)]
    shares = [share / max(1.0, *shares) for share in shares]
    values = (12.92 * s if s <= 0.0031308 else 1.055 * s ** (1 / 2.4) - 0.055 for s in shares)
    return cast(Rgb, tuple(round(255 * value) for value in values))


def in_words(rgb: Rgb) -> str:
    """A colour in plain words, such as `dim orange` or `pale blue`."""
    hue, saturation, value = colorsys.rgb_to_hsv(*_unit(rgb))
    if not value:
        return "dark"
    word = "white" if saturation < 0.15 else next(w for end, w in _HUES if hue * 360 <= end)
    if value < 0.4:
        return f"dim {word}"
    if not 0.15 <= saturation < 0.5:
        return word
    return "pink" if word == "red" else f"pale {word}"


def hex_digits(rgb: Rgb) -> str:
    return bytes(rgb).hex().upper()


def _from_digits(digits: str) -> Rgb:
    return cast(Rgb, tuple(bytes.fromhex(digits)))


def _unit(rgb: Rgb) -> tuple[float, float, float]:
    return rgb[0] / 255, rgb[1] / 255, rgb[2] / 255
