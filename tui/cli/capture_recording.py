"""A whole capture as a recording, for `replay`, `export` and `diff`."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ...drivers.captures.decode import decode, is_shown
from ...drivers.errors import UsageError
from ...drivers.events import Event
from ...drivers.records.recording import Recording, Replayable, Summary
from .captures import CaptureOptions, open_wired
from .output import Progress

MAX_REPLAY_EVENTS = 500_000


def read_capture(path: Path, options: CaptureOptions) -> Recording:
    """Decode a capture for replay, keeping every repeat of a problem so that each can be seen."""
    with Progress("decoding") as progress:
        capture, wiring = open_wired(path, options, progress)
        events = (event for batch in decode(capture, wiring, progress) for event in batch)
        kept = list(islice(filter(is_shown, events), MAX_REPLAY_EVENTS + 1))
    if len(kept) > MAX_REPLAY_EVENTS:
        cause = f"it has more than {MAX_REPLAY_EVENTS} events, the limit for a replay or an export"
        raise UsageError(cause, "`ledbench decode` has no such limit.", str(path))
    return Recording.of_capture(path.name, wiring.config, kept)


def stream_capture(path: Path, options: CaptureOptions) -> Recording:
    """Decode a capture for its summary. Its events are decoded again when they are wanted."""
    summary = Summary()
    with Progress("decoding") as progress:
        capture, wiring = open_wired(path, options, progress)
        for batch in decode(capture, wiring, progress):
            summary.add(batch)
    if not capture.timed:
        raise UsageError("it has no sample rate, so it has no times", "Give --rate.", str(path))

    def events() -> Iterator[Event]:
        with Progress("comparing") as progress:
            for batch in decode(*open_wired(path, options, progress), progress):
                yield from filter(is_shown, batch)

    whole = Recording(path.name, wiring.config, Replayable(events), summary, watched=True)
    return replace(whole, ended=capture.reached)
