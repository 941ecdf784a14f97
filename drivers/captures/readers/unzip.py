"""Reading a zip member in pieces. Inflating is much of decoding, and zipfile's zlib is slow."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

try:
    _zlib: Any = import_module("zlib_ng.zlib_ng")
except ImportError:  # it has no wheel for a 32-bit Pi
    _zlib = zlib

DAMAGE = (zipfile.BadZipFile, zlib.error, _zlib.error, struct.error, EOFError, RuntimeError)


def pieces(path: Path, member: zipfile.ZipInfo, size: int) -> Iterator[bytes]:
    """A zip member's bytes, in pieces of at most `size`. A bad file raises one of `DAMAGE`."""
    if member.compress_type != zipfile.ZIP_DEFLATED:
        with zipfile.ZipFile(path) as archive, archive.open(member) as plain:
            yield from iter(lambda: plain.read(size), b"")
        return
    with path.open("rb") as file:
        file.seek(max(0, member.header_offset))
        file.seek(sum(struct.unpack("<26xHH", file.read(30))), 1)  # past the name and extras
        inflater, checksum, length = _zlib.decompressobj(-15), 0, 0
        while not inflater.eof and length <= member.file_size:
            packed = inflater.unconsumed_tail or file.read(1 << 16)
            data: bytes = inflater.decompress(packed, size)
            if not (packed or data):
                raise EOFError
            checksum, length = _zlib.crc32(data, checksum), length + len(data)
            yield data
    if (checksum, length) != (member.CRC, member.file_size):
        raise zipfile.BadZipFile
