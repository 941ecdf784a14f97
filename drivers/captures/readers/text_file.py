"""A text capture in chunks of whole lines, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import UsageError
from ...files.paths import file_error
from ...files.reading import detect_encoding, whole_characters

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
        # Chinese is told by GB18030's common subset, since the whole also holds cp1252's `µs`.
        found = detect_encoding(whole_characters(head), name, "gb2312")
        self._encoding = "gb18030" if found == "gb2312" else found
        self._wide = found in ("utf_16", "utf_32")  # its chunks are given in UTF-8
        text = head.decode(self._encoding, "replace")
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
        """A chunk as text. A bad byte becomes U+FFFD, which no reader takes for a number."""
        return chunk.decode("utf_8" if self._wide else self._encoding, "replace")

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
