"""sigrok sessions: a zip of raw samples."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .capture import MAX_CHANNELS, Block, Capture, changed, parse_rate
from .unzip import DAMAGE, pieces

MAX_SAMPLE_BYTES = 16 << 30
_CHUNK_SAMPLES = 1 << 20  # every one of them may be an edge


class SigrokSession(Capture):
    def __init__(self, path: Path, rate: float | None) -> None:
        super().__init__(path)
        try:
            with zipfile.ZipFile(path) as archive:
                members = archive.infolist()
                with archive.open("metadata") as file:
                    text = file.read(1 << 20).decode("utf-8", "replace")
        except KeyError:
            raise self.bad(
                "this zip is not a sigrok session", "Export VCD or CSV instead."
            ) from None
        except (*DAMAGE, ValueError):
            raise self.bad("the session is cut short or damaged") from None
        meta = dict(re.findall(r"(?m)^[ \t]*([^=\n]+?)[ \t]*=[ \t]*(.*?)\s*$", text))
        size = meta.get("unitsize", "1")
        self._unit = int(size) if size.isdecimal() else 0
        probes = {int(k[5:]) - 1: v for k, v in meta.items() if re.fullmatch(r"probe\d{1,3}", k)}
        self._bits = sorted(bit for bit in probes if 0 <= bit < 8 * self._unit)
        if not self._bits or self._unit * 8 > MAX_CHANNELS:
            raise self.bad(f"it has no logic channels, or more than {MAX_CHANNELS}")
        self.channels = [probes[bit] for bit in self._bits]
        self.rate = rate or parse_rate(meta.get("samplerate", ""))
        self.timed = self.rate is not None
        pattern = re.compile(re.escape(meta.get("capturefile", "logic-1")) + r"(?:-(\d+))?")
        numbered = {int(m[1] or 1): i for i in members if (m := pattern.fullmatch(i.filename))}
        self._members = [numbered[number] for number in sorted(numbered)]
        self._size = sum(member.file_size for member in self._members)
        if not self._size:
            raise self.bad("it has no samples")
        if (
            max(numbered) - min(numbered) >= len(numbered)
            or min(numbered) > 1
            or self._size % self._unit
        ):
            raise self.bad("some of its samples are missing")
        if self._size > MAX_SAMPLE_BYTES:
            raise self.bad("its samples are over the limit of 16 GiB", "Capture a shorter stretch.")

    def blocks(self, wanted: Sequence[int]) -> Iterator[Block]:
        bits = [self._bits[channel] for channel in wanted]
        width = 1 << (self._unit - 1).bit_length()
        kind = np.dtype(f"<u{width}")
        mask = kind.type(sum(1 << bit for bit in set(bits)))
        rate, done, last = self.rate or 1.0, 0, None
        for data in self._chunks():
            raw = np.frombuffer(data, np.uint8)
            if width != self._unit:
                raw = np.pad(raw.reshape(-1, self._unit), ((0, 0), (0, width - self._unit))).ravel()
            samples = raw.view(kind) & mask
            at = changed(samples, last)
            words = samples[at].astype(np.uint64)
            levels = np.zeros(len(at), np.uint64)
            for place, bit in enumerate(bits):
                levels |= (words >> np.uint64(bit) & np.uint64(1)) << np.uint64(place)
            times = (at + done) / rate
            last, done = int(samples[-1]), done + len(samples)
            yield Block(times, levels, done / rate, done * self._unit / self._size)

    def _chunks(self) -> Iterator[bytes]:
        """Whole samples, even where a member ends in the middle of one."""
        rest = b""
        try:
            for member in self._members:
                for piece in pieces(self.path, member, _CHUNK_SAMPLES * self._unit):
                    data = rest + piece
                    whole = len(data) - len(data) % self._unit
                    data, rest = data[:whole], data[whole:]
                    if data:
                        yield data
        except DAMAGE:
            raise self.bad("the session is cut short or damaged") from None
