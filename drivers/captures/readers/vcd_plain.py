"""Reading the plain stretches of a VCD on arrays: whole time stamps, and defined levels."""

from collections.abc import Iterator, Mapping, Sized
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
_Bytes = NDArray[np.uint8]
_Places = NDArray[np.intp]
_Words = NDArray[np.uint64]

LEVELS = dict.fromkeys("0lL", False) | dict.fromkeys("1zZhH", True)  # z is pulled high
VECTORS = "bBrRsS"  # begin a value whose identifier is the next token
_LOW, _HIGH, _VECTOR, _STAMP, _NAME, _OTHER = range(6)
_KINDS = np.array([LEVELS.get(chr(n), _OTHER) for n in range(256)], np.uint8)  # by first byte
_KINDS[ord("#")] = _STAMP
_KINDS[list(VECTORS.encode())] = _VECTOR
_NOT_PLAIN = bytes(n for n in range(256) if n > 126 or (n < 32 and chr(n) not in "\t\r\n"))
_MOST_DIGITS = 18  # that fit in 63 bits
_WORD = 8  # bytes
_MARGIN = b" " * 3 * _WORD  # so that the words before a token's end are all inside the text
_LAST_BYTES = np.array([(1 << 64) - (1 << 64 - 8 * n) for n in range(_WORD + 1)], np.uint64)


class Values(NamedTuple):
    """The values that one bit is given. They need not be changes."""

    ticks: Ticks
    levels: NDArray[np.bool_]


class Stretch(NamedTuple):
    """The values in one piece of a VCD, and where its time stamps end."""

    values: dict[tuple[str, int], Values]  # by identifier and bit
    last_tick: int
    ends_in_value: bool


class _Tokens(NamedTuple):
    kinds: _Bytes
    first: _Places
    last: _Places


def read_plain(
    text: bytes, tick: int, slack: float, signals: Mapping[str, Sized]
) -> Stretch | None:
    """Read text that follows the time `tick`. Returns None if any of it needs the full rules.

    A time may step back by `slack`. `signals` has the bits of each identifier that is wanted.
    """
    if tick >= 10**_MOST_DIGITS or len(text.translate(None, _NOT_PLAIN)) < len(text):
        return None
    data = np.frombuffer(b"".join((_MARGIN, text, b" ")), np.uint8)
    if (tokens := _tokens(data)) is None:
        return None
    kinds, first, last = tokens
    is_stamp = kinds == _STAMP
    stamps, values = np.flatnonzero(is_stamp), np.flatnonzero(kinds < _STAMP)
    ends = last[stamps]
    if (stamped := _numbers(data, ends, ends - first[stamps])) is None:
        return None
    stamped = np.concatenate(([tick], stamped))
    latest = np.maximum.accumulate(stamped)
    is_vector = kinds[values] == _VECTOR
    named = values + is_vector
    lengths = last[named] - first[named] + is_vector
    if (latest - stamped).max() > slack or lengths.max(initial=0) > _WORD:
        return None
    identifiers = _words_to(data, last[named]) >> (8 * (_WORD - lengths)).astype(np.uint64)
    ticks = latest[np.cumsum(is_stamp, dtype=np.int32)[values]]
    found: dict[tuple[str, int], Values] = {}
    for name, own in _grouped(identifiers):
        for bit, (at, levels) in enumerate(_bits(data, tokens, values, own, signals.get(name, ()))):
            if levels.max() > _HIGH:
                return None
            found[name, bit] = Values(ticks[at], levels == _HIGH)
    return Stretch(found, latest.item(-1), not is_stamp[-1])


def _tokens(data: _Bytes) -> _Tokens | None:
    """Where each token is. None if one is not a time or a value, or is cut short."""
    blank = data <= ord(" ")
    bounds = np.flatnonzero(blank[1:] != blank[:-1])
    first, last = bounds[::2] + 1, bounds[1::2]
    kinds = _KINDS.take(data.take(first))
    if len(vectors := np.flatnonzero(kinds == _VECTOR)):
        # An identifier may look like a vector too, so only every other one of a run is one.
        runs = np.maximum.accumulate(np.where(np.diff(vectors, prepend=-2) > 1, vectors, 0))
        names = vectors[(vectors - runs) & 1 == 0] + 1
        if names[-1] == len(kinds):
            return None
        kinds[names] = _NAME
    if not len(kinds) or kinds.max() == _OTHER or ((first == last) & (kinds != _NAME)).any():
        return None
    return _Tokens(kinds, first, last)


def _bits(
    data: _Bytes, tokens: _Tokens, values: _Places, own: _Places, bits: Sized
) -> Iterator[tuple[_Places, _Bytes]]:
    """For each bit of one signal from the lowest: which values set it, and to which kinds."""
    kinds = tokens.kinds[values[own]]
    is_vector = kinds == _VECTOR
    if not is_vector.any():
        yield from [(own, kinds)][: len(bits)]
        return
    vectors = values[own[is_vector]]
    first, last = tokens.first[vectors] + 1, tokens.last[vectors]
    padding = np.where(data[first] == ord("1"), ord("0"), data[first])
    for bit in range(len(bits)):
        digits = np.where(last - bit < first, padding, data.take(last - bit, mode="clip"))
        if bit:
            yield own[is_vector], _KINDS[digits]
        else:
            kinds[is_vector] = _KINDS[digits]
            yield own, kinds


def _words_to(data: _Bytes, last: _Places) -> _Words:
    """The eight bytes that end at each of these places, with the first as the lowest."""
    overlapping: _Words = np.ndarray(len(data) - _WORD + 1, "<u8", data, strides=(1,))
    return overlapping[last - (_WORD - 1)]


def _numbers(data: _Bytes, last: _Places, lengths: _Places) -> Ticks | None:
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


def _grouped(identifiers: _Words) -> Iterator[tuple[str, _Places]]:
    """Each identifier, and where it comes."""
    narrow = identifiers.astype(np.min_scalar_type(identifiers.max(initial=0)))  # to sort sooner
    order = np.argsort(narrow, kind="stable")
    narrow = narrow[order]
    firsts: list[int] = (np.flatnonzero(narrow[1:] != narrow[:-1]) + 1).tolist()
    for a, b in pairwise([0, *firsts, len(order)] if len(order) else []):
        yield narrow.item(a).to_bytes(_WORD, "little").rstrip(b"\0").decode(), order[a:b]
