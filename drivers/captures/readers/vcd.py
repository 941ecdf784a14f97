"""Value change dumps. pyvcd's reader is too slow for a long capture, so this has its own."""

import re
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from ...errors import quoted
from ...wire.edges import NO_TIMES, Edges, Times
from ..capture import MAX_CHANNELS, Capture, EdgeBlock, parse_rate
from .text_file import TextFile
from .vcd_plain import LEVELS, VECTORS, Ticks, Values, read_plain

_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
_UNDEFINED = "xXuUwW-"
_STEP_BACK_S = 1e-6  # simavr's stamps do, by less than a clock cycle or a tick
_MOST_HEADER_TOKENS = 2_000_000
_PIECE_BYTES = 1 << 17  # so that its arrays stay in the processor's cache
_FEW_BYTES = 1024  # not worth arrays


@dataclass(slots=True, eq=False)
class _Bit:
    """One line, which may go by several names."""

    channels: list[int] = field(default_factory=list[int])
    level: bool | None = None
    before: bool | None = None  # the level before `ticks`
    since: float = 0  # when it first had a level
    missing: bool = False
    ticks: list[float] = field(default_factory=list[float])
    gaps: list[float] = field(default_factory=list[float])
    earlier: Times = field(default_factory=NO_TIMES.copy)  # ticks that come before `ticks`

    def flips(self, values: Values) -> Ticks | None:
        """The ticks at which these values flip the level. None if they need `Vcd._set`."""
        if self.level is None or self.missing or values.ticks.item(0) <= self.since:
            return None
        ticks = values.ticks[values.levels != np.append(self.level, values.levels[:-1])]
        if len(ticks) and (ticks.item(0) in self.ticks[-1:] or (ticks[1:] == ticks[:-1]).any()):
            return None  # a pulse shorter than a tick
        return ticks

    def flip_at(self, ticks: Ticks) -> None:
        self.earlier = np.concatenate((self.earlier, self.ticks, ticks[:-1]), dtype=np.float64)
        self.ticks, self.level = [ticks.item(-1)], self.level != bool(len(ticks) % 2)


