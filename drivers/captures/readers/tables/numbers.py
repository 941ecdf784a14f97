"""Parsing a table's plain rows quickly, by turning them into one JSON array."""

import struct
from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

_NUMBERS = msgspec.json.Decoder(list[float])


class PlainRows:
    """Reads rows of decimal numbers only, about four times as fast as `numpy.loadtxt`."""

    def __init__(self, delimiter: str, columns: Sequence[int]) -> None:
        self._delimiter, self._columns = delimiter.encode(), columns
        self._not_separators = bytes(set(range(256)) - {*self._delimiter, *b"\n"})
        decimal_comma = b"" if delimiter == "," else b","
        self._to_json = bytes.maketrans(
            b"\n" + self._delimiter + decimal_comma, b",," + b"." * len(decimal_comma)
        )

    def parse(self, chunk: bytes) -> NDArray[np.float64] | None:
        """A row for each line and a column for each one wanted, or None for any other text."""
        first = [cell.strip() for cell in chunk[: chunk.find(b"\n")].split(self._delimiter)]
        filled = [n for n, cell in enumerate(first) if cell]
        separators = chunk.translate(None, self._not_separators)
        rows = len(separators) // len(first)
        alike = separators == (self._delimiter * (len(first) - 1) + b"\n") * rows
        if not (alike and chunk.endswith(b"\n") and {*self._columns} <= {*filled}):
            return None
        text = chunk.translate(self._to_json, b"+\r")  # JSON has no plus sign
        while len(filled) < len(first) and b",," in text:
            text = text.replace(b",,", b",")
        try:
            numbers = _NUMBERS.decode(b"".join((b"[", memoryview(text)[not first[0] : -1], b"]")))
        except msgspec.MsgspecError:
            return None
        if len(numbers) != rows * len(filled):
            return None
        table = np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers)).reshape(rows, -1)
        if filled == [*self._columns]:
            return table
        return table[:, [filled.index(n) for n in self._columns]]
