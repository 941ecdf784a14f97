"""Captures that are still being made: VCD or raw samples, from a pipe."""

import os
import re
import select
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from ...errors import UsageError
from ..capture import Capture, EdgeBlock
from .formats import VCD_START
from .samples import PackedSamples, counted_times
from .text_file import TextFile
from .vcd import Vcd

_READ_BYTES = 1 << 18
_PIPE_BYTES = 1 << 20  # 40 ms at 24 MHz; Linux gives a pipe only 64 KiB unless asked
_POLL_S = 0.1
_HEAD_BYTES = 4096
_META = re.compile(rb"META samplerate: \d+\n")  # sigrok-cli's, when it converts a file
RAW_CHANNELS = tuple(f"D{bit}" for bit in range(8))


class Pipe:
    """Reads a pipe's bytes as soon as they come, and notes when it was last empty."""

    def __init__(self, descriptor: int) -> None:
        self.stopped = self.interrupted = False
        self.drained_at = time.monotonic()
        self.on_silence: Callable[[float], None] = lambda _seconds: None
        self._descriptor = descriptor
        if sys.platform == "linux":
            import fcntl

            with suppress(OSError):
                fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)

    def chunks(self) -> Iterator[bytes]:
        try:
            while self._wait() and (data := os.read(self._descriptor, _READ_BYTES)):
                yield data
        except KeyboardInterrupt:
            self.interrupted = True  # so that what was read is still summed up

    def _wait(self) -> bool:
        """Wait for bytes, and return false if stopped. Windows cannot wait, and returns at once."""
        began, timeout_s = time.monotonic(), 0.0
        while not self.stopped and sys.platform != "win32":
            asked = time.monotonic()
            ready = select.select([self._descriptor], [], [], timeout_s)[0]
            if timeout_s or not ready:
                # A process that was suspended wakes late, and was not keeping up meanwhile.
                self.drained_at = min(time.monotonic(), asked + timeout_s)
            if ready:
                return True
            self.on_silence(self.drained_at - began)
            timeout_s = _POLL_S
        return not self.stopped


class RawSamples(Capture):
    """A capture of raw samples: a word of `unit` bytes each, whose lowest bits are the channels."""

    live = True

    def __init__(
        self,
        name: str,
        chunks: Iterator[bytes],
        rate: float,
        channels: tuple[str, ...] = RAW_CHANNELS,
        unit: int = 1,
    ) -> None:
        super().__init__(name)
        self.rate, self.channels, self._chunks, self._unit = rate, channels, chunks, unit
        self.headings = {name: bit for bit, name in enumerate(RAW_CHANNELS[: len(channels)])}

    def read(self) -> Iterator[EdgeBlock]:
        packed = PackedSamples({bit: bit for bit in range(len(self.channels))}, self.unwanted)
        rate, done, rest = self.rate or 1.0, 0, b""
        for data in self._chunks:
            if not done and not rest:
                data = self._without_header(data)
            data = rest + data
            count = len(data) // self._unit
            rest = data[count * self._unit :]
            if count:
                words = np.frombuffer(data, f"<u{self._unit}", count)
                packed.add(words, counted_times(done, rate))
                done += count
                yield EdgeBlock(done / rate, 0.0, packed.take())

    def _without_header(self, data: bytes) -> bytes:
        data = data[meta.end() :] if (meta := _META.match(data)) else data
        if data.startswith((b"PK\x03\x04", b"<SALEAE>", b"Time", b"; CSV")) or _is_vcd(data):
            cause = "it is a capture file, not raw samples"
            remedy = "Leave out --rate for a VCD, and give any other file by its name."
            raise self.bad(cause, remedy)
        return data


def open_stream(name: str, pipe: Pipe, rate: float | None) -> Capture:
    """Open a pipe as raw samples if there is a rate, and else as a VCD, waiting for its header."""
    chunks, head = pipe.chunks(), b""
    if rate:
        return RawSamples(name, chunks, rate)
    while not _is_vcd(head) and len(head) < _HEAD_BYTES and (data := next(chunks, None)):
        head += data
    if not head:
        raise UsageError("it is empty", "Check that the program which writes it has started.", name)
    if not _is_vcd(head):
        remedy = "For raw samples give --rate, as in --rate 4MHz. Give any other file by its name."
        raise UsageError("it is not a VCD", remedy, name)
    capture = Vcd(TextFile(name, head, lambda: chain([head], chunks)), None)
    capture.live = True
    return capture


def _is_vcd(head: bytes) -> bool:
    # Its keywords are ASCII in every encoding, but for the NULs of UTF-16 and UTF-32.
    return bool(VCD_START.search(head[:_HEAD_BYTES].replace(b"\0", b"").decode("ascii", "ignore")))
