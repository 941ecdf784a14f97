"""The question that a bench has put to its user, and the wait for the answer."""

from collections.abc import Callable, Generator
from contextlib import contextmanager
from itertools import count
from math import inf
from typing import TypeVar

from ..errors import Refused
from ..events import Question

T = TypeVar("T")
# Like `Steps`, but it may also yield a call, which says when to go on once an answer has come.
EyeSteps = Generator[float | Callable[[], float], None, T]


class NoAnswer(Refused):
    code = "no-answer"


class Questions:
    """Holds a bench's one open question. The hardware thread does other work while it is open."""

    def __init__(self) -> None:
        self.open: Question | None = None
        self.numbers = count(1)
        self._chip = ""  # that is being verified by eye
        self._text: str | None = None

    @contextmanager
    def about(self, chip: str) -> Generator[None]:
        """Keep the user's eye for one chip, since two that blink at once could be mixed up."""
        if self._chip:
            cause = f"{self._chip} is being verified by eye"
            raise Refused(cause, f"Wait, or end it with `{self._chip} stop`.")
        self._chip = chip
        try:
            yield
        finally:
            self._chip, self.open = "", None

    def wait_for(self, question: Question) -> EyeSteps[str]:
        """Wait for the answer to a question that has been emitted. Raises if none will come."""
        self.open = question
        yield lambda: inf if self.open else 0.0
        if self._text is None:
            cause = "the input ended before the question was answered"
            raise NoAnswer(cause, "Run it at a terminal, or give a line for each question.")
        return self._text

    def answer(self, number: int, text: str | None, by: str) -> None:
        """Take an answer, if it is to the open question and from the program that was asked."""
        if self.open and (self.open.number, self.open.by) == (number, by):
            self.open, self._text = None, text
