"""A whole capture as a recording, for `replay`, `export` and `diff`."""

from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

from ...drivers.captures.decode import is_shown
from ...drivers.events import Event
from ...drivers.records.recording import Recording, Replayable, Summary
from .captures import CaptureOptions, decode_file
from .output import Progress

MAX_REPLAY_EVENTS = 500_000


def read_capture(path: Path, options: CaptureOptions, *, to_compare: bool = False) -> Recording:
    """Decode a capture, keeping every repeat of a problem so that each can be seen.

    Its events are held in order of time. A comparison has no limit of size, so it decodes again.
    """
    summary, held = Summary(), list[Event]()
    with Progress("decoding") as progress:
        capture, wiring, batches = decode_file(path, options, progress)
        for batch in batches:
            summary.add(shown := list(filter(is_shown, batch)))
            held += [] if to_compare else shown
            if len(held) > MAX_REPLAY_EVENTS:
                limit = f"{MAX_REPLAY_EVENTS} events, the limit for a replay or an export"
                raise capture.bad(
                    f"it has more than {limit}", "`ledbench decode` has no such limit."
                )
    if to_compare and not capture.timed:
        raise capture.bad("it has no sample rate, so it has no times", "Give --rate.")

    def decoded_again() -> Iterator[Event]:
        with Progress("comparing") as progress:
            for batch in decode_file(path, options, progress)[2]:
                yield from filter(is_shown, batch)

    events = Replayable(decoded_again) if to_compare else sorted(held, key=attrgetter("t"))
    return Recording(path.name, wiring.config, events, summary, ended=capture.reached, watched=True)
