"""Reading the plain stretches of a VCD on arrays: time stamps in order, and levels of one bit."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
_Words = NDArray[np.uint64]

LEVELS = dict.fromkeys("0lL", False) | dict.fromkeys("1zZhH", True)  # z is pulled high
_LOW, _HIGH, _STAMP, _OTHER = range(4)
_KINDS = np.array([LEVELS.get(chr(n), _OTHER) for n in range(256)], np.uint8)  # by first byte
_KINDS[ord("#")] = _STAMP
_NOT_PLAIN = bytes(n for n in range(256) if n > 126 or (n < 32 and chr(n) not in "\t\r\n"))
_MOST_DIGITS = 18  # that fit in 63 bits
_WORD = 8  # bytes
_MARGIN = b" " * 3 * _WORD  # so that the words before a token's end are all inside the text
_LAST_BYTES = np.array([(1 << 64) - (1 << 64 - 8 * n) for n in range(_WORD + 1)], np.uint64)


class Values(NamedTuple):
    """The values that one identifier is given. They need not be changes."""

    ticks: Ticks
    levels: NDArray[np.bool_]


class Stretch(NamedTuple):
    """What a plain piece of text says."""

    values: dict[str, Values]  # by identifier
    last_tick: int
    ends_in_value: bool


def read_plain(text: bytes, tick: int) -> Stretch | None:
    """Read text that follows the time `tick`. Returns None if any of it needs the full rules."""
    if tick >= 10**_MOST_DIGITS or len(text.translate(None, _NOT_PLAIN)) < len(text):
        return None
    data = np.frombuffer(b"".join((_MARGIN, text, b" ")), np.uint8)
    blank = data <= ord(" ")
    bounds = np.flatnonzero(blank[1:] != blank[:-1])
    before, last = bounds[::2], bounds[1::2]
    kinds, lengths = _KINDS.take(data[1:].take(before)), last - before - 1  # after the first byte
    if not len(kinds) or kinds.max() == _OTHER or not lengths.all():
        return None
    stamps, values = np.flatnonzero(kinds == _STAMP), np.flatnonzero(kinds != _STAMP)
    stamped, id_lengths = _numbers(data, last[stamps], lengths[stamps]), lengths[values]
    if stamped is None or id_lengths.max(initial=0) > _WORD:
        return None
    stamped = np.concatenate(([tick], stamped))
    if (stamped[1:] < stamped[:-1]).any():
        return None
    identifiers = _words_to(data, last[values]) >> (8 * (_WORD - id_lengths)).astype(np.uint64)
    every = Values(stamped[values - np.arange(len(values))], kinds[values] == _HIGH)
    return Stretch(_grouped(identifiers, every), stamped.item(-1), kinds.item(-1) != _STAMP)


def _words_to(data: NDArray[np.uint8], last: NDArray[np.intp]) -> _Words:
    """The eight bytes that end at each of these places, with the first as the lowest."""
    overlapping: _Words = np.ndarray(len(data) - _WORD + 1, "<u8", data, strides=(1,))
    return overlapping[last - (_WORD - 1)]


def _numbers(
    data: NDArray[np.uint8], last: NDArray[np.intp], lengths: NDArray[np.intp]
) -> Ticks | None:
    """The decimal numbers that end at these places, eight digits at a time, or None."""
    if (longest := int(lengths.max(initial=0))) > _MOST_DIGITS:
        return None
    numbers, u = np.zeros(len(last), np.int64), np.uint64
    for done in range(0, longest, _WORD):
        digits = _words_to(data, last - done) ^ u(0x3030_3030_3030_3030)
        digits &= _LAST_BYTES.take(lengths - done, mode="clip")
        if digits.view(np.uint8).max() > 9:
            return None
        # Each step joins neighbours: into numbers of two digits, then of four, then of eight.
        digits = digits * u(10 << 8 | 1) >> u(8) & u(0x00FF_00FF_00FF_00FF)
        digits = digits * u(100 << 16 | 1) >> u(16) & u(0x0000_FFFF_0000_FFFF)
        digits = digits * u(10_000 << 32 | 1) >> u(32)
        numbers += digits.view(np.int64) * 10**done
    return numbers


def _grouped(identifiers: _Words, every: Values) -> dict[str, Values]:
    if not len(identifiers):
        return {}
    narrow = identifiers.astype(np.min_scalar_type(identifiers.max()))  # which sorts far sooner
    order = np.argsort(narrow, kind="stable")
    narrow, ticks, levels = narrow[order], every.ticks[order], every.levels[order]
    firsts: list[int] = (np.flatnonzero(narrow[1:] != narrow[:-1]) + 1).tolist()
    return {
        _spelt(narrow.item(a)): Values(ticks[a:b], levels[a:b])
        for a, b in pairwise([0, *firsts, len(order)])
    }


def _spelt(identifier: int) -> str:
    return identifier.to_bytes(_WORD, "little").rstrip(b"\0").decode()
