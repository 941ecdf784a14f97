"""How far this program's own `verify by-eye` has come, as told by the bench's events."""

from ...drivers import events
from ...drivers.bench.link import BenchLink
from ...drivers.events import CommandGiven, Event, Note, Outcome, Question


class Asking:
    """What the user is to watch or to answer. Other programs' questions are left to them."""

    def __init__(self, link: BenchLink | None) -> None:
        self._link = link
        self._own: set[int] = set()  # the commands that have no outcome yet
        self.run: Note | None = None  # that began the run which is under way
        self.watch = ""
        self.question: Question | None = None
        self.shown: Note | None = None  # the last `run` for which the page was opened

    def take(self, event: Event) -> None:
        if type(event) is CommandGiven and self._link and event.by == self._link.name:
            self._own.add(event.id)
        if event.command_id not in self._own:
            return
        match event:
            case Note(code=events.BY_EYE):
                self.run, self.watch, self.question = event, "", None
            case Note(code=events.WATCH):
                self.watch = event.message
            case Question():
                self.question = event
            case Outcome():
                self._own.remove(event.command_id)
                if self.run and self.run.command_id == event.command_id:
                    self.run = self.question = None
            case _:
                pass

    def answer(self, text: str) -> None:
        if self._link and self.question:
            self._link.answer(self.question.number, text)
            self.watch, self.question = "", None
