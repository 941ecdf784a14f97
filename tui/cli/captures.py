"""`ledbench decode`, and reading what `replay` plays."""

import gc
import sys
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from ...drivers.captures.capture import parse_rate
from ...drivers.captures.channels import Wiring, find_wiring
from ...drivers.captures.decode import decode
from ...drivers.captures.formats import open_capture
from ...drivers.events import Event, I2c, Problem, Write
from ...drivers.records.record import is_record
from ...drivers.records.recording import Recording
from ...drivers.units import counted
from ...profiles.errors import UsageError, quoted
from .output import Printer, Progress

MAX_REPLAY_EVENTS = 500_000


@dataclass(frozen=True)
class CaptureOptions:
    path: Path
    chips: Sequence[str]
    i2c: str | None
    flen: str | None
    rate: str | None
    threshold_v: float | None


@contextmanager
def _decoding(
    options: CaptureOptions, progress: Progress
) -> Generator[tuple[Wiring, Iterator[Event]]]:
    rate = parse_rate(options.rate) if options.rate else None
    if options.rate and not rate:
        raise UsageError(f"{quoted(options.rate)} is not a sample rate", "Write --rate 4MHz.")
    if options.threshold_v is not None and not 0 < options.threshold_v <= 50:
        raise UsageError("the threshold is out of range", "Give volts, as in --threshold 0.9.")
    if is_record(options.path):
        raise UsageError(
            "it is a record, not a capture", "Use `replay` or `export`.", str(options.path)
        )
    capture = open_capture(options.path, rate, options.threshold_v)
    wiring = find_wiring(capture, options.chips, options.i2c, options.flen)
    with progress:
        yield wiring, decode(capture, wiring, progress)


def _explained(event: Event) -> bool:
    """A transfer that the write or read after it says better."""
    return isinstance(event, I2c) and event.chip is not None and bool(event.data)


def print_capture(options: CaptureOptions, printer: Printer, *, as_json: bool) -> int:
    progress, writes, problems = Progress("decoding"), 0, 0
    gc.freeze()  # what was imported is never garbage, so no collection need look at it
    shares_terminal = sys.stdout.isatty()
    with _decoding(options, progress) as (_, events):
        for event in events:
            writes += isinstance(event, Write)
            problems += isinstance(event, Problem)
            if as_json or not _explained(event):
                if shares_terminal:
                    progress.clear()
                printer.event(event)
    if not as_json:
        printer.text(f"{counted(writes, 'write')}, {counted(problems, 'problem')}")
    return 1 if problems else 0


def read_capture(options: CaptureOptions) -> Recording:
    with _decoding(options, Progress("decoding")) as (wiring, events):
        kept = list(islice((e for e in events if not _explained(e)), MAX_REPLAY_EVENTS + 1))
    if len(kept) > MAX_REPLAY_EVENTS:
        cause = f"it has more than {MAX_REPLAY_EVENTS} events, the limit for a replay or a plot"
        raise UsageError(cause, "`ledbench decode` has no such limit.", str(options.path))
    return Recording.of_capture(options.path.name, wiring.config, kept)
