"""Text entry. Textual's Input takes the focus a moment late, and on a lagging link the first
letters of a command would act as keys; here each key is handled as it comes."""

from ...drivers.commands.complete import completions, usage
from ...drivers.commands.words import without_comment
from ...profiles.text import printable
from ..feeds import LiveFeed
from ..views.text import ACCENT, CURSOR, DIM, PLAIN, Row, spread, width_of
from .mode import Hints, Mode, Stack

MAX_TYPED = 4000


class Typing(Mode):
    lead = ""

    def __init__(self, stack: Stack, text: str = "") -> None:
        super().__init__(stack)
        self.text: str = text
        self.at: int = len(text)

    def accept(self) -> None:
        raise NotImplementedError

    def type_key(self, key: str) -> None:
        text, at = self.text, self.at
        moves = {
            "left": at - 1,
            "right": at + 1,
            "home": 0,
            "ctrl+a": 0,
            "end": len(text),
            "ctrl+e": len(text),
        }
        cuts = {
            "backspace": (at - 1, at),
            "delete": (at, at + 1),
            "ctrl+u": (0, at),
            "ctrl+k": (at, len(text)),
            "ctrl+w": (text[:at].rstrip().rfind(" ") + 1, at),
        }
        if key == "enter":
            self.stack.pop()
            self.accept()
        elif key == "backspace" and not text:
            self.stack.pop()
        elif key in moves:
            self.at = max(0, min(len(text), moves[key]))
        elif key in cuts and cuts[key][0] >= 0:
            self.at, end = cuts[key]
            self.text = text[: self.at] + text[end:]
        elif key == "space" or len(key) == 1:
            self.insert(" " if key == "space" else key)

    def paste(self, text: str) -> None:
        self.insert(printable(text))

    def insert(self, text: str) -> None:
        if len(self.text) + len(text) > MAX_TYPED:
            self.stack.pop()
            self.desk.remember(self.text)
            self.desk.complain(
                f"that is over {MAX_TYPED} characters. Use `ledbench run` for a script."
            )
            return
        self.text = self.text[: self.at] + text + self.text[self.at :]
        self.at += len(text)

    def replace_text(self, text: str) -> None:
        self.text, self.at = text, len(text)

    def aside(self) -> str:
        return ""

    def prompt(self, width: int) -> Row:
        before = self.text[: self.at]
        while before and width_of([(self.lead + before, PLAIN)]) > width - 3:
            before = before[max(1, len(before) - width) :]
        after = self.text[self.at :] or " "
        row = [(f" {self.lead}", ACCENT), (before, PLAIN), (after[0], CURSOR), (after[1:], PLAIN)]
        return spread([*row, (f"  {self.aside()}", DIM)], [], width)

    def hints(self) -> Hints:
        return [("enter", "accept"), ("esc", "cancel")]


class CommandLine(Typing):
    lead = ":"

    def __init__(self, stack: Stack, text: str = "") -> None:
        super().__init__(stack, text)
        self._lines = [*self.desk.history, text]
        self._line = len(self._lines) - 1
        self._cycle: list[str] = []

    def accept(self) -> None:
        self.desk.remember(self.text)
        self.desk.send(self.text)

    def type_key(self, key: str) -> None:
        if key == "tab":
            self._complete()
            return
        self._cycle = []
        if key in ("up", "down"):
            self._lines[self._line] = self.text
            self._line = max(
                0, min(len(self._lines) - 1, self._line + (1 if key == "down" else -1))
            )
            self.replace_text(self._lines[self._line])
        else:
            super().type_key(key)

    def paste(self, text: str) -> None:
        """Several lines become one, and still wait for enter."""
        lines = text.splitlines()
        super().paste("; ".join(filter(None, map(without_comment, lines))) if lines[1:] else text)

    def aside(self) -> str:
        if not isinstance(self.desk.feed, LiveFeed):
            return ""
        parser = self.desk.feed.session.bench.parser
        return usage(parser, self.text) or " ".join(completions(parser, self.text))

    def hints(self) -> Hints:
        return [("enter", "run"), ("tab", "complete"), ("↑↓", "history"), ("esc", "cancel")]

    def _complete(self) -> None:
        """One match is taken whole; several are offered in turn."""
        if not self._cycle and isinstance(self.desk.feed, LiveFeed):
            words = completions(self.desk.feed.session.bench.parser, self.text)
            stem = self.text[: max(self.text.rfind(" "), self.text.rfind(";")) + 1]
            if len(words) == 1:
                self.replace_text(f"{stem}{words[0]} ")
                return
            self._cycle = [stem + word for word in words]
        if self._cycle:
            self.replace_text(self._cycle[0])
            self._cycle = self._cycle[1:] + self._cycle[:1]
