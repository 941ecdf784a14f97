"""The lines that `ledbench verify` prints while it runs."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress

from ...drivers.account.describe import describe
from ...drivers.bench.link import BenchLink
from ...drivers.errors import LedbenchError
from ...drivers.events import WATCH, Check, Event, Note, Problem, Question, chip_of
from ...drivers.text.printable import printable
from ..views.question import ANSWERS, simulated_lamps
from .answers import TypedAnswers
from .output import Printer, Progress

_NAME_WIDTH = 15


class CheckTable:
    """Prints each check as it comes, with the notes and problems but none of the writes."""

    def __init__(self, printer: Printer, progress: Progress, planned: int) -> None:
        self._printer, self._progress, self._planned = printer, progress, planned
        self._done = 0
        self._width = shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else None

    def show(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Check):
                self._done += 1
                verdict = event.verdict if event.verdict == "pass" else event.verdict.upper()
                lead = f"  {verdict:<6} {event.name:<{_NAME_WIDTH}} "
                self._print(lead, printable(event.message))
            elif isinstance(event, Note | Problem):
                chip = chip_of(event)
                self._print(f"{chip}: " if chip else "", describe(event).meaning)

    def show_progress(self) -> None:
        self._progress(min(0.99, self._done / self._planned))

    def _print(self, lead: str, text: str) -> None:
        self._progress.clear()
        if self._width and self._width > 2 * len(lead):
            wrapper = textwrap.TextWrapper(
                self._width, lead, " " * len(lead), break_on_hyphens=False
            )
            self._printer.text(wrapper.fill(text))
        else:
            self._printer.text(lead + text)


class QuestionTable(CheckTable):
    """Also prints the questions. On a terminal it says what to watch, and draws simulated LEDs."""

    def __init__(
        self, printer: Printer, progress: Progress, session: BenchLink, answers: TypedAnswers
    ) -> None:
        super().__init__(printer, progress, 1)
        self._session, self._answers = session, answers
        self._watch: Note | None = None
        self._is_at_prompt = False

    def show(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Question):
                if event.by == self._session.name:
                    self._ask(event)
            elif isinstance(event, Note) and event.code == WATCH and sys.stderr.isatty():
                self._end_prompt()
                self._watch = event
            else:
                super().show([event])
        self.show_progress()

    def show_progress(self) -> None:
        if not self._watch:
            return
        text, session = f"  {printable(self._watch.message)}", self._session
        with suppress(LedbenchError):  # the bench has just ended
            for chip in session.snapshot(fresh=True).chips if session.parser.simulated else ():
                if chip.setup.name == self._watch.chip:
                    text = f"  {simulated_lamps(chip, session.now())}{text}"
        self._progress.show(self._printer.spelled(text))

    def _ask(self, question: Question) -> None:
        text = f"{printable(question.message)} [{ANSWERS[question.asks]}]"
        if not (sys.stdout.isatty() and self._answers.from_terminal):
            self._print("  ", text)
            return
        self._watch, self._is_at_prompt = None, True
        self._progress.clear()
        self._printer.text(f"  {text} ", end="")

    def _print(self, lead: str, text: str) -> None:
        self._watch = None
        self._end_prompt()
        super()._print(lead, text)

    def _end_prompt(self) -> None:
        if self._is_at_prompt and self._answers.lacks_line:  # so no Enter has been echoed
            self._printer.text("")
        self._is_at_prompt = False
