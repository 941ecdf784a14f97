"""A record as a script, C, VCD or CSV."""

import csv
import os
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import TextIO

from ...profiles.text import file_error
from .. import events
from ..captures.vcd_out import VcdWriter
from ..control.port import SHUTDOWN_S, WAKE_S
from ..describe import describe
from .export_c import write_c
from .record import read_record
from .recording import Recording

Warn = Callable[[str], None]


def write_script(recording: Recording, out: TextIO, _warn: Warn) -> None:
    """Raw writes, except for the flash output: only `flash` and `spot` can raise FLEN."""
    chips = recording.summary.chips.values()
    out.write("# The writes and waits of a ledbench record. Run it on a bench with these chips:\n")
    out.writelines(
        f"#   {' '.join(chip.chip.split())}: {describe(chip).meaning}\n" for chip in chips
    )
    busy_until: float | None = None
    for event in recording.events:
        if command := _command(event):
            gap_ms = 0 if busy_until is None else round((event.t - busy_until) * 1000, 3)
            if gap_ms > 0:
                out.write(f"wait {gap_ms:.3f}".rstrip("0").rstrip(".") + "ms\n")
            out.write(f"{command}\n")
            busy_until = event.t
        if busy_until is not None and (command or _follows_at_once(event, busy_until)):
            busy_until = max(busy_until, event.t + _seconds_taken(event))
    last = recording.summary.last_t
    if busy_until is not None and last - busy_until > 0.001:
        out.write(f"wait {(last - busy_until) * 1000:.0f}ms\n")


def _command(event: events.Event) -> str:
    match event:
        case events.Write(for_flash=False):
            command = f"{event.chip} write 0x{event.register:02X} 0x{event.value:02X}"
            return f"{command}{' force' * event.forced}  # {describe(event).meaning}"
        case events.Flash(ms=None):
            level = f"{event.ma:g}mA{' continuous' * event.continuous}" if event.ma else "off"
            return f"{event.chip} spot {level}"
        case events.Flash():
            return f"{event.chip} flash {event.ma:g}mA {event.ms:g}ms"
        case events.Pin(pin="spif" | "en", opening=False):
            return f"{event.chip} {'reset' if event.high else 'shutdown'}"
        case _:
            return ""


def _follows_at_once(event: events.Event, busy_until: float) -> bool:
    """Whether this transfer is part of the command before it, such as its read-back."""
    return isinstance(event, events.Write | events.Read) and event.t - busy_until < 0.0005


def _seconds_taken(event: events.Event) -> float:
    if isinstance(event, events.Pin):
        return WAKE_S if event.high else SHUTDOWN_S
    return getattr(event, "took", 0.0)


def write_vcd(recording: Recording, out: TextIO, _warn: Warn) -> None:
    writer = VcdWriter(out, recording.config)
    for event in recording.events:
        writer(event)
    writer.close()


def write_csv(recording: Recording, out: TextIO, _warn: Warn) -> None:
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(["t", "event", "chip", "register", "value", "meaning"])
    for event in recording.events:
        numbers = (getattr(event, name, None) for name in ("register", "value"))
        chip, meaning = events.chip_of(event) or "", describe(event).meaning
        writer.writerow([f"{event.t:.6f}", event.kind, _as_text(chip), *numbers, _as_text(meaning)])


def _as_text(cell: str) -> str:
    """A spreadsheet runs a cell that begins like a formula, and may split a row at semicolons."""
    cell = re.sub(r"""([;\t]\s*"?)(?=[=+\-@])""", r"\1'", cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


EXPORTS: dict[str, tuple[str, Callable[[Recording, TextIO, Warn], None]]] = {
    "script": (".txt", write_script),
    "c": (".c", write_c),
    "vcd": (".vcd", write_vcd),
    "csv": (".csv", write_csv),
}


def export_beside(record: Path, kind: str, folder: Path, warn: Warn) -> Path:
    """A running bench's record, which has no ending yet, into a new file named after it."""
    recording, (suffix, write) = replace(read_record(record), warning=""), EXPORTS[kind]
    names = chain([record.stem], (f"{record.stem}-{n}" for n in count(2)))
    path = next(p for name in names if not os.path.lexists(p := folder / f"{name}{suffix}"))
    try:
        with path.open("x", encoding="utf-8", newline="") as out:
            write(recording, out, warn)
    except OSError as error:
        raise file_error(path, error, "write") from None
    return path
