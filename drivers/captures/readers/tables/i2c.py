"""The tables of Saleae's own I2C analyser, from Logic 1 and Logic 2."""

import re
from collections.abc import Iterator
from itertools import islice

from ....errors import quoted
from ....text.units import counted
from ....wire.i2c import UNSEEN, Transfer
from ...capture import Capture, EdgeBlock
from ..text_file import TextFile
from .cells import cells
from .headings import to_float

# Logic 1 has a row for each data byte, and Logic 2 one for each start, address, byte and stop.
_BYTE_ROWS = ("time[s]", "packetid", "address", "data", "read/write", "ack/nak")
_FRAME_ROWS = ("type", "start_time", "address", "read", "ack")
_BLOCK = 4096  # transfers
_EXAMINED = 100_000  # transfers that may show whether addresses have 7 or 8 bits
_BYTE_S = 90e-6  # Logic 1 gives no lengths
I2cRow = dict[str, str]


def find_heading(head: str) -> tuple[str, list[str]] | None:
    """The delimiter and the column names of an I2C analyser's table, or None for other text."""
    for line in head.split("\n", 20)[:20]:
        for delimiter in ",;\t":
            names = ["".join(cell.lower().split()) for cell in cells(line[:1000], delimiter)]
            if {*_BYTE_ROWS} <= {*names} or {*_FRAME_ROWS} <= {*names}:
                return delimiter, names
    return None


class I2cTable(Capture):
    """A capture that holds I2C transfers which an analyser has decoded already."""

    has_transfers = True

    def __init__(self, text: TextFile, delimiter: str, names: list[str]) -> None:
        super().__init__(text.name)
        self._text, self._delimiter, self._names = text, delimiter, names
        self._shift = self._skipped = 0
        self._damaged: tuple[int, str] | None = None  # a bad row: an error unless it is the last

    def choose_bus(self, name: str | None, addresses: set[int]) -> None:
        """Choose the bus, and work out whether addresses include the read bit, as Logic allows."""
        super().choose_bus(name, addresses)
        seen = {(t.address, t.read) for t in islice(self._transfers(), _EXAMINED)}
        if any(address > 0x7F for address, _ in seen):
            self._shift = 1
        elif all(address & 1 == read for address, read in seen):
            pairs = any((address ^ 1, not read) in seen for address, read in seen)
            ours = [any(a >> shift in addresses for a, _ in seen) for shift in (0, 1)]
            self._shift = int(pairs or (ours[1] and not ours[0]))
            if any(ours) and not pairs:
                self.notes.append(
                    f"its addresses are taken as {7 + self._shift} bits long, which the table "
                    "does not say; export the lines themselves to be sure"
                )

    def read(self) -> Iterator[EdgeBlock]:
        transfers, first = self._transfers(), True
        while batch := list(islice(transfers, _BLOCK)):
            for transfer in batch:
                transfer.address = transfer.address >> self._shift & 0x7F
            self.start, first = batch[0].start if first else self.start, False
            yield EdgeBlock(batch[-1].end, self._text.progress, transfers=batch)
        if self._skipped:
            rows = counted(self._skipped, "row")
            self.warnings.append(f"the I2C analyser has {rows} in no transfer, left out")
        if self._damaged:
            self.pass_over_last(self._damaged[1])

    def _transfers(self) -> Iterator[Transfer]:
        builder = _ByteRows() if "packetid" in self._names else _FrameRows()
        headed, self._damaged = False, None
        for number, line in self._text.lines():
            row = cells(line, self._delimiter)
            if not headed:
                headed = find_heading(line) is not None
            elif any(row):
                if self._damaged:
                    at, text = self._damaged
                    cause = f"the row {quoted(text.strip())} is cut short or not understood"
                    remedy = "Export the table again, with its numbers in hexadecimal."
                    raise self.bad(cause, remedy, at)
                try:
                    finished = builder.take(dict(zip(self._names, row, strict=False)))
                except (KeyError, ValueError):
                    self._damaged = number, line
                    continue
                if finished:
                    yield finished
        if builder.open:
            yield builder.open
        self._skipped = builder.skipped


class _ByteRows:
    """Builds transfers from Logic 1's rows, each of which is one byte."""

    def __init__(self) -> None:
        self.open: Transfer | None = None
        self.skipped = 0
        self._packet = ""

    def take(self, row: I2cRow) -> Transfer | None:
        t, address, packet = _seconds(row["time[s]"]), _octet(row["address"]), row["packetid"]
        read = ("write", "read").index(row["read/write"].lower()) == 1
        ack = _is_true(row["ack/nak"])
        before, transfer = None, self.open
        same = transfer and (transfer.address, transfer.read) == (address, read)
        if not (transfer and same and packet == self._packet and transfer.data and row["data"]):
            before, self._packet = transfer, packet
            transfer = self.open = Transfer(address, read, ack or bool(row["data"]), start=t)
            if before and read and not before.read:
                before.ending = UNSEEN  # the table does not tell a stop from a repeated start
        if row["data"]:
            transfer.data.append(_octet(row["data"]))
            transfer.acks.append(ack)
        transfer.end = t + _BYTE_S
        return before


class _FrameRows:
    """Builds transfers from Logic 2's rows: starts, addresses, data and stops."""

    def __init__(self) -> None:
        self.open: Transfer | None = None
        self.skipped = 0
        self._start: tuple[float, str] | None = None
        self._analyser: str | None = None

    def take(self, row: I2cRow) -> Transfer | None:
        kind, t, before = row["type"].lower(), _seconds(row["start_time"]), self.open
        if kind in ("start", "stop", "address"):
            self._analyser = row.get("name")
        elif row.get("name") != self._analyser and "i2c" not in row.get("name", "").lower():
            return None  # another analyser's; a UART's rows are also called data
        elif kind != "data" or not before:
            self.skipped += 1
            return None
        end = t + _seconds(row.get("duration") or "0")
        if kind == "data" and before:
            before.data.append(_octet(row["data"]))
            before.acks.append(_is_true(row["ack"]))
            before.end = end
            return None
        self.open = None
        if kind == "address":
            start, began = self._start or (t, "S")
            address, read, ack = _octet(row["address"]), _is_true(row["read"]), _is_true(row["ack"])
            self.open = Transfer(
                address, read, ack, start=start, end=end, began=began, ending=UNSEEN
            )
        elif before:
            before.end, before.ending = t, "P" if kind == "stop" else "Sr"
        self._start = (t, "Sr" if before else "S") if kind == "start" else None
        return before


def _seconds(cell: str) -> float:
    if not abs(seconds := to_float(cell)) < 1e10:
        raise ValueError(cell)
    return seconds


def _is_true(cell: str) -> bool:
    """Read a cell as true or false, which a spreadsheet writes in its own language."""
    yes, no = "true|ack|1|wahr|vrai|verdadero|vero", "false|nak|nack|0|falsch|faux|falso|missing.*|"
    if not re.fullmatch(f"{yes}|{no}", cell.lower()):
        raise ValueError(cell)
    return bool(re.fullmatch(yes, cell.lower()))


def _octet(cell: str) -> int:
    """Read a byte written as `0x20`, `32`, `0b0010 0000` or `' ' (0x20)`."""
    if hexadecimal := re.search(r"0[xX]([0-9a-fA-F]{1,2})\)?$", cell):
        return int(hexadecimal[1], 16)
    number = int(cell.replace(" ", "").strip("'"), 2 if cell.startswith("0b") else 10)
    if not 0 <= number <= 0xFF:
        raise ValueError(cell)
    return number
