"""Handing each key, in the order it came, to the mode that has the keyboard.

Textual's focus and bindings act a moment late. On a lagging link the letters of a command would
then act as keys, so every key and click comes through here.
"""

from collections.abc import Callable
from math import inf
from time import monotonic
from typing import NamedTuple

from ...drivers.errors import UsageError
from ..sending.tour import Tour
from ..state.app_state import AppState
from ..state.moment_words import marked_moment, moment_of
from ..state.timeline import Timeline
from ..terminal import input_filter as terminal_input
from .entry import CommandLine
from .inspector import Inspector
from .log import LogMode
from .mode import Dialog, Hints, Mode
from .pages import Help, ResultsPage
from .palette import Palette
from .panes import PaneMode
from .question import follow_questions
from .timeline import WRITES, TimelineMode

BURST_S = 0.015  # nobody types two keys this close together
HOLD_S = 0.04
UNSEEN_S = 0.5  # a key that comes this soon after a page opened by itself was not meant for it
_SETTLED_S = 1.5  # after a write, by when the slowest fade has ended
_HELD_ACTIONS = ("fire", "spot", "confirm")
_CHIP_KEYS = tuple("123456789")


class _BeforeEscape(NamedTuple):
    modes: list[Mode]
    log_cursor: int | None
    picked: float | None


