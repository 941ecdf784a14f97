"""Making a call on the hardware thread, and bringing back what happened on the other threads."""

import inspect
import logging
import warnings
from collections.abc import Iterable
from queue import Empty, SimpleQueue

from ..bench.scheduler import Task
from ..bench.session import Session
from ..chips.snapshot import ChipSnapshot
from ..commands.kinds import Line
from ..commands.words import typed
from ..errors import LeftLit


def perform(session: Session, *words: str) -> object:
    """Do the command that these words would be if they were typed."""
    return perform_lines(session, session.parser.command(words, typed(words)))


def perform_lines(session: Session, lines: Iterable[Line]) -> object:
    """Returns the last command's result, once the subscribers have had its events."""
    task = Task(lines)
    _see_through(session, task)
    session.stream.flush()
    missed = session.take_missed()
    warn_of_overruns(session)
    result = task.future.result()
    if missed:
        raise missed
    session.stream.raise_kept()
    return result


def look_at(session: Session, chip: str) -> tuple[ChipSnapshot, float]:
    """For a call that sends nothing, and so need not wait for the subscribers."""
    result = session.chip_now(chip)
    session.stream.raise_kept()
    return result


def warn_of_overruns(session: Session) -> None:
    for overrun in session.take_overruns():
        warn(overrun, RuntimeWarning)


def warn_if_left_lit(session: Session) -> None:
    """For an ending whose failure cannot be raised, since the program is ending in another way."""
    if isinstance(session.failure, LeftLit) and not session.inherited:
        logging.getLogger("ledbench").error("%s", session.failure)


def warn(message: str, category: type[Warning]) -> None:
    """At the user's own line, however deep in the library this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith((__package__, "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _see_through(session: Session, task: Task) -> None:
    # Not the future's own wait: Ctrl+C in that can leave its lock held, and stop the bench.
    done: SimpleQueue[object] = SimpleQueue()
    task.future.add_done_callback(done.put)
    try:
        session.start(task)
        while not _arrives(done):
            pass
    except BaseException:  # Ctrl+C, or whatever else a signal handler raises
        session.cancel(task)
        raise


def _arrives(queue: SimpleQueue[object]) -> bool:
    try:
        queue.get(timeout=0.1)  # on Windows an endless wait would hold up Ctrl+C
    except Empty:
        return False
    return True
