"""`ledbench decode`."""

import gc
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ...drivers.captures.capture import Capture, parse_rate
from ...drivers.captures.channels import Declarations, Wiring, find_wiring
from ...drivers.captures.decode import decode
from ...drivers.captures.readers.formats import open_capture
from ...drivers.captures.repeats import count_repeats
from ...drivers.events import Event, I2c, Problem, Write, is_warning
from ...drivers.records.recognise import is_record
from ...drivers.units import counted
from ...profiles.benchfile import load_bench
from ...profiles.errors import UsageError, quoted
from .output import Printer, Progress


@dataclass(frozen=True)
class CaptureOptions:
    chips: Sequence[str] = ()
    bench: str | None = None
    i2c: str | None = None
    flen: str | None = None
    en: str | None = None
    invert: Sequence[str] = ()
    ignore: Sequence[str] = ()
    rate: str | None = None
    threshold_v: float | None = None

    def sample_rate(self) -> float | None:
        rate = parse_rate(self.rate) if self.rate else None
        if self.rate and not rate:
            raise UsageError(f"{quoted(self.rate)} is not a sample rate", "Write --rate 4MHz.")
        return rate

    def declarations(self) -> Declarations:
        bench = None if self.bench is None else load_bench(self.bench)
        pins = self.i2c, self.flen, self.en
        return Declarations(self.chips, *pins, self.invert, self.ignore, bench)


@dataclass
class _Totals:
    writes: int = 0
    uncertain: int = 0
    problems: int = 0
    warnings: int = 0

    def add(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Write:
                self.writes += 1
                self.uncertain += bool(event.uncertain)
            elif type(event) is not I2c:
                self.problems += isinstance(event, Problem)
                self.warnings += is_warning(event)

    def __str__(self) -> str:
        writes = counted(self.writes, "write") + f" ({self.uncertain} uncertain)" * bool(
            self.uncertain
        )
        warnings = f", {counted(self.warnings, 'warning')}" * bool(self.warnings)
        return f"{writes}, {counted(self.problems, 'problem')}{warnings}"


def open_wired(path: Path, options: CaptureOptions, progress: Progress) -> tuple[Capture, Wiring]:
    rate, declarations = options.sample_rate(), options.declarations()
    if options.threshold_v is not None and not 0 < options.threshold_v <= 50:
        raise UsageError("the threshold is out of range", "Give volts, as in --threshold 0.9.")
    if is_record(path):
        raise UsageError("it is a record, not a capture", "Use `replay` or `export`.", str(path))
    capture = open_capture(path, rate, options.threshold_v, progress)
    return capture, find_wiring(capture, declarations)


def is_shown(event: Event) -> bool:
    """Not a transfer that the write or read after it says better."""
    return not (type(event) is I2c and event.chip is not None and event.data)


def print_capture(
    path: Path, options: CaptureOptions, printer: Printer, *, as_json: bool, strict: bool
) -> int:
    totals, shares_terminal = _Totals(), sys.stdout.isatty()
    with Progress("decoding") as progress:
        capture, wiring = open_wired(path, options, progress)
        gc.freeze()  # what was imported is never garbage, so no collection need look at it
        gc.set_threshold(50_000)  # nor at a block's events, which are soon freed
        for events in count_repeats(decode(capture, wiring, progress)):
            totals.add(events)
            if events and shares_terminal:
                progress.clear()
            printer.events(events if as_json else filter(is_shown, events))
    doubts = strict and bool(totals.uncertain or totals.warnings)
    if not as_json:
        printer.text(f"{totals}{': that fails --strict' * (doubts and not totals.problems)}")
    return 1 if totals.problems or doubts else 0
