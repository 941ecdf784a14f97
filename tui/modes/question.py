"""The page on which `verify by-eye` says what to watch, and takes the user's answers."""

from collections.abc import Sequence
from math import inf
from time import monotonic

from ...drivers.events import Note
from ..views.question import question_sheet
from .mode import Dialog, Hints, Mode, ModeStack
from .pages import ResultsPage

_REPEAT_S = 0.3  # a key that comes again this soon is being held down
_KEYS = {"blinks": tuple("0123456789r"), "fades": tuple("ynr")}


def follow_questions(stack: ModeStack, modes: Sequence[Mode]) -> None:
    """Open the page when this app's `verify by-eye` begins, and its results when that ends."""
    state, asking, top = stack.state, stack.state.asking, modes[-1]
    if isinstance(top, QuestionPage) and top.run is not asking.run:
        stack.pop()
        if not asking.run:  # always, so that a late answer does not act as a pane's key
            stack.push(ResultsPage(stack, top.chip))
            state.just_verified = None
    if asking.run and asking.run is not asking.shown:
        asking.shown = asking.run
        while state.timeline:
            stack.pop()
        stack.push(QuestionPage(stack, asking.run))


class QuestionPage(Mode):
    """Takes every key while the checks run. Closing it stops them."""

    def __init__(self, stack: ModeStack, run: Note) -> None:
        super().__init__(stack)
        self.run, self.chip = run, run.chip or ""
        self._last_key, self._last_t = "", -inf

    def type_key(self, key: str) -> bool:
        state, key, now = self.state, key.lower(), monotonic()
        is_held = key == self._last_key and now - self._last_t < _REPEAT_S
        self._last_key, self._last_t = key, now
        question = state.asking.question
        if state.keymap.action("pane", key) == "off":
            state.send("off", patient=False)
        elif question and key in _KEYS[question.asks] and not is_held:
            state.asking.answer(key)
        return True

    def hints(self) -> Hints:
        hints = [("esc", "stop"), self.hint("all off", "off")]
        if not (question := self.state.asking.question):
            return hints
        counts = question.asks == "blinks"
        answers = [("0-9", "blinks")] if counts else [("y", "faded"), ("n", "jumped")]
        return [*answers, ("r", "again"), *hints]

    def dialog(self, width: int, height: int) -> Dialog:
        state, asking = self.state, self.state.asking
        chip = next(each for each in state.snapshot.chips if each.setup.name == self.chip)
        run = state.found(chip).verify
        about = self.run.message, asking.watch, asking.question
        rows = question_sheet(chip, state.now, *about, run, width, height)
        foot = run.progress if run else ""
        return Dialog("eye", f"verify by eye: {self.chip}", [rows], 0, foot=foot)

    def leave(self) -> None:
        if self.state.asking.run is self.run:
            self.state.send(f"{self.chip} stop", patient=False)
