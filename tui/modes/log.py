"""The keys of the log, and its search prompt."""

from functools import partial

from ..state.log_groups import Group
from ..views.log_words import time_text
from .entry import Typing
from .mode import Actions, Hints, Mode
from .pages import EventPage

_PAGE = 10


class LogMode(Mode):
    """The keys that move through the log and filter it."""

    scope = "log"
    key_help = {"enter": "open the row in full, or unfold or fold it"}
    legend = (
        "▸ marks a folded row. It stands for all the writes of its command, or for a problem that "
        "kept coming. Once it is unfolded it has ↓, and its rows have │. In a write, 01h ← 04h "
        "means that register 01h was given the value 04h. On a SemPulse wire that takes 2+5 "
        "edges: 2 for the address and 5 for the data. ✓ means that the chip was read back, and "
        "held what was written."
    )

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
            "unfold": log.toggle_all,
            "search": lambda: self.stack.push(Search(self.stack)),
            "search_again": Search(self.stack, self.state.search).accept,
            "enter": self._open,
        }

    def hints(self) -> Hints:
        log, group = self.state.log, self._chosen_group()
        every = self.hint("fold all" if log.has_unfolded else "unfold all", "unfold")
        return [
            self.hint("row", "up", "down"),
            self.hint(("fold" if group.is_unfolded else "unfold") if group else "open", "enter"),
            *[every] * bool(group or log.has_unfolded),
            self.hint("pause" if log.cursor is None else "follow", "pause"),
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

    def _chosen_group(self) -> Group | None:
        """The chosen row's command or episode, if it has rows to unfold."""
        log = self.state.log
        group = log.group(log.shown[log.place()]) if log.shown else None
        return group if group and group.has_rows else None

    def _open(self) -> None:
        log, group = self.state.log, self._chosen_group()
        if not log.shown:
            return
        log.cursor = log.shown[log.place()]
        if group and (group.is_unfolded or log.keeps_rows_of(group)):
            log.toggle(group)
        else:
            self.stack.push(EventPage(self.stack, log[log.cursor], log.group(log.cursor)))


class Search(Typing):
    """The prompt for text to find in the log."""

    lead = "search: "

    def accept(self) -> None:
        self.state.search, log = self.text, self.state.log
        times = partial(time_text, self.state.feed.clock, self.state.latest, decimals=6)
        if self.text and not log.find(self.text, times):
            where = "the log, which leaves out earlier rows" if log.leaves_out else "the log"
            self.state.say(f"Not found in {where}: {self.text}")
