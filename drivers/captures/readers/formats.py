"""Telling capture formats apart by their content."""

import re
from collections.abc import Callable
from pathlib import Path

from ...errors import UsageError
from ...files.paths import file_error
from ..capture import Capture
from .text_file import HEAD_BYTES, MAX_TEXT_BYTES, TextFile

VCD_START = re.compile(r"(?m)^\s*\$(date|version|comment|timescale|scope|var)\b")
_FTRACE_START = re.compile(r"# tracer: |\d\.\d{6,9}: +\w+: ")
_AS_CSV = "Save the waveform as CSV instead."
_UNKNOWN_FORMAT = "binary, or text in an unknown encoding", "Export it as VCD or CSV, in UTF-8."
# By suffix, for files that are not text.
_CLOSED_FORMATS = {
    ".logicdata": ("a Saleae Logic 1 session", "In Logic choose Export Data, and CSV or VCD."),
    ".kvdat": ("a Kingst session", "In KingstVIS choose Export Data, and CSV."),
    ".psdata": ("a PicoScope session", _AS_CSV),
    ".fst": ("an FST waveform", "Convert it with fst2vcd."),
    ".ghw": ("a GHDL waveform", "Run GHDL with --vcd."),
    ".dat": ("perhaps from trace-cmd", "Save the output of `trace-cmd report`, or export CSV."),
    ".xls": ("a spreadsheet", "Save the sheet as CSV."),
    ".gz": ("compressed", "Unpack it first."),
    **dict.fromkeys(
        (".wfm", ".isf", ".trc", ".h5", ".mat", ".bin"), ("an instrument's own format", _AS_CSV)
    ),
}


def open_capture(
    path: Path,
    rate: float | None = None,
    threshold_v: float | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Capture:
    """Open a capture with its format's reader, imported only now to keep the start quick."""
    name = str(path)
    try:
        if path.is_dir():
            from .saleae_binary import FILE_NAME, SaleaeBinary

            if files := sorted(file for file in path.iterdir() if FILE_NAME.match(file.name)):
                return SaleaeBinary(name, files, rate, threshold_v)
        if path.exists() and not path.is_file():
            remedy = "Name a capture that is saved on disk."
            raise UsageError("it is not an ordinary file", remedy, name)
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        if head.startswith(b"PK"):
            from .sigrok import SigrokSession

            return SigrokSession(path, rate, threshold_v)
        if head.startswith(b"<SALEAE>"):
            from .saleae_binary import SaleaeBinary

            return SaleaeBinary(name, [path], rate, threshold_v)
        text = _open_text(path, head, rate)
    except OSError as error:
        raise file_error(path, error, "read") from None
    if not text.head.strip() and text.is_whole:
        raise UsageError("it is empty", "Save the capture again.", name)
    if text.size > MAX_TEXT_BYTES:
        raise UsageError("it is over the limit of 4 GiB", "Save it as a sigrok session.", name)
    if VCD_START.search(text.head[:4096]):
        from .vcd import Vcd

        return Vcd(text, rate)
    if _FTRACE_START.search(text.head[:20_000]):
        from .ftrace import Ftrace

        return Ftrace(text)
    from .tables.capture import TableCapture
    from .tables.i2c import I2cTable, find_heading

    if heading := find_heading(text.head):
        return I2cTable(text, *heading)
    return TableCapture(text, rate, threshold_v, progress)


def _open_text(path: Path, head: bytes, rate: float | None) -> TextFile:
    """Open a file as text, or refuse it with what its suffix suggests that it is."""
    try:
        return TextFile.of(path, head)
    except UsageError:
        kind, remedy = _CLOSED_FORMATS.get(path.suffix.lower(), _UNKNOWN_FORMAT)
        if rate:
            remedy += " Raw samples go to standard input: decode - --rate RATE < FILE."
        cause = f"it is not a capture that ledbench can read: it is {kind}"
        raise UsageError(cause, remedy, str(path)) from None
