"""`ledbench decode`, and the opening of a capture that every subcommand shares."""

import gc
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...drivers.account.verdict import UNCERTAIN, Findings, against, as_error, is_excusable
from ...drivers.captures.capture import HIDES_A_WRITE, MOST_THRESHOLD_V, Capture, parse_rate
from ...drivers.captures.channels import Declarations, Wiring, find_wiring
from ...drivers.captures.decode import decode, is_shown
from ...drivers.captures.readers.formats import open_capture
from ...drivers.captures.repeats import count_repeats, count_repeats_live
from ...drivers.config.bench_file import LOCAL_FILE, has_local_file, load_bench
from ...drivers.errors import UsageError, quoted
from ...drivers.events import Event, Fade, I2c, Note, Problem, Read, Write
from ...drivers.records.recognise import is_record
from ...drivers.text.units import counted
from .output import Printer, Progress, report

_NEVER_FINDINGS = frozenset({I2c, Read, Fade})


@dataclass(frozen=True)
class CaptureOptions:
    """The options that say which channel of a capture is which."""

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
        if self.threshold_v is not None and not 0 < self.threshold_v <= MOST_THRESHOLD_V:
            raise UsageError("the threshold is out of range", "Give volts, as in --threshold 0.9.")
        given = Declarations(self.chips, self.i2c, self.flen, self.en, self.invert, self.ignore)
        if self.bench is not None:
            return replace(given, bench=load_bench(self.bench))
        try:
            return replace(given, local_bench=load_bench() if has_local_file() else None)
        except UsageError as error:
            return replace(given, warning=f"{LOCAL_FILE} and its limits are not used: {error}")


@dataclass
class _Totals:
    """Counts a capture's writes and faults, for the summary and the exit status."""

    writes: int = 0
    uncertain: int = 0
    problems: int = 0
    warnings: int = 0
    may_lack_a_write: bool = False
    findings: Findings = field(default_factory=Findings)

    def add(self, events: list[Event]) -> None:
        for event in events:
            if type(event) is Write:
                self.writes += 1
                if event.uncertain:
                    self.uncertain += 1
                    self.findings.take(event)
            elif type(event) not in _NEVER_FINDINGS:
                self.findings.take(event)
                self.problems += isinstance(event, Problem)
                if isinstance(event, Note) and event.warning:
                    self._warn(event)

    def _warn(self, note: Note) -> None:
        self.warnings += 1
        if note.code in HIDES_A_WRITE:
            self.may_lack_a_write = True
            self.findings.add(Problem(note.t, note.message, note.chip, code=UNCERTAIN))

    def __str__(self) -> str:
        writes = counted(self.writes, "write")
        writes += f" ({self.uncertain} uncertain)" if self.uncertain else ""
        warnings = f", {counted(self.warnings, 'warning')}" if self.warnings else ""
        lack = "; a write may be missing" if self.may_lack_a_write else ""
        return f"{writes}, {counted(self.problems, 'problem')}{warnings}{lack}"


def decode_file(
    path: Path, options: CaptureOptions, progress: Progress
) -> tuple[Capture, Wiring, Iterator[list[Event]]]:
    """Open a capture and find its wires. The events of each block are decoded as they are taken."""
    rate, declarations = options.sample_rate(), options.declarations()
    if is_record(path):
        raise UsageError("it is a record, not a capture", "Use `replay` or `export`.", str(path))
    capture = open_capture(path, rate, options.threshold_v, progress)
    wiring = find_wiring(capture, declarations)
    return capture, wiring, decode(capture, wiring, progress)


def print_capture(
    path: Path, options: CaptureOptions, printer: Printer, allowed: Sequence[str], *, strict: bool
) -> int:
    with Progress("decoding") as progress:
        batches = count_repeats(decode_file(path, options, progress)[2])
        before_each = progress.clear if sys.stdout.isatty() else lambda: None
        return _print(batches, printer, before_each, allowed, strict=strict)


def print_input(
    options: CaptureOptions, printer: Printer, allowed: Sequence[str], *, strict: bool
) -> int:
    """Decode standard input, and print each write as soon as it is complete."""
    from ...drivers.captures.readers.stream import Pipe, open_stream

    rate, declarations = options.sample_rate(), options.declarations()
    if sys.stdin.isatty():
        remedy = "Pipe a VCD into it, or raw samples with --rate."
        raise UsageError("standard input is a terminal", remedy)
    pipe = Pipe(sys.stdin.fileno())
    try:
        capture = open_stream("standard input", pipe, rate)
        batches = count_repeats_live(decode(capture, find_wiring(capture, declarations)))
        status = _print(batches, printer, lambda: None, allowed, strict=strict)
    except UsageError:
        if not pipe.interrupted:
            raise
        status = 0
    return 130 if pipe.interrupted else status


def _print(
    batches: Iterable[list[Event]],
    printer: Printer,
    before_each: Callable[[], None],
    allowed: Sequence[str],
    *,
    strict: bool,
) -> int:
    totals = _Totals()
    gc.freeze()  # what was imported is never garbage, so no collection need look at it
    gc.set_threshold(50_000)  # nor at a block's events, which are soon freed
    for events in filter(None, batches):
        totals.add(events)
        before_each()
        printer.events(events if printer.as_json else filter(is_shown, events))
        sys.stdout.flush()
    found = totals.findings.all()
    # A broken limit that rests on an uncertain write is only a warning, but nothing excuses it.
    failing = [f for f in found if against([f], allowed, strict=strict or not is_excusable(f))]
    if not printer.as_json:
        only_strict = strict and failing and not against(found, allowed)
        printer.text(f"{totals}{': that fails --strict' if only_strict else ''}")
    if failing:
        sys.stdout.flush()
        report(as_error(failing, "--allow {}"))
    return 1 if failing else 0
