"""Making a call on the hardware thread, and bringing back what happened on the other threads."""

import inspect
import logging
import warnings
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Unpack

from ..bench.link import BenchLink
from ..bench.reply import Reply, SubmitOptions
from ..commands.command import Line
from ..commands.words import typed
from ..errors import LeftLit


def perform(link: BenchLink, *words: str) -> object:
    """Do the command that these words would be if they were typed."""
    return perform_lines(link, [link.parser.command(words, typed(words))])


def perform_lines(
    link: BenchLink, lines: Iterable[Line], **options: Unpack[SubmitOptions]
) -> object:
    """Run commands, and return the last one's result once the subscribers have had its events."""
    options["request"] = next(link.requests)
    reply = _see_through(link, link.submit(lines, **options))
    link.stream.flush()
    result = reply.value()
    link.stream.raise_kept()
    return result


def warn_if_left_lit(session: BenchLink) -> None:
    """Log an ending that left something lit, where the program is ending in another way."""
    if isinstance(session.failure, LeftLit) and not session.inherited:
        logging.getLogger("ledbench").error("%s", session.failure)


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's own line, however deep in the library this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith((__package__, "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def _see_through(link: BenchLink, reply: Future[Reply]) -> Reply:
    # Not the future's own wait: Ctrl+C in that can leave its lock held, and stop the bench.
    done: SimpleQueue[object] = SimpleQueue()
    try:
        reply.add_done_callback(done.put)
        while True:
            with suppress(Empty):
                done.get(timeout=0.1)  # on Windows an endless wait would hold up Ctrl+C
                return reply.result()
    except BaseException:  # Ctrl+C, or whatever else a signal handler raises
        link.cancel(reply)
        raise
