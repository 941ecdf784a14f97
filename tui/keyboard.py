"""Handing each key to the mode that has the keyboard."""

import time
from collections.abc import Callable

from .desk import Desk
from .feeds import LiveFeed, ReplayFeed
from .modes.entry import CommandLine, Typing
from .modes.inspector import Inspector
from .modes.log import LogMode
from .modes.mode import Hints, Mode
from .modes.palette import Palette
from .modes.panes import PaneMode
from .modes.replay import ReplayMode
from .modes.sheet import Help
from .tour import Tour

_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}
_LAG_S = 2.0


class Keyboard:
    def __init__(self, desk: Desk, tour: Tour | None = None) -> None:
        self.desk = desk
        self.tour = tour
        feed = desk.feed
        self.modes: list[Mode] = [
            ReplayMode(self, feed.player) if isinstance(feed, ReplayFeed) else PaneMode(self)
        ]
        self._escaped: tuple[float, list[Mode], int | None] | None = None
        self._in_sequence = False

    @property
    def mode(self) -> Mode:
        return self.modes[-1]

    @property
    def in_log(self) -> bool:
        return any(isinstance(mode, LogMode) for mode in self.modes)

    def push(self, mode: Mode) -> None:
        self.modes.append(mode)

    def pop(self) -> None:
        if len(self.modes) > 1:
            self.modes.pop().leave()

    def press(self, key: str) -> None:
        """A printable character as itself; any other key by Textual's name."""
        desk = self.desk
        if not (key := self._rejoined(key)):
            return
        if self.tour:
            self.tour.stop()
            self.tour = None
        desk.update()
        desk.say("")
        choices, action = desk.choices(desk.chip), desk.keymap.action(self.mode.scope, key)
        if key in ("ctrl+c", "ctrl+q"):
            desk.quit(130 if key == "ctrl+c" else 0)
        elif key == "escape":
            self._escaped = (time.monotonic(), list(self.modes), desk.log.cursor)
            choices.picked = None
            self.pop()
        elif isinstance(self.mode, Typing):
            self.mode.type_key(key)
        elif key in tuple("123456789"):
            desk.choose(int(key) - 1)
            if not isinstance(self.mode, Inspector):
                self._back_to_panes()
        elif action and (run := self.mode.actions().get(action) or self._anywhere().get(action)):
            run()
        elif action:
            desk.say(
                f"The {desk.chip.setup.profile.part.upper()} has nothing for that key ({action})."
            )
        if action != "arm":
            choices.armed_until = -1.0

    def paste(self, text: str) -> None:
        """Never as keys: a pasted line is full of letters that fade and flash."""
        if isinstance(self.mode, Typing):
            self.mode.paste(text)
        else:
            self.desk.say(f"To paste a command, press {self.desk.keymap.shown('command')} first.")

    def hints(self) -> tuple[Hints, Hints]:
        """For this mode, and for every mode."""
        hint, live = self.mode.hint, isinstance(self.desk.feed, LiveFeed)
        last = [hint("help", "help"), hint("quit", "quit")]
        if isinstance(self.mode, Typing):
            return self.mode.hints(), [("esc " + key, label) for key, label in last]
        if self.tour:
            return [("DEMO", "any key takes over")], last
        return self.mode.hints(), [hint("command", "command"), hint("all off", "off")] * live + last

    def _rejoined(self, key: str) -> str:
        """Lag can split an arrow into escape, [ and a letter. Undo the escape, and mend it."""
        escaped, self._escaped = self._escaped, None
        if self._in_sequence:
            self._in_sequence = key.isdigit() or key == ";"
            return _ARROWS.get(key, "")
        if escaped and key in ("[", "O") and time.monotonic() - escaped[0] < _LAG_S:
            _, self.modes, self.desk.log.cursor = escaped
            self._in_sequence = True
            return ""
        return key

    def _anywhere(self) -> dict[str, Callable[[], object]]:
        return {
            "quit": lambda: self.desk.quit(0),
            "off": lambda: self.desk.send("off", patient=False),
            "help": lambda: self._toggle(Help, lambda: Help(self, self.mode)),
            "inspect": lambda: self._toggle(Inspector, lambda: Inspector(self)),
            "log": self._log,
            "next_pane": self._next_pane,
            "command": lambda: self.push(CommandLine(self)),
            "palette": lambda: self._palette(""),
            "export": lambda: self._palette("export "),
        }

    def _toggle(self, kind: type[Mode], make: Callable[[], Mode]) -> None:
        if not any(isinstance(mode, kind) for mode in self.modes):
            self.push(make())
            return
        while any(isinstance(mode, kind) for mode in self.modes):
            self.pop()

    def _back_to_panes(self) -> None:
        while len(self.modes) > 1:
            self.pop()

    def _log(self) -> None:
        was_in_log = self.in_log
        self._back_to_panes()
        if not was_in_log:
            self.push(LogMode(self))

    def _next_pane(self) -> None:
        desk = self.desk
        following = (desk.chosen + 1) % len(desk.snapshot.chips)
        if self.in_log:
            self._log()
            desk.choose(0)
        elif following or isinstance(self.mode, Inspector):
            desk.choose(following)
        else:
            self._log()

    def _palette(self, text: str) -> None:
        if isinstance(self.desk.feed, LiveFeed):
            self.push(Palette(self, self.desk.feed, text))
        else:
            self.desk.say(
                "This is a replay: nothing can be sent. `ledbench export` exports a record."
            )
