"""Value change dumps. pyvcd's reader is too slow for a long capture, so this has its own."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import TextIO

import numpy as np

from ...profiles.errors import quoted
from ...profiles.text import LENIENT
from .capture import MAX_LINE, Block, Capture, parse_rate

_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_BLOCK = 1 << 15


class Vcd(Capture):
    lists_changes = True

    def __init__(self, path: Path, encoding: str, rate: float | None) -> None:
        super().__init__(path)
        self._encoding = encoding
        self._ids: list[str] = []
        self.rate = rate
        with self._open() as file:
            self._read_header(self._tokens(file))

    def same_signal(self, first: int, second: int) -> bool:
        return self._ids[first] == self._ids[second]

    def blocks(self, wanted: Sequence[int]) -> Iterator[Block]:
        masks: dict[str, int] = {}
        for place, channel in enumerate(wanted):
            masks[self._ids[channel]] = masks.get(self._ids[channel], 0) | 1 << place
        size, scale = self.path.stat().st_size, self.resolution_s or 1.0
        with self._open() as file:
            tokens = self._tokens(file)
            while next(tokens) != "$enddefinitions":
                pass
            ticks: list[int] = []
            levels: list[int] = []
            last, tick = None, 0
            for tick, level in self._states(tokens, masks):
                if level != last:
                    ticks.append(tick)
                    levels.append(last := level)
                if len(ticks) >= _BLOCK:
                    yield _block(ticks, levels, scale, tick, file.buffer.tell() / size)
                    ticks, levels = [], []
            if last is None:
                raise self.bad("it has no values")
            yield _block(ticks, levels, scale, tick, 1.0)

    def _states(self, tokens: Iterator[str], masks: dict[str, int]) -> Iterator[tuple[int, int]]:
        """The levels at each time stamp. z is pulled high, and x keeps the level before it."""
        level, tick, started = sum(masks.values()), None, False
        for token in tokens:
            first = token[0]
            if first == "#":
                if not (token[1:].isdecimal() and len(token) < 21) or int(token[1:]) < (tick or 0):
                    raise self.bad(f"the time {quoted(token)} is damaged or runs backwards")
                if started and int(token[1:]) != (tick or 0):
                    yield tick or 0, level
                tick = int(token[1:])
                continue
            if first == "$":
                if token == "$comment":
                    _until_end(tokens)
                continue
            if first in "bBrRsS":
                first, identifier = token[-1], next(tokens, "")
            elif first in "01xXzZuUhHlLwW-":
                identifier = token[1:]
            else:
                raise self.bad(f"{quoted(token)} is not a value change")
            if not identifier:
                raise self.bad("it is cut short in a value change")
            started = True
            if first in "0lL":
                level &= ~masks.get(identifier, 0)
            elif first in "1zZhH":
                level |= masks.get(identifier, 0)
        if started:
            yield tick or 0, level

    def _open(self) -> TextIO:
        return self.path.open(encoding=self._encoding, errors=LENIENT)

    def _tokens(self, file: TextIO) -> Iterator[str]:
        rest = ""
        while text := file.read(MAX_LINE):
            tokens = (rest + text).split()
            rest = "" if text[-1].isspace() else tokens.pop()
            if len(rest) > MAX_LINE:
                raise self.bad("it is not a VCD after all", "Is it the right file?")
            yield from tokens
        if rest.strip("\x1a"):
            yield rest

    def _read_header(self, tokens: Iterator[str]) -> None:
        scopes: list[str] = []
        names: list[tuple[str, str]] = []
        for token in tokens:
            if token == "$enddefinitions":
                break
            body = _until_end(tokens) if token.startswith("$") else []
            if token == "$scope":
                scopes.append("".join(body[1:]))
            elif token == "$upscope":
                del scopes[-1:]
            elif token == "$var" and len(body) >= 4 and body[1] == "1" and body[0] != "real":
                name = " ".join(body[3:]).replace(" [", "[")
                names.append((name, ".".join([*scopes, name])))
                self._ids.append(body[2])
            elif token == "$timescale":
                scale = re.fullmatch(r"(\d{1,6}(?:\.\d*)?)([munpf]?s)", "".join(body).lower())
                if not scale:
                    raise self.bad(f"the timescale {quoted(' '.join(body))} is not understood")
                self.resolution_s = float(scale[1]) * _UNITS[scale[2]]
            elif sampled := re.search(r"channels at (.*?Hz)", " ".join(body)):
                self.rate = self.rate or parse_rate(sampled[1])
        else:
            raise self.bad("it is cut short before its values")
        if not names:
            raise self.bad("it has no one-bit signals")
        uses = Counter(name for name, _ in names)
        self.channels = [name if uses[name] == 1 else full for name, full in names]
        self.resolution_s = self.resolution_s or (1 / self.rate if self.rate else 0.0)
        self.timed = bool(self.resolution_s)


def _until_end(tokens: Iterator[str]) -> list[str]:
    return list(takewhile(lambda token: token != "$end", tokens))


def _block(ticks: list[int], levels: list[int], scale: float, end: int, progress: float) -> Block:
    return Block(
        np.array(ticks, np.float64) * scale, np.array(levels, np.uint64), end * scale, progress
    )
