"""Saleae Logic 2's binary export: a file for each channel, alone or together in a folder."""

import re
import struct
from collections.abc import Callable, Iterator
from functools import partial
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...files.paths import file_error
from ...wire.edges import Edges
from ..capture import MAX_CHANNELS, Capture, EdgeBlock
from .analog_stream import analog_blocks
from .merge import side_by_side
from .tables.time_steps import common_step

MAGIC = b"<SALEAE>"
FILE_NAME = re.compile(r"(digital|analog)_(\d{1,3})\.bin$")
_CHUNK = 1 << 18  # numbers
_DIGITAL, _ANALOG = 0, 1


class _Chunk(NamedTuple):
    """Part of a digital channel. There is a gap between one and the next."""

    high: bool
    begin: float
    end: float
    offset: int
    changes: int


class SaleaeBinary(Capture):
    """Reads Saleae's binary files as one capture, merging the channels in order of time."""

    def __init__(
        self, name: str, paths: list[Path], rate: float | None, threshold_v: float | None
    ) -> None:
        super().__init__(name)
        self.threshold_v = threshold_v
        self._sources: list[Callable[[], Iterator[EdgeBlock]]] = []
        self._starts: list[float] = []
        self._rates: list[float] = []
        self._steps: list[float] = []
        if len(paths) > MAX_CHANNELS:
            raise self.bad(f"it has more than {MAX_CHANNELS} channels")
        names: list[str] = []
        for channel, path in enumerate(paths):
            kind = self._open(channel, path)
            number = found[2] if (found := FILE_NAME.search(path.name)) else "0"
            names.append(f"{'Analog' if kind == _ANALOG and paths[1:] else 'Channel'} {number}")
            self.headings |= {path.stem: channel, f"{'A' if kind else 'D'}{number}": channel}
        self.channels, self.start = names, min(self._starts)
        self.rate = rate or min(self._rates, default=None)
        self.resolution_s = min(self._steps, default=1e-9)
        self.step_is_guessed = not self.rate

    def read(self) -> Iterator[EdgeBlock]:
        return side_by_side([source() for source in self._sources])

    def _open(self, channel: int, path: Path) -> int:
        """Reads a file's header, and returns whether it is digital or analog."""
        magic, version, kind = self._unpack(path, 0, "<8sii")
        if magic != MAGIC or kind not in (_DIGITAL, _ANALOG) or not 0 <= version <= 1 - kind:
            cause = f"{path.name} is not a Saleae export of a version that ledbench knows"
            raise self.bad(cause, "In Logic 2 choose File, Export Raw Data, and save it as CSV.")
        if kind == _ANALOG:
            begin, rate, downsample, count = self._unpack(path, 16, "<dQQQ")
            self._check(path, 48 + 4 * count, begin, sound=rate > 0 < downsample and count > 0)
            chunks = partial(self._numbers, path, "<f4", 48, count)
            self._rates.append(rate := rate / downsample)
            self._sources.append(partial(analog_blocks, self, channel, chunks, rate, begin))
            self._starts.append(begin)
            return kind
        stretches = list(self._stretches(path, version))
        if not stretches:
            raise self.bad("it has no samples")
        first = stretches[0]
        for times in self._numbers(path, "<f8", first.offset, min(first.changes, _CHUNK)):
            if len(times) > 3 and np.isfinite(times).all():
                self._steps.append(common_step(times))
        self._sources.append(partial(self._digital_blocks, channel, path, stretches))
        self._starts.append(first.begin)
        return kind

    def _stretches(self, path: Path, version: int) -> Iterator[_Chunk]:
        (count,), offset = (self._unpack(path, 16, "<Q"), 24) if version else ((1,), 16)
        form = "<IdddQ" if version else "<IddQ"
        for _ in range(count):
            high, *rate, begin, end, changes = self._unpack(path, offset, form)
            offset += struct.calcsize(form)
            self._check(path, offset + 8 * changes, begin + end, sound=begin <= end)
            self._rates += [each for each in rate if 0 < each < 1e13]
            yield _Chunk(bool(high), begin, end, offset, changes)
            offset += 8 * changes

    def _digital_blocks(
        self, channel: int, path: Path, stretches: list[_Chunk]
    ) -> Iterator[EdgeBlock]:
        high, latest, size = stretches[0].high, stretches[0].begin, path.stat().st_size
        for stretch in stretches:
            begin, done = np.array([stretch.begin]), stretch.offset
            edges = Edges(high, begin[: high != stretch.high])
            block = EdgeBlock(max(latest, stretch.begin), done / size, {channel: edges})
            block.gaps = {} if stretch is stretches[0] else {channel: begin}
            yield block
            high = stretch.high
            for times in self._numbers(path, "<f8", stretch.offset, stretch.changes):
                if not (times[0] >= latest and (np.diff(times) >= 0).all() and times[-1] < 1e10):
                    raise self.bad("its times are damaged or run backwards")
                edges, latest, done = Edges(high, times), float(times[-1]), done + times.nbytes
                yield EdgeBlock(latest, done / size, {channel: edges})
                high = edges.ends_high
            latest = max(latest, stretch.end)
            yield EdgeBlock(latest, done / size)

    def _check(self, path: Path, needed: int, time: float, *, sound: bool) -> None:
        if not (sound and isfinite(time) and abs(time) < 1e10) or path.stat().st_size < needed:
            raise self.bad(f"{path.name} is cut short or damaged")

    def _unpack(self, path: Path, offset: int, form: str) -> tuple[Any, ...]:
        with path.open("rb") as file:
            file.seek(offset)
            data = file.read(struct.calcsize(form))
        if len(data) < struct.calcsize(form):
            raise self.bad(f"{path.name} is cut short or damaged")
        return struct.unpack(form, data)

    def _numbers(self, path: Path, kind: str, offset: int, count: int) -> Iterator[NDArray[Any]]:
        size = np.dtype(kind).itemsize
        for done in range(0, count, _CHUNK):
            wanted = min(_CHUNK, count - done)
            try:
                yield np.fromfile(path, kind, wanted, offset=offset + done * size)
            except OSError as error:
                raise file_error(path, error, "read") from None
