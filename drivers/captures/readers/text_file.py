"""A text capture in chunks of whole lines, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from ...errors import UsageError
from ...files.paths import file_error
from ...files.reading import LENIENT, encoding_of

MAX_TEXT_BYTES = 4 << 30
HEAD_BYTES = 1 << 20
_CHUNK_BYTES = 1 << 20
_LONGEST_WORD = 1 << 16


class TextFile:
    """A text capture, read through a `source` that gives its bytes afresh at each call."""

    def __init__(
        self, name: str, head: bytes, source: Callable[[], Iterator[bytes]], size: int = 0
    ) -> None:
        self.name, self.size = name, size
        self.progress = 0.0
        self._source = source
        self._encoding = encoding_of(head)
        self._wide = self._encoding.startswith(("utf-16", "utf-32"))
        self._narrow = "utf-8" if self._wide else _narrow_encoding(head)
        text = head.decode(self._encoding, "replace") if self._wide else self.decode(head)
        self._only_returns = "\r" in text and "\n" not in text
        self.head = re.sub("\r\n?", "\n", text).lstrip("\ufeff")
        self.is_whole = len(head) == size

    @classmethod
    def of(cls, path: Path, head: bytes) -> "TextFile":
        def source() -> Iterator[bytes]:
            try:
                with path.open("rb") as file:
                    yield from iter(lambda: file.read(_CHUNK_BYTES), b"")
            except OSError as error:
                raise file_error(path, error, "read") from None

        return cls(str(path), head, source, path.stat().st_size)

    def decode(self, chunk: bytes) -> str:
        return chunk.decode(self._narrow, LENIENT)

    def chunks(self, ends: tuple[bytes, ...] = (b"\n",)) -> Iterator[bytes]:
        """Chunks that each stop after one of `ends`, with digits and separators in plain ASCII."""
        decoder = codecs.getincrementaldecoder(self._encoding)("replace")
        rest, done = b"", 0
        for data in self._source():
            first, done = not done, done + len(data)
            self.progress = done / self.size if self.size else 0.0
            if self._wide:
                data = decoder.decode(data).encode()
            if first:
                data = data.removeprefix(codecs.BOM_UTF8)
            if self._only_returns:
                data = data.replace(b"\r", b"\n")
            if cut := max(data.rfind(end) for end in ends) + 1:
                yield b"".join((rest, memoryview(data)[:cut]))
                rest = b""
            if len(rest := rest + data[cut:]) > _LONGEST_WORD:
                cause = f"it has a line of more than {_LONGEST_WORD} characters"
                raise UsageError(cause, "Check that it is a capture in text.", self.name)
        if rest := rest.rstrip(b"\x1a"):
            yield rest

    def lines(self, words: tuple[bytes, ...] = (b"",)) -> Iterator[tuple[int, str]]:
        """The lines with their numbers. A chunk that has none of the `words` is passed over."""
        number = 1
        for chunk in self.chunks():
            if any(word in chunk for word in words):
                yield from enumerate(self.decode(chunk).removesuffix("\n").split("\n"), number)
            number += chunk.count(b"\n")


def _narrow_encoding(head: bytes) -> str:
    """Choose UTF-8, or Chinese Windows' GB18030, whose common characters are two high bytes."""
    head = head[: head.rfind(b"\n") + 1] or head
    for strict, encoding in (("utf-8", "utf-8"), ("gb2312", "gb18030")):
        with suppress(UnicodeDecodeError):
            head.decode(strict)
            return encoding
    return "utf-8"
