"""Text entry, a key at a time. Textual's Input takes the focus too late for typed-ahead keys."""

from ...drivers.commands.checks import NoMeterToVerify
from ...drivers.commands.complete import completions, last_word, usage
from ...drivers.commands.parse import Parser
from ...drivers.commands.words import split_line
from ...drivers.errors import UsageError
from ...drivers.text.printable import printable
from ..state.history import MAX_LINE
from ..state.moment_words import AT_USAGE, check_at_is_alone
from ..views.text import ACCENT, ALARM, CURSOR, DIM, PICKED, PLAIN, Row, fit, width_of, wrap
from .mode import Hints, Mode, ModeStack
from .script_pages import page_for

_ERROR_LINES = 2
_TOO_LONG = f"that is over {MAX_LINE} characters. Press esc, and use `ledbench run` for a script."


class Typing(Mode):
    """A prompt for one line of text, with a cursor and the usual editing keys."""

    lead = ""

    def __init__(self, stack: ModeStack, text: str = "") -> None:
        super().__init__(stack)
        self.text: str = text
        self.at: int = len(text)
        self.too_long = False

    def accept(self) -> None:
        raise NotImplementedError

    def type_key(self, key: str) -> bool:
        if self.too_long:
            self.state.complain(_TOO_LONG)
            return True
        text, at = self.text, self.at
        key = {"ctrl+a": "home", "ctrl+e": "end"}.get(key, key)
        moves = {"left": at - 1, "right": at + 1, "home": 0, "end": len(text)}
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
        return True

    def paste(self, text: str) -> bool:
        self.insert(printable(text))
        return True

    def insert(self, text: str) -> None:
        if len(self.text) + len(text) > MAX_LINE:
            # The prompt stays open, or the rest of a paste that came as typing would act as keys.
            self.too_long = True
            self.state.history.add(self.text)
            self.state.complain(_TOO_LONG)
            return
        self.text = self.text[: self.at] + text + self.text[self.at :]
        self.at += len(text)

    def replace_text(self, text: str) -> None:
        self.text, self.at = text, len(text)

    def field(self, width: int) -> Row:
        before = self.text[: self.at]
        while before and width_of([(self.lead + before, PLAIN)]) > width - 3:
            before = before[max(1, len(before) - width) :]
        after = self.text[self.at :] or " "
        return [(f" {self.lead}", ACCENT), (before, PLAIN), (after[0], CURSOR), (after[1:], PLAIN)]

    def prompt(self, width: int) -> list[Row] | None:
        return None if self.too_long else [self.field(width)]

    def hints(self) -> Hints:
        return [("enter", "accept"), ("esc", "cancel")]


