"""Opening and reporting the record that the app, `watch` and `serve` write as they run."""

from collections.abc import Callable
from pathlib import Path

from ...drivers.errors import UsageError
from ...drivers.events import Emit, Note, Problem
from ...drivers.records.automatic import next_record
from ...drivers.records.own_index import IndexedRecorder
from ...drivers.records.recorder import Recorder
from ...profiles.bench import BenchConfig
from .ending import Ending
from .output import tell, warn


def open_record(
    path: Path | None, config: BenchConfig, emit: Emit, now: Callable[[], float], watched: str = ""
) -> IndexedRecorder | None:
    """Begin a record at the path given, or else in the folder of automatic records."""
    if path:
        return IndexedRecorder(path, config, emit, now(), watched)
    try:
        path = next_record(lambda deleted: emit(Note(now(), deleted, code="records-pruned")))
        return IndexedRecorder(path, config, emit, now(), watched)
    except UsageError as error:
        emit(Problem(now(), f"there is no record: {error}", code="no-record"))
        return None


def conclude_with_record(ending: Ending, recorder: Recorder | None, *, asked_for: bool) -> int:
    """The exit status, which is 1 if a record that the user asked for is not whole."""
    status = ending.conclude()
    if recorder and recorder.failure:
        warn(recorder.failure.cause)
        return status or int(asked_for)
    if recorder:
        tell(f"The record is {recorder.path}")
    return status
