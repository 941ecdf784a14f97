"""A whole capture as a recording, for `replay`, `export` and `diff`."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from ...drivers.captures.capture import Capture
from ...drivers.captures.channels import Wiring
from ...drivers.captures.decode import decode, is_shown
from ...drivers.errors import UsageError
from ...drivers.events import Event
from ...drivers.records.recording import Recording, Replayable, Summary
from .captures import CaptureOptions, open_wired
from .output import Progress

MAX_REPLAY_EVENTS = 500_000


def read_capture(path: Path, options: CaptureOptions) -> Recording:
    """Decode a capture for replay, keeping every repeat of a problem so that each can be seen."""
    with _decoding(path, options, "decoding") as (_, wiring, batches):
        kept = list(islice(_shown(batches), MAX_REPLAY_EVENTS + 1))
    if len(kept) > MAX_REPLAY_EVENTS:
        cause = f"it has more than {MAX_REPLAY_EVENTS} events, the limit for a replay or an export"
        raise UsageError(cause, "`ledbench decode` has no such limit.", str(path))
    return Recording.of_capture(path.name, wiring.config, kept)


def stream_capture(path: Path, options: CaptureOptions) -> Recording:
    """Decode a capture for its summary. Its events are decoded again when they are wanted."""
    summary = Summary()
    with _decoding(path, options, "decoding") as (capture, wiring, batches):
        for batch in batches:
            summary.add(batch)
    if not capture.timed:
        raise UsageError("it has no sample rate, so it has no times", "Give --rate.", str(path))

    def events() -> Iterator[Event]:
        with _decoding(path, options, "comparing") as (_, _, batches):
            yield from _shown(batches)

    whole = Recording(path.name, wiring.config, Replayable(events), summary, watched=True)
    return replace(whole, ended=capture.reached)


@contextmanager
def _decoding(
    path: Path, options: CaptureOptions, doing: str
) -> Generator[tuple[Capture, Wiring, Iterator[list[Event]]]]:
    """One pass through a capture, with its progress on the terminal."""
    with Progress(doing) as progress:
        capture, wiring = open_wired(path, options, progress)
        yield capture, wiring, decode(capture, wiring, progress)


def _shown(batches: Iterator[list[Event]]) -> Iterator[Event]:
    return filter(is_shown, chain.from_iterable(batches))