class Vcd(Capture):
    """Reads a VCD as a capture, with a channel for each bit of each signal."""

    lists_changes = True

    def __init__(self, text: TextFile, rate: float | None) -> None:
        super().__init__(text.name)
        self.rate, self._text = rate, text
        self._chunks = text.chunks((b"\n", b" ", b"\t"))
        self._signals: dict[str, list[_Bit]] = {}  # by identifier, the lowest bit first
        self._bits: list[_Bit] = []  # by channel
        self._changed: set[_Bit] = set()
        self._tick: float | None = None
        self._first_tick: float | None = None
        self._tokens: Iterator[str] = iter(())
        self._pieces: deque[bytes] = deque()  # the rest of the chunk, after `_tokens`
        self._read_header(self._more_tokens())
        self._slack = max(1, _STEP_BACK_S / self.resolution_s if self.resolution_s else 0)  # ticks

    def same_signal(self, first: int, second: int) -> bool:
        return self._bits[first] is self._bits[second]

    def read(self) -> Iterator[EdgeBlock]:
        """Yield a block for each chunk of text, so that a stream is decoded as it comes."""
        has_values = self._read_values(False)
        while True:
            while self._pieces:
                has_values = self._read_piece(self._pieces.popleft(), has_values)
            if self._first_tick is not None and self._tick != self._first_tick:
                yield self._block(final=False)
            if not self._next_chunk():
                break
        if self._first_tick is None:
            raise self.bad("it has no values")
        self.runs_to_end = has_values and bool(self.began_undefined)
        yield self._block(final=True)

    def _next_chunk(self) -> bool:
        chunk, at = next(self._chunks, b""), 0
        while at < len(chunk):
            end = chunk.find(b"\n", at + _PIECE_BYTES) + 1 or len(chunk)
            self._pieces.append(chunk[at:end])
            at = end
        return bool(chunk)

    def _more_tokens(self) -> Iterator[str]:
        while True:
            yield from self._tokens
            if not (self._pieces or self._next_chunk()):
                return
            self._tokens = iter(self._text.decode(self._pieces.popleft()).split())

    def _read_piece(self, text: bytes, has_values: bool) -> bool:
        """Read a piece quickly on arrays if it is plain, and else word by word."""
        if isinstance(self._tick, int) and len(text) > _FEW_BYTES:
            plain = read_plain(text, self._tick, self._slack, self._signals)
            if plain and self._take_flips(plain.values):
                self._tick = plain.last_tick
                return plain.ends_in_value
        self._tokens = iter(self._text.decode(text).split())
        return self._read_values(has_values)

    def _take_flips(self, values: dict[tuple[str, int], Values]) -> bool:
        """Take all of these values, or none if any of them needs the rules of `_set`."""
        flips: dict[_Bit, Ticks] = {}
        for (identifier, number), own in values.items():
            bit = self._signals[identifier][number]
            if (ticks := bit.flips(own)) is None:
                return False
            if len(ticks):
                flips[bit] = ticks
        for bit, ticks in flips.items():
            bit.flip_at(ticks)
        self._changed.update(flips)
        return True

    def _read_values(self, has_values: bool) -> bool:
        """Read the waiting tokens. Returns whether any value follows the last time stamp."""
        signals, tokens = self._signals, self._tokens
        while (token := next(tokens, None)) is not None:
            first = token[0]
            if first == "#":
                self._stamp(token)
                has_values = False
            elif first in LEVELS or first in _UNDEFINED:
                if len(token) < 2:
                    self._damaged(token, "it is cut short in a value change")
                for bit in signals.get(token[1:], ())[:1]:
                    self._set(bit, first)
                has_values = True
            elif first in VECTORS:
                if not (identifier := next(self._more_tokens(), "")):
                    self.pass_over_last(token)
                self._set_vector(signals.get(identifier, []), token[1:])
                tokens, has_values = self._tokens, True
            elif token == "$comment":
                _until_end(self._more_tokens())
                tokens = self._tokens
            elif first != "$":
                raise self.bad(f"{quoted(token)} is not a value change")
        return has_values

    def _stamp(self, token: str) -> None:
        digits, latest = token[1:], self._tick or 0
        tick = int(digits) if digits.isdecimal() and len(digits) < 20 else _fraction(digits)
        if tick < latest and (tick < 0 or latest - tick > self._slack):
            self._damaged(token, f"the time {quoted(token)} is damaged or runs backwards")
        self._tick = max(tick, latest)

    def _damaged(self, token: str, cause: str) -> None:
        if next(self._more_tokens(), None) is not None:
            raise self.bad(cause)
        self.pass_over_last(token)

    def _set_vector(self, bits: list[_Bit], digits: str) -> None:
        digits = digits.rjust(len(bits), "0" if digits[:1] in "01" else digits[0])
        for bit, digit in zip(bits, reversed(digits), strict=False):
            self._set(bit, digit)

    def _set(self, bit: _Bit, digit: str) -> None:
        tick, level = self._tick or 0, LEVELS.get(digit)
        if self._first_tick is None:
            self._first_tick, self.start = tick, tick * (self.resolution_s or 1.0)
        if bit.level is None and tick != self._first_tick and not self._was_undefined(bit):
            bit.level = bit.before = True  # a line that was given no value idles high
            bit.since = self._first_tick
            self._changed.add(bit)
        if bit.level is None or (tick == bit.since and bit.before is not None):
            if level is None:
                self.began_undefined.update(bit.channels if bit.level is None else ())
            else:
                bit.level = bit.before = level
                bit.since = tick
                self._changed.add(bit)
            return
        if level is None or bit.missing:
            bit.gaps.append(tick)
            bit.missing = level is None
            self._changed.add(bit)
        if level is not None and level != bit.level:
            bit.level = level
            if bit.ticks and bit.ticks[-1] == tick:
                bit.gaps.append(bit.ticks.pop())  # a pulse shorter than a tick
            else:
                bit.ticks.append(tick)
            self._changed.add(bit)

    def _was_undefined(self, bit: _Bit) -> bool:
        return bit.channels[0] in self.began_undefined

    def _block(self, *, final: bool) -> EdgeBlock:
        """The changes so far. Unless `final`, those at the newest time wait for more like them."""
        tick, scale = self._tick or 0, self.resolution_s or 1.0
        block = EdgeBlock(tick * scale, self._text.progress)
        changed, self._changed = self._changed, set()
        for bit in changed:
            waiting = [tick] if not final and bit.ticks[-1:] == [tick] else []
            if waiting or (not final and bit.since == tick):
                self._changed.add(bit)
            if bit.before is None or (not final and bit.since == tick):
                continue
            ticks = bit.ticks[: len(bit.ticks) - len(waiting)]
            edges = Edges(bit.before, np.append(bit.earlier, np.array(ticks, np.float64)) * scale)
            block.edges |= dict.fromkeys(bit.channels, edges)
            if bit.gaps:
                block.gaps |= dict.fromkeys(bit.channels, np.array(bit.gaps, np.float64) * scale)
            bit.before, bit.earlier, bit.ticks, bit.gaps = edges.ends_high, NO_TIMES, waiting, []
        return block

    def _read_header(self, tokens: Iterator[str]) -> None:
        scopes: list[str] = []
        names: list[tuple[str, str]] = []
        for count, token in enumerate(tokens):
            if token == "$enddefinitions":
                break
            if names and re.match(r"#\d|\$dumpvars", token):  # Migen leaves out the header's end
                self._tokens = iter([token, *self._tokens])
                break
            if count > _MOST_HEADER_TOKENS:
                raise self.bad("it is not a VCD after all", "Export the capture as VCD again.")
            body = _until_end(tokens) if token.startswith("$") else []
            if token == "$scope":
                scopes.append("".join(body[1:]))
            elif token == "$upscope":
                del scopes[-1:]
            elif token == "$var":
                names += [(name, ".".join([*scopes, name])) for name in self._declare(body)]
            elif token == "$timescale":
                scale = re.fullmatch(r"(\d{1,6}(?:\.\d*)?)([munpf]?s)", "".join(body).lower())
                if not scale:
                    raise self.bad(f"the timescale {quoted(' '.join(body))} is not understood")
                self.resolution_s = float(scale[1]) * _UNITS[scale[2]]
            elif body[:2] == ["ledbench", "chips:"]:
                pairs = (word.partition("=") for word in body[2:])
                self.parts = {name: part for name, _, part in pairs if part}
            elif sampled := re.search(r"channels at (.*?Hz)", " ".join(body)):
                self.rate = self.rate or parse_rate(sampled[1])
        else:
            raise self.bad("it is cut short before its values")
        if not names:
            raise self.bad("it has no logic signals")
        uses = Counter(name for name, _ in names)
        self.channels = [name if uses[name] == 1 else full for name, full in names]
        self.headings = {full: channel for channel, (_, full) in enumerate(names)}
        self.resolution_s = self.resolution_s or (1 / self.rate if self.rate else 0.0)
        self.timed = bool(self.resolution_s)

    def _declare(self, body: list[str]) -> list[str]:
        """Declare a variable, and return its channels' names: one for each bit of a vector."""
        if len(body) < 4 or body[0] in ("real", "realtime", "string") or not body[1].isdecimal():
            return []
        width, name = int(body[1][:6]), " ".join(body[3:]).replace(" [", "[")
        if not 0 < width <= MAX_CHANNELS:
            self.notes.append(f"{name} has more than {MAX_CHANNELS} bits, and is not read")
            return []
        names = [name]
        if width > 1:
            ranged = re.fullmatch(r"(.*)\[(\d{1,6}):(\d{1,6})\]", name)
            stem, left, right = ranged.groups() if ranged else (name, width - 1, 0)
            step = 1 if int(left) >= int(right) else -1
            names = [f"{stem}[{int(right) + n * step}]" for n in range(width)]
        bits = self._signals.setdefault(body[2], [_Bit() for _ in names])
        for bit in bits[:width]:
            bit.channels.append(len(self._bits))
            self._bits.append(bit)
        return names[: len(bits)]


def _fraction(digits: str) -> float:
    """A time as Migen writes it, such as `3.0`, and -1 for anything else."""
    is_time = re.fullmatch(r"\d{1,19}\.?\d*(?:[eE]\+?1?\d|[eE]\+0\d)?", digits)
    return float(digits) if is_time else -1


def _until_end(tokens: Iterator[str]) -> list[str]:
    return list(takewhile(lambda token: token != "$end", tokens))
