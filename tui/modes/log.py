"""The keys of the log, and its search prompt."""

from .entry import Typing
from .mode import Actions, Hints, Mode
from .pages import EventPage

_PAGE = 10


class LogMode(Mode):
    """The keys that move through the log and filter it."""

    scope = "log"

    def actions(self) -> Actions:
        log = self.state.log
        return {
            "up": lambda: log.move(-1),
            "down": lambda: log.move(1),
            "page_up": lambda: log.move(-_PAGE),
            "page_down": lambda: log.move(_PAGE),
            "oldest": lambda: log.move(-len(log.shown)),
            "newest": self.leave,
            "pause": log.pause if log.cursor is None else self.leave,
            "filter_chip": self._next_chip,
            "filter_problems": lambda: log.set_filter(log.chip, not log.problems_only),
            "search": lambda: self.stack.push(Search(self.stack)),
            "search_again": Search(self.stack, self.state.search).accept,
            "enter": self._open,
        }

    def hints(self) -> Hints:
        return [
            self.hint("row", "up", "down"),
            self.hint("open", "enter"),
            self.hint("pause" if self.state.log.cursor is None else "follow", "pause"),
            self.hint("back", "log"),
            self.hint("chip", "filter_chip"),
            self.hint("problems", "filter_problems"),
            self.hint("search", "search"),
            self.hint("next", "search_again"),
        ]

    def leave(self) -> None:
        self.state.log.cursor = None

    def _next_chip(self) -> None:
        log = self.state.log
        names = [None, *(chip.setup.name for chip in self.state.snapshot.chips)]
        log.set_filter(names[(names.index(log.chip) + 1) % len(names)], log.problems_only)

    def _open(self) -> None:
        log = self.state.log
        if log.shown:
            log.cursor = log.shown[log.place()]
            self.stack.push(EventPage(self.stack, log[log.cursor]))


class Search(Typing):
    """The prompt for text to find in the log."""

    lead = "search: "

    def accept(self) -> None:
        self.state.search = self.text
        if self.text and not self.state.log.find(self.text):
            self.state.say(f"No row has: {self.text}")
