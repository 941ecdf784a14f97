"""The pattern page, on which a light is tuned by eye while the real LED follows."""

from concurrent.futures import Future
from dataclasses import replace
from math import ceil

from ...drivers.bench.reply import Reply
from ...drivers.chips.colour_pattern import patterns_on
from ...drivers.chips.level_steps import LitSteps, present_steps
from ...drivers.chips.pattern import Pattern
from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.commands.lights import PlayPattern
from ...drivers.errors import UsageError
from ...drivers.events import CANCELLED, PatternStart
from ...drivers.text.units import target_name, typed_ma
from ..state.pattern_design import Design, design_of
from ..state.targets import banks_of, pattern_on, target_for
from ..views.pattern_sheet import PatternSheet
from .mode import Actions, Hints, Mode, ModeStack
from .next_values import settled_ma
from .pattern_settings import Setting, settings_of


class PatternPage(Mode):
    """The keys of the pattern page. Each change plays at once, and esc undoes them all."""

    scope = "pattern"
    legend = (
        "The LED follows every change. The plot is one cycle, in lightness: the dots are the curve "
        "that you asked for, the line is what the chip's steps make of it, and ● is now. The "
        "command at the foot plays the same pattern. esc closes the page, and gives the bank its "
        "earlier pattern or level again."
    )
    key_help = {
        "more": "raise the setting",
        "less": "lower the setting",
        "right": "raise the setting",
        "left": "lower the setting",
        "toggle": "play it again once it has stopped",
        "enter": "keep it playing, and close",
        "log": "",
        "next_pane": "",
    }

    def __init__(self, stack: ModeStack) -> None:
        super().__init__(stack)
        state = self.state
        self._index = state.chosen
        self._target = target = target_for(state.chip, state.chip_choices.item)
        setup = state.chip.setup
        levels = ("black", "cyan") if target in setup.config.rgb else ("5%", "80%")
        self._design = Design(target_name(setup.profile, target), levels)
        self._row = 0
        self._reply: Future[Reply] | None = None  # to the last change, until it has come
        self._playing: PatternStart | None = None
        self._last: PatternStart | None = None  # its figures are still shown once it has stopped
        self._refusal = ""
        self._ended_at: int | None = None  # `state.sent` when the pattern came to its own end
        self._undo: list[str] = []
        self._follow()
        if not self._playing:
            self._play()

    @property
    def _chip(self) -> ChipSnapshot:
        return self.state.snapshot.chips[self._index]

    @property
    def _command(self) -> str:
        return f"{self._chip.setup.name} {self._design.words}"

    def actions(self) -> Actions:
        return {
            "up": lambda: self._move(-1),
            "down": lambda: self._move(1),
            "more": lambda: self._step(1),
            "less": lambda: self._step(-1),
            "right": lambda: self._step(1),
            "left": lambda: self._step(-1),
            "toggle": self._play_again,
            "enter": self._keep,
            "off": self._all_off,
            "log": self._ask_how_to_close,
            "next_pane": self._ask_how_to_close,
        }

    def type_key(self, key: str) -> bool:
        if chooses_chip := key in tuple("123456789"):
            self._ask_how_to_close()
        return chooses_chip

    def choose_entry(self, index: int) -> None:
        self._row = index

    def scroll(self, rows: int) -> None:
        self._row = max(0, self._row + (1 if rows > 0 else -1))

    def hints(self) -> Hints:
        self._follow()
        play = [] if self._playing or self._reply else [self.hint("play", "toggle")]
        tune = [self.hint("setting", "up", "down"), self.hint("change", "more", "less")]
        return [*play, *tune, *self._closing_hints()]

    def leave(self) -> None:
        """Go back to what the target did before, unless something else has taken it over since."""
        self._follow()
        if self._undo and (self._playing or self._reply or self._ended_at == self.state.sent):
            name = self._chip.setup.name
            self._send("; ".join(f"{name} {words}" for words in self._undo))

    def sheet(self, *, glow: bool = False) -> PatternSheet:
        """All that the page shows at this moment."""
        self._follow()
        settings = self._settings()
        self._row = min(self._row, len(settings) - 1)
        idle = "starting" if self._reply else "stopped" if self._ended_at is None else "ended"
        return PatternSheet(
            self._chip,
            self.state.now,
            self._target,
            [(each.name, each.value, each.aside) for each in settings],
            self._row,
            self._command,
            self._patterns(),
            self._playing,
            self._last,
            "refused" if self._refusal else idle,
            self._refusal,
            self._closing_hints(),
            glow,
        )

    def _closing_hints(self) -> Hints:
        return [self.hint("done", "enter"), ("esc", "back")]

    def _patterns(self) -> list[Pattern]:
        """The design's pattern, or a colour's three. They come from the command that is shown."""
        assert self.state.feed.link is not None
        try:
            command = self.state.feed.link.parser.script(self._command)[0].command
        except UsageError:
            return []
        assert isinstance(command, PlayPattern)
        levels = list(zip(*(light.ma for light in command.lights), strict=True))
        chip, times_ms = self._chip, command.times_ms
        # While it plays, the other outputs have a say in the gain.
        steps = [present_steps(chip.setup, chip.model)] * len(levels) if self._playing else ()
        return patterns_on(chip.setup, command.target.name, levels, times_ms, command.curve, steps)

    def _settings(self) -> list[Setting]:
        steps: LitSteps = next((pattern.steps_ma for pattern in self._patterns()), ())
        return settings_of(self._design, self._chip.setup, steps)

    def _follow(self) -> None:
        """Catch up with the bench, where the pattern may have been refused, stopped or retyped."""
        state = self.state
        if self._reply and not self._reply.done():
            return
        if reply := self._reply:
            self._reply, state.present.snapshot = None, state.feed.snapshot()
            failure = None if reply.exception() else reply.result().failure
            if failure and failure.code != CANCELLED:
                self._refusal = str(failure.error())
        before, self._playing = self._playing, pattern_on(self._chip, self._target)
        if self._playing:
            self._last, self._refusal, self._ended_at = self._playing, "", None
            if reply or self._playing != before:
                real = design_of(self._playing, self._chip.setup.profile)
                self._design = self._design if real.words == self._design.words else real
        elif before and not reply and before.end <= state.now:
            self._ended_at = state.sent

    def _move(self, rows: int) -> None:
        self._row = (self._row + rows) % len(self._settings())

    def _step(self, direction: int) -> None:
        self._follow()
        settings = self._settings()
        design = settings[min(self._row, len(settings) - 1)].step(direction)
        if design.words != self._design.words:
            self._design = design
            self._play()

    def _play_again(self) -> None:
        self._follow()
        if not (self._playing or self._reply):
            self._play()

    def _play(self) -> None:
        still_ours = self._playing or self._reply or self._ended_at == self.state.sent
        if not (self._undo and still_ours):
            self._undo = _commands_for_now(self._chip, self._target, self.state.now)
        self._refusal, self._ended_at = "", None
        self._send(self._command)

    def _send(self, text: str) -> None:
        slot = f"{self._chip.setup.name} pattern {self._target}"
        try:
            self._reply = self.state.submit(
                text, patient=False, slot=slot, in_step=True, run=f"page {id(self)}"
            )
            self.state.say("")  # the page has the command already
        except UsageError as error:
            # A pattern that still plays is then found anew, and the settings go back to it.
            self._refusal, self._playing = str(error), None
            self.state.complain(self._refusal)

    def _all_off(self) -> None:
        """Darken the bench. From now on, going back must light nothing."""
        self._undo = [_level(self._chip, bank, 0) for bank in banks_of(self._chip, self._target)]
        self.state.send("off", patient=False)

    def _keep(self) -> None:
        self._follow()
        self._undo = []
        self.stack.pop()
        self.state.history.add(self._command)
        key = self.state.keymap.shown("command")
        self.state.say(f"{self._command} ({key}keep FILE saves it)")

    def _ask_how_to_close(self) -> None:
        enter = self.state.keymap.shown("enter")
        self.state.say(f"Close the page first: {enter} leaves it playing, and esc goes back.")


def _commands_for_now(chip: ChipSnapshot, target: str, now: float) -> list[str]:
    """The commands that give a target's banks their present patterns or levels again."""
    profile, commands = chip.setup.profile, list[str]()
    for bank in banks_of(chip, target):
        if playing := chip.activity.patterns.get(bank):
            left = playing.times and max(1, ceil((playing.end - now) * 1000 / playing.period_ms))
            commands.append(replace(design_of(playing, profile), times=left).words)
        else:
            commands.append(_level(chip, bank, settled_ma(chip, profile.banks[bank])))
    return list(dict.fromkeys(commands))


def _level(chip: ChipSnapshot, bank: str, ma: float) -> str:
    return f"level {target_name(chip.setup.profile, bank)} {typed_ma(ma, chip.setup.max_ma)}"
