"""A compressed record as gzip members, each with data of our own in its header's extra field.

`zcat` reads members that follow one another as one file, and passes over that field.
"""

import struct
import threading
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAGIC = b"\x1f\x8b"
MOST_EXTRA_BYTES = 65_000
# Deflate, an extra field, no time, the best compression and no named system. It marks our members.
_HEADER = MAGIC + b"\x08\x04\0\0\0\0\x02\xff"
_LENGTHS = struct.Struct("<H2sH")  # of the extra field, and the name and length of its one part
_SEEKING = threading.Lock()  # so that threads may share a file
_OURS = b"LB"
_READ_BYTES = 1 << 15
_MOST_HELD = 1 << 22  # more than a member of ours has, so that one is checked before it is used


class Text(NamedTuple):
    """Some of a record's text, or with `is_lost` a place where some cannot be read."""

    data: bytes
    offset: int = 0  # of its member
    is_checked: bool = False  # it is a whole member of ours, whose checksum is right
    is_lost: bool = False


class MemberWriter:
    """Makes the bytes of one member. All that was flushed can be read before it is finished."""

    def __init__(self, extra: bytes, level: int) -> None:
        self._unsent = _HEADER + _LENGTHS.pack(len(extra) + 4, _OURS, len(extra)) + extra
        self._deflate = zlib.compressobj(level, wbits=-zlib.MAX_WBITS)
        self._crc = self.size = 0

    def add(self, data: bytes) -> bytes:
        self._crc, self.size = zlib.crc32(data, self._crc), self.size + len(data)
        header, self._unsent = self._unsent, b""
        return header + self._deflate.compress(data)

    def flush(self) -> bytes:
        return self._deflate.flush(zlib.Z_PARTIAL_FLUSH)  # which costs ten bits, and not five bytes

    def finish(self) -> bytes:
        return self._unsent + self._deflate.flush() + struct.pack("<II", self._crc, self.size)


def find_member(file: BinaryIO, offset: int) -> tuple[int, bytes] | None:
    """The offset and the extra data of the first member of ours from this offset on."""
    while True:
        if (place := (data := _read(file, offset, _READ_BYTES)).find(_HEADER)) < 0:
            if len(data) < _READ_BYTES:
                return None
            offset += len(data) - len(_HEADER)
            continue
        lengths = _read(file, after := offset + place + len(_HEADER), _LENGTHS.size)
        _, name, length = _LENGTHS.unpack(lengths.ljust(_LENGTHS.size))
        if name == _OURS:
            return offset + place, _read(file, after + _LENGTHS.size, length)
        offset += place + 1


def inflate(file: BinaryIO, offset: int = 0) -> Iterator[Text]:
    """The text of any gzip file from the member at this offset. After damage it goes on if it can.

    A last member that was never finished is no damage, nor are the zeros that a power cut leaves.
    """
    while True:
        held, end = list[bytes](), offset
        try:
            for data, following in _inflate_member(file, offset):
                end = following
                held.append(data)
                if sum(map(len, held)) > _MOST_HELD:
                    yield Text(b"".join(held), offset)
                    held.clear()
        except zlib.error:
            if found := find_member(file, offset + 1):
                yield Text(b"", offset, is_lost=True)
                offset = found[0]
                continue
            yield _before_zeros(file, offset)
            return
        is_whole = end > offset
        yield Text(
            b"".join(held), offset, is_whole and _read(file, offset, len(_HEADER)) == _HEADER
        )
        if not is_whole:
            return
        offset = end


def _read(file: BinaryIO, offset: int, count: int) -> bytes:
    with _SEEKING:
        file.seek(offset)
        return file.read(count)


def _inflate_member(file: BinaryIO, offset: int) -> Iterator[tuple[bytes, int]]:
    """Pieces of a member's text, each with its own offset, or once it has ended the next one's."""
    inflater, place = zlib.decompressobj(16 + zlib.MAX_WBITS), offset
    while not inflater.eof:
        if not (data := _read(file, place, _READ_BYTES)):
            return
        text, place = inflater.decompress(data), place + len(data)
        yield text, place - len(inflater.unused_data) if inflater.eof else offset


def _before_zeros(file: BinaryIO, offset: int) -> Text:
    """The text of a last member that cannot be read, if only zeros at its end are the cause."""
    data = _read(file, offset, _MOST_HELD)
    if data.endswith(b"\0" * 8):  # which no member's checksum and length do
        try:
            return Text(
                zlib.decompressobj(16 + zlib.MAX_WBITS).decompress(data.rstrip(b"\0")), offset
            )
        except zlib.error:
            pass
    return Text(b"", offset, is_lost=True)
