"""sigrok sessions: a zip of raw logic samples, and of float32 volts for each analog channel."""

import re
import zipfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ..capture import MAX_CHANNELS, Capture, EdgeBlock, parse_rate
from .analog import Voltages
from .analog_stream import analog_blocks
from .merge import side_by_side
from .samples import PackedSamples, counted_times
from .unzip import DAMAGE, pieces

MAX_SAMPLE_BYTES = 16 << 30
_CHUNK_SAMPLES = 1 << 18  # small enough for the processor's cache
_BLOCK_CHANGES, _BLOCK_CHUNKS = 1 << 14, 64
Members = list[zipfile.ZipInfo]


class SigrokSession(Capture):
    """A capture that reads a session's samples a chunk at a time."""

    def __init__(self, path: Path, rate: float | None, threshold_v: float | None) -> None:
        super().__init__(str(path))
        self._path, self.threshold_v = path, threshold_v
        members, meta = self._directory()
        size = meta.get("unitsize", "1")
        self._unit = int(size) if size.isdecimal() else 0
        probes, analog = _numbered(meta, "probe"), _numbered(meta, "analog")
        self._bits = [n - 1 for n in probes if 0 < n <= 8 * self._unit]
        if not (self._bits or analog) or max(self._unit * 8, len(analog)) > MAX_CHANNELS:
            raise self.bad(f"it has no channels, or more than {MAX_CHANNELS}")
        self.channels = [*(probes[bit + 1] for bit in self._bits), *analog.values()]
        self.rate = rate or parse_rate(meta.get("samplerate", ""))
        self.timed = self.rate is not None
        logic = meta.get("capturefile", "logic-1")
        self._logic = self._members(members, logic, self._unit) if self._bits else []
        self._analog = [self._members(members, f"analog-1-{n}", 4) for n in analog]
        if sum(map(_size, [self._logic, *self._analog])) > MAX_SAMPLE_BYTES:
            raise self.bad("its samples are over the limit of 16 GiB", "Capture a shorter stretch.")

    def read(self) -> Iterator[EdgeBlock]:
        sources = [self._logic_blocks()] if self._logic else []
        for channel, members in enumerate(self._analog, len(self._bits)):
            chunks = partial(self._volts, members)
            sources.append(analog_blocks(self, channel, chunks, self.rate or 1.0, 0.0))
        return side_by_side(sources)

    def _directory(self) -> tuple[Members, dict[str, str]]:
        members: Members = []
        try:
            with zipfile.ZipFile(self._path) as archive:
                members = archive.infolist()
                with archive.open("metadata") as file:
                    text = file.read(1 << 20).decode("utf-8", "replace")
        except KeyError:
            raise self.bad(*_foreign_zip({member.filename for member in members})) from None
        except (*DAMAGE, ValueError):
            raise self.bad("the session is cut short or damaged") from None
        return members, dict(re.findall(r"(?m)^[ \t]*([^=\n]+?)[ \t]*=[ \t]*(.*?)\s*$", text))

    def _members(self, members: Members, stem: str, unit: int) -> Members:
        pattern = re.compile(re.escape(stem) + r"(?:-(\d+))?")
        numbered = {int(m[1] or 1): i for i in members if (m := pattern.fullmatch(i.filename))}
        chosen = [numbered[number] for number in sorted(numbered)]
        if not _size(chosen):
            raise self.bad("it has no samples")
        holed = max(numbered) - min(numbered) >= len(numbered) or min(numbered) > 1
        if holed or _size(chosen) % unit:
            raise self.bad("some of its samples are missing")
        return chosen

    def _logic_blocks(self) -> Iterator[EdgeBlock]:
        width = 1 << (self._unit - 1).bit_length()
        packed = PackedSamples(dict(enumerate(self._bits)), self.unwanted)
        rate, done, total = self.rate or 1.0, 0, _size(self._logic) // self._unit
        for count, data in enumerate(self._chunks(self._logic, self._unit), 1):
            raw = np.frombuffer(data, np.uint8)
            if width != self._unit:
                raw = np.pad(raw.reshape(-1, self._unit), ((0, 0), (0, width - self._unit))).ravel()
            packed.add(words := raw.view(f"<u{width}"), counted_times(done, rate))
            done += len(words)
            if packed.changes >= _BLOCK_CHANGES or count % _BLOCK_CHUNKS == 0 or done == total:
                yield EdgeBlock(done / rate, done / total, packed.take())
        if done != total:
            raise self.bad("the session is cut short or damaged")

    def _volts(self, members: Members) -> Iterator[Voltages]:
        return (np.frombuffer(data, np.float32) for data in self._chunks(members, 4))

    def _chunks(self, members: Members, unit: int) -> Iterator[bytes]:
        """The members' bytes in chunks of whole samples, even where a member ends within one."""
        rest = b""
        try:
            for member in members:
                for piece in pieces(self._path, member, _CHUNK_SAMPLES * unit):
                    data = rest + piece
                    whole = len(data) - len(data) % unit
                    data, rest = data[:whole], data[whole:]
                    if data:
                        yield data
        except DAMAGE:
            raise self.bad("the session is cut short or damaged") from None


def _numbered(meta: dict[str, str], key: str) -> dict[int, str]:
    found = (k for k in meta if re.fullmatch(rf"{key}\d{{1,3}}", k, re.ASCII))
    return dict(sorted((int(k.removeprefix(key)), meta[k]) for k in found))


def _size(members: Members) -> int:
    return sum(member.file_size for member in members)


def _foreign_zip(names: set[str]) -> tuple[str, str]:
    if "meta.json" in names:
        remedy = "In Logic 2 choose File, Export Raw Data, and save it as CSV or binary."
        return "it is a Saleae session, whose format is not published", remedy
    if "header" in names:
        return "it is a DSView session", "In DSView choose File, Export, and save it as CSV or VCD."
    if "[Content_Types].xml" in names or "mimetype" in names:
        return "it is a spreadsheet or a document", "Save the sheet as CSV."
    return "this zip is not a sigrok session", "Unpack it, or export VCD or CSV instead."
