"""`ledbench export`, and opening the record or capture that it and `replay` work from."""

import sys
from collections.abc import Generator, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

from ...drivers.errors import UsageError
from ...drivers.events import Event
from ...drivers.exports.kinds import EXPORTS
from ...drivers.files.writing import replacing
from ...drivers.playback.past import Past, has_own_index, open_past, past_of
from ...drivers.records.automatic import last_record
from ...drivers.records.recognise import is_record
from ...drivers.records.record import read_record
from ...drivers.records.recording import Recording, Replayable
from ...drivers.text.units import counted
from .output import Progress, require_replaceable, warn

_FROM_CAPTURES = ("script", "csv", "svg", "trace")


def open_recording(path: Path, capture_options: dict[str, Any]) -> Recording:
    """Open a record or a capture, and refuse one that has no chip to show."""
    if is_record(path := with_last(path)):
        recording = open_record(path)
    else:
        from .capture_recording import read_capture
        from .captures import CaptureOptions

        recording = read_capture(path, CaptureOptions(**capture_options))
    if not recording.summary.chips:
        remedy = "Declare a SemPulse chip with --chip. `ledbench decode` lists what is in it."
        raise UsageError("none of the four chips is in it", remedy, str(path))
    return recording


@contextmanager
def open_for_replay(path: Path, capture_options: dict[str, Any]) -> Generator[Past]:
    """A compressed record opens at once. Anything else is checked and indexed first."""
    with ExitStack() as stack:
        has_index = is_record(path := with_last(path)) and has_own_index(path)
        past = stack.enter_context(open_past(path)) if has_index else None
        if not (past and past.chips()):
            recording = open_recording(path, capture_options)
            with Progress("indexing") as progress:
                past = stack.enter_context(past_of(recording, progress))
        yield past


def with_last(path: Path) -> Path:
    """The path, where `last` is the newest record unless the user has a file of that name."""
    return last_record() if path == Path("last") and not path.is_file() else path


def open_record(path: Path) -> Recording:
    with Progress("reading") as progress:
        recording = read_record(path, progress)
    if recording.warning:
        warn(f"{path}: {recording.warning}")
    return recording


def export_source(
    source: Path, kind: str, output: Path | None, capture_options: dict[str, Any]
) -> None:
    path, (_, write), progress = with_last(source), EXPORTS[kind], Progress("exporting")
    if output and output.exists() and path.exists() and output.samefile(path):
        require_replaceable(output)
        raise UsageError(f"-o {output} would overwrite the capture", "Choose another name.")
    recording = (
        open_recording(path, capture_options) if kind in _FROM_CAPTURES else open_record(path)
    )
    if doubted := recording.summary.uncertain_writes:
        warn(f"{path}: the export rests on {counted(doubted, 'uncertain write')}")
    to_stdout = output is None or output == Path("-")
    if not (to_stdout and sys.stdout.isatty()):
        events = Replayable(partial(_with_progress, recording, progress))
        recording = replace(recording, events=events)

    def warn_on_own_line(message: str) -> None:
        progress.clear()
        warn(message)

    with progress:
        if output is None or to_stdout:
            with open(sys.stdout.fileno(), "w", encoding="utf-8", newline="", closefd=False) as out:
                write(recording, out, warn_on_own_line)
            return
        require_replaceable(output)
        with replacing(output, newline="") as out:
            write(recording, out, warn_on_own_line)


def _with_progress(recording: Recording, progress: Progress) -> Iterator[Event]:
    def batches() -> Iterator[list[Event]]:
        events, done, total = iter(recording.events), 0, recording.summary.counts.total()
        while batch := list(islice(events, 1000)):
            progress(done / total)
            yield batch
            done += len(batch)

    return chain.from_iterable(batches())