class KeyRouter:
    """Keeps the stack of open modes, and gives each key to the top one."""

    def __init__(
        self,
        state: AppState,
        first_mode: Callable[["KeyRouter"], Mode] = PaneMode,
        tour: Tour | None = None,
    ) -> None:
        self.state = state
        self.tour = tour
        if tour:
            tour.act = self.act
        self.modes = [first_mode(self)]
        # A key that waits to see what follows it: the rest of a burst, or of an escape sequence.
        self.held: str | None = None
        self._keys_in_read: int | None = None  # keys seen so far, if one read brought several
        self._last_key, self._last_t = "", -inf
        self._key_at = self._offered_at = -inf
        self._before_escape: _BeforeEscape | None = None

    @property
    def mode(self) -> Mode:
        return self.modes[-1]

    @property
    def in_log(self) -> bool:
        return any(mode.scope == "log" for mode in self.modes)

    def push(self, mode: Mode) -> None:
        self.modes.append(mode)
        self._follow_timeline()

    def pop(self) -> None:
        if len(self.modes) > 1:
            self.modes.pop().leave()
            self._follow_timeline()

    def look_back(self, words: str = "") -> None:
        """Open the timeline at the moment that these words name. Raises UsageError."""
        state, feed = self.state, self.state.feed
        timeline = state.timeline
        if timeline and not feed.player:
            timeline.extend_to(feed.recorded_until())
        overview = timeline.overview if timeline else feed.look_back()
        t = min(feed.now(), overview.end)
        marked = marked_moment(words, overview, state.present.snapshot.marks) if words else None
        if marked is not None:
            t = marked
        elif words:
            now = timeline.cursor if timeline and feed.player else t
            t = moment_of(words, feed.clock, overview.start, overview.end, now)
        elif not feed.player and (write := overview.past.table.find(WRITES, inf, -1)):
            t = min(t, write.t + _SETTLED_S)  # a still bench opens where it last moved
        if timeline:
            timeline.go_to(t)
            return
        if feed.player:
            feed.player.set_pace(paused=True, speed=feed.player.speed)
        self._back_to_panes()
        state.choices(state.chip).picked = None
        self.push(TimelineMode(self, Timeline(overview, state.present, t, lambda: feed.wake())))

    def show_help(self) -> None:
        self._toggle(Help, lambda: Help(self, self.mode))

    def offer_results(self) -> None:
        """Open the results of a `verify` that has just ended, unless the user is at other work."""
        state, now = self.state, monotonic()
        follow_questions(self, self.modes)
        name, state.just_verified = state.just_verified, None
        if not (name and state.can_send and state.present.findings[name].verify):
            return
        choices = state.choices(state.chip)
        choosing = choices.picked is not None or state.now < choices.armed_until
        playing = state.sender and state.sender.playing
        at_panes = all(isinstance(mode, ResultsPage) for mode in self.modes[1:])
        if at_panes and not (choosing or playing or now - self._key_at < UNSEEN_S):
            self._back_to_panes()
            self.push(ResultsPage(self, name))
            self._offered_at = now

    def receive(self, key: str, t: float) -> None:
        """Take a key that came at `t`: a printable character, or Textual's name for any other."""
        if key in (terminal_input.BURST_BEGINS, terminal_input.BURST_ENDS):
            self._keys_in_read = 0 if key == terminal_input.BURST_BEGINS else None
            return
        if key == terminal_input.NOT_ESCAPE:
            self._take_back_escape()
            return
        self._key_at = monotonic()
        if self._key_at - self._offered_at < UNSEEN_S and isinstance(self.mode, ResultsPage):
            self.pop()
        self._offered_at = -inf
        last_key, self._last_key = self._last_key, key
        if key == "ctrl+j" and last_key == "enter":  # the second half of CR LF
            return
        key = {"ctrl+j": "enter", terminal_input.ESCAPE: "escape"}.get(key, key)
        close, self._last_t = t - self._last_t < BURST_S, t
        self.state.in_burst |= close
        self.release_held()
        self.state.in_burst = close or self._keys_in_read is not None
        self.state.first_of_burst = not (close or self._keys_in_read)
        if self._keys_in_read is not None:
            self._keys_in_read += 1
        if key == "escape" or self._action(key) in _HELD_ACTIONS:
            self.held = key
        else:
            self.press(key)

    def release_held(self) -> None:
        if key := self.held:
            self.held = None
            self.press(key)

    def press(self, key: str) -> None:
        state, action = self.state, self._action(key)
        self._before_escape = None
        if self.tour and state.keymap.action("replay", key) == "pause":
            self.tour.paused = not self.tour.paused
            return
        self._take_over()
        choices = state.choices(state.chip)
        if key in ("ctrl+c", "ctrl+q"):
            state.quit(130 if key == "ctrl+c" else 0)
        elif key == "escape":
            self._before_escape = _BeforeEscape(list(self.modes), state.log.cursor, choices.picked)
            choices.picked = None
            if not self.in_log:
                state.log.cursor = None  # the wheel may have paused it
            self.pop()
        elif not action and self.mode.type_key(key):
            pass
        elif key in _CHIP_KEYS:
            state.choose(int(key) - 1)
            if self.mode.scope != "inspector":
                self._back_to_panes()
        elif not (action and self.act(action)):
            state.say(self._why_nothing(key, action))
        if action != "arm":
            choices.armed_until = -1.0

    def act(self, action: str) -> bool:
        """Do what an action does in the present mode, and return whether it does anything."""
        if run := self.mode.actions().get(action) or self._anywhere().get(action):
            run()
        return bool(run)

    def paste(self, text: str) -> None:
        """Give a paste to the mode as text. As keys, its letters would start fades and flashes."""
        self.release_held()
        if not self.mode.paste(text):
            self.state.say(f"To paste a command, press {self.state.keymap.shown('command')} first.")

    def begin_click(self) -> bool:
        """Prepare for a click, and return whether the panes and log are uncovered to take it."""
        self.release_held()
        self._take_over()
        self.state.choices(self.state.chip).armed_until = -1.0
        return self.mode is self.modes[0] or self.mode.scope in ("log", "timeline")

    def choose_pane(self, index: int) -> None:
        self._back_to_panes()
        self.state.choose(index)

    def choose_log_row(self, number: int | None) -> None:
        if not self.in_log:
            self.push(LogMode(self))
        self.state.log.cursor = number

    def dialog(self, width: int, height: int) -> Dialog | None:
        """The topmost mode's dialog, which stays in view while a command is typed for it."""
        dialogs = (mode.dialog(width, height) for mode in reversed(self.modes))
        return next(filter(None, dialogs), None)

    def hints(self) -> tuple[Hints, Hints]:
        """The footer's hints: those of the present mode, and those that every mode has."""
        hint = self.mode.hint
        last = [hint("help", "help"), hint("quit", "quit")]
        if not self.mode.scope:
            return self.mode.hints(), [("esc " + key, label) for key, label in last]
        if self.tour:
            name, does = ("DEMO PAUSED", "continue") if self.tour.paused else ("DEMO", "pause")
            return [(name, ""), hint(does, "pause"), ("other keys", "take over")], last
        sends = [hint("command", "command"), hint("all off", "off")]
        sends = sends if self.state.can_send else sends[1:] if self.state.feed.link else []
        return self.mode.hints(), sends + last

    def _action(self, key: str) -> str | None:
        if not (scope := self.mode.scope):
            return None
        keymap = self.state.keymap
        # All off must work with Caps Lock on. Every other key must be in its own case.
        return "off" if keymap.action(scope, key.lower()) == "off" else keymap.action(scope, key)

    def _take_over(self) -> None:
        if self.tour:
            self.tour.stop()
            self.tour = None
        self.state.update()
        self.state.say("")

    def _take_back_escape(self) -> None:
        state, before = self.state, self._before_escape
        if self.held == "escape":
            self.held = None
        elif before:
            self.modes, state.log.cursor, state.choices(state.chip).picked = before
            self._follow_timeline()
        self._before_escape = None

    def _why_nothing(self, key: str, action: str | None) -> str:
        if action:
            part = self.state.chip.setup.profile.part.upper()
            return f"The {part} has nothing for that key ({action})."
        if len(key) == 1 and key.isalpha() and not key.isascii():
            return f"{key} is not a key here. Switch the keyboard to a Latin layout."
        if key.isupper() and self._action(key.lower()):
            return f"{key} is not a key here, but {key.lower()} is. Is Caps Lock on?"
        return ""

    def _anywhere(self) -> dict[str, Callable[[], object]]:
        return {
            "quit": lambda: self.state.quit(0),
            "off": self._off,
            "undo": lambda: self._go_back("undo"),
            "redo": lambda: self._go_back("redo"),
            "timeline": self._timeline,
            "help": self.show_help,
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

    def _off(self) -> None:
        while self.state.timeline and self.state.feed.link:
            self.pop()
        self.state.send("off", patient=False)

    def _go_back(self, word: str) -> None:
        """Send `undo` or `redo`, or only offer it at the prompt if one key must not do it."""
        state = self.state
        offer = getattr(state.undo_offers, word)
        if state.can_send and offer and offer.risk:
            self.push(CommandLine(self, word))
        else:
            state.send(word, patient=False)

    def _timeline(self) -> None:
        if self.state.timeline:
            self._back_to_panes()
            self.pop()
            return
        try:
            self.look_back()
        except UsageError as error:
            self.state.complain(str(error))

    def _follow_timeline(self) -> None:
        looks = (mode.timeline for mode in self.modes if isinstance(mode, TimelineMode))
        self.state.look_at(next(looks, None))

    def _back_to_panes(self) -> None:
        """Close every dialog, but stay in the past."""
        while len(self.modes) > 1 and not isinstance(self.mode, TimelineMode):
            self.pop()

    def _log(self) -> None:
        was_in_log = self.in_log
        self._back_to_panes()
        if not was_in_log:
            self.push(LogMode(self))

    def _next_pane(self) -> None:
        state = self.state
        following = (state.chosen + 1) % len(state.snapshot.chips)
        if self.in_log:
            self.choose_pane(0)
        elif self.mode.scope == "inspector":
            state.choose(following)
        elif following:
            self.choose_pane(following)
        else:
            self._log()

    def _palette(self, text: str) -> None:
        if self.state.can_send:
            self.push(Palette(self, text))
        elif self.state.feed.link:
            self.state.say(self.state.why_nothing_is_sent)
        else:
            self.state.say(f"{self.state.why_nothing_is_sent} `ledbench export` exports a record.")