class CommandLine(Typing):
    """The `:` prompt. The user opens it empty, or a key opens it with the start of a command."""

    lead = ":"

    def __init__(self, stack: ModeStack, text: str = "") -> None:
        super().__init__(stack, text)
        self.error = ""
        self._refused = False  # at any time, so more keys may be on their way for this prompt
        self._selected = False  # the refused line is untouched, and typing replaces it
        self._offered = bool(text)
        self._opened_in_burst = self.state.in_burst and not self.state.first_of_burst
        self._lines = [*self.state.history.lines, text]
        self._line = len(self._lines) - 1
        self._cycle: list[str] = []

    def accept(self) -> None:
        state, word = self.state, self.text.strip().lower()
        own_word = all(chip.setup.name != word for chip in state.snapshot.chips)
        if word in ("q", "quit") and own_word:
            state.quit(0)
        elif word == "help" and own_word:
            self.stack.show_help()
        elif word:
            state.history.add(self.text)
            try:
                if all(chip.setup.name != "at" for chip in state.snapshot.chips):
                    check_at_is_alone(self.text)
                if (moment := self._moment()) is not None:
                    self.stack.look_back(moment)
                elif page := page_for(self.stack, self.text):
                    self.stack.push(page)
                elif not state.mark_the_past(self.text):
                    state.submit(self.text, typed=self._is_spelt_out())
            except UsageError as error:
                # The prompt stays open, so the line can be mended and keys typed ahead stay text.
                self.error = printable(str(error)[:1000])
                self._refused = self._selected = True
                if isinstance(error, NoMeterToVerify) and ";" not in self.text:
                    self.replace_text(error.offer)
                    self.error = f"{error.cause}. Press enter to verify it by eye."
                self.stack.push(self)

    def type_key(self, key: str) -> bool:
        # No command begins with a space, so that key adds to a refused line.
        if self._selected and len(key) == 1:
            self._begin_again()
            if key == self.lead:  # typed ahead, to open the prompt for the next command
                return True
        self._selected = False
        if key == "backspace" and self._refused and not self.text:
            return True
        if key == "tab":
            self._complete()
            return True
        self._cycle = []
        if key in ("up", "down"):
            self._lines[self._line] = self.text
            wanted = self._line + (1 if key == "down" else -1)
            self._line = max(0, min(len(self._lines) - 1, wanted))
            self.replace_text(self._lines[self._line])
        else:
            super().type_key(key)
        return True

    def paste(self, text: str) -> bool:
        """Insert pasted text. Several lines are joined into one, which still waits for enter."""
        if self._selected:
            self._begin_again()
        lines, split = text.splitlines(), parser.split if (parser := self._parser()) else split_line
        joined = "; ".join(each for line in lines for _, each in split(line))
        return super().paste(joined if lines[1:] else text)

    def prompt(self, width: int) -> list[Row] | None:
        if self.too_long:
            return None
        field = self.field(width)
        if self._selected:
            field = [(text, PICKED if role == PLAIN else role) for text, role in field]
        if self.error:
            beside: Row = [*field, (f"  ! {self.error}", ALARM)]
            if width_of(beside) <= width:
                return [beside]
            below = wrap(f"! {self.error}", width - 2, ALARM)[:_ERROR_LINES]
            return [field, *([(" ", PLAIN), *row] for row in below)]
        return [fit([*field, (f"  {self._aside()}", DIM)], width)]

    def _aside(self) -> str:
        """How the line may go on, or what it would do."""
        state, parser, words = self.state, self._parser(), self.text.lower().split()
        if words in (["undo"], ["redo"]) and (offer := getattr(state.undo_offers, words[0])):
            return printable(f"`{offer.text}`{f', which would {offer.risk}' * bool(offer.risk)}")
        if self._moment() is not None or not (parser and (state.can_send or words[:1] == ["mark"])):
            return " ".join(self._completions()) or AT_USAGE
        how = usage(parser, self.text)
        marks = " ".join(self._completions()) if "MARK" in how or "FILE" in how or not how else ""
        return printable(marks or how)

    def _completions(self) -> list[str]:
        state, parser = self.state, self._parser()
        marks = [
            *state.present.snapshot.marks,
            *(t.overview.marks if (t := state.timeline) else ()),
        ]
        if (begun := self._moment()) is not None:
            return [name for name in dict.fromkeys(marks) if name.startswith(begun.lower())]
        return completions(parser, self.text, dict.fromkeys(marks)) if parser else []

    def hints(self) -> Hints:
        if self._selected:
            return [("←", "mend"), ("a-z", "replace"), ("↑↓", "history"), ("esc", "cancel")]
        return [("enter", "run"), ("tab", "complete"), ("↑↓", "history"), ("esc", "cancel")]

    def _begin_again(self) -> None:
        self._lines = [*self.state.history.lines, ""]
        self._line, self.error, self._selected = len(self._lines) - 1, "", False
        self.replace_text("")

    def _complete(self) -> None:
        """Complete the last word: a single match is taken, and several are offered in turn."""
        if not self._cycle:
            words = self._completions()
            stem = self.text.removesuffix(last_word(self.text))
            if len(words) == 1:
                self.replace_text(stem + words[0] + " " * (not words[0].endswith("/")))
                return
            self._cycle = [stem + word for word in words]
        if self._cycle:
            self.replace_text(self._cycle[0])
            self._cycle = self._cycle[1:] + self._cycle[:1]

    def _moment(self) -> str | None:
        """What follows `at`, if the line begins with that word and no chip has that name."""
        first, _, rest = self.text.strip().partition(" ")
        names = (chip.setup.name for chip in self.state.snapshot.chips)
        return rest.strip() if first.lower() == "at" and "at" not in names else None

    def _parser(self) -> Parser | None:
        link = self.state.feed.link
        return link.parser.for_chip(self.state.chip.setup.name) if link else None

    def _is_spelt_out(self) -> bool:
        """Whether the line can only be a command, and not a paste that happens to hold a colon."""
        names = tuple(f"{chip.setup.name} " for chip in self.state.snapshot.chips)
        named = any(part.strip().lower().startswith(names) for part in self.text.split(";"))
        return not self._offered and (named or not self._opened_in_burst)
