"""Text to commands. Syntax and ranges are checked here, before anything is opened."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from ...profiles.bench import ChipSetup
from ..errors import UsageError, quoted
from ..text.printable import printable
from ..text.units import quantity
from . import arguments, build, kinds
from .kinds import Command, Line
from .options import ENDINGS, read_options, required_ending
from .reader import ScriptReader
from .script import Script
from .verbs import (
    BENCH_VERBS,
    CHIP_VERBS,
    FILE_VERBS,
    LEVEL_VERBS,
    SIM_VERBS,
    find_verb,
    suggest_verb,
    verbs_for,
)
from .words import Words, split_line

_BENCH = {usage.split()[0]: usage for usage in BENCH_VERBS}
_SIM = {usage.split()[0]: usage for usage in SIM_VERBS}
# A mistyped colour counts as one, so that it is refused and does not hide the rest of its line.
_LEVEL_WITH_TIME = re.compile(r"(?i)#(?:[0-9a-f]{3,5}|\w{6}|[a-z]*[0-9]\w*)\S?\s+[0-9.]")
_COLOUR = re.compile(f"{_LEVEL_WITH_TIME.pattern}|#[0-9a-f]{{6}}")
_ANY_WORD, _WITHIN_A_NAME, _NUMBERED = map(re.compile, (r"#\w", r"(?<=\w)#\w", r"#[0-9]"))


class Parser:
    """Knows a bench's chips, and turns text into commands for them."""

    def __init__(
        self, chips: Mapping[str, ChipSetup], *, simulated: bool, chosen: str = ""
    ) -> None:
        self.chips = chips
        self.simulated = simulated
        self.chosen = chosen

    def for_chip(self, name: str) -> "Parser":
        """A parser that takes a command with no chip's name as meant for this one."""
        return Parser(self.chips, simulated=self.simulated, chosen=name)

    def is_for_chosen(self, first_word: str) -> bool:
        """Whether a command that begins with this word is meant for the chosen chip."""
        return bool(self.chosen) and first_word not in (*self.chips, *_BENCH, "sim")

    def script(self, text: str, name: str = "") -> list[Line]:
        return list(self.long_script(text.split("\n"), name))

    def long_script(self, lines: Iterable[str], name: str, folder: Path = Path()) -> Script:
        """Parse a whole script, which finds those that it plays in `folder`."""
        return self._reader().lines(lines, name, folder, self._line if self.chosen else None)

    def script_file(self, path: Path) -> Script:
        return self._reader().file(path)

    def split(self, line: str) -> Iterator[tuple[list[str], str]]:
        """The words of each command on a line, and its text as it was typed, with no comment."""
        return split_line(line, self._hash_text)

    def _hash_text(self, words: list[str]) -> re.Pattern[str] | None:
        """What a `#` must match to be text and not a comment, after these words."""
        lower = [word.lower() for word in words[:4]]
        name, verb, target, level, *_ = (
            [self.chosen] * self.is_for_chosen(lower[0]) + lower + ["", "", ""]
        )
        chip = self.chips.get(name)
        if chip and target in chip.config.rgb and verb in LEVEL_VERBS:
            return _COLOUR if level else _ANY_WORD
        if chip and verb == "pattern":
            return _LEVEL_WITH_TIME
        if (verb if chip else name) in FILE_VERBS:
            return _WITHIN_A_NAME
        return _NUMBERED if name == "say" and not chip else None

    def command(self, words: Sequence[str], text: str) -> list[Line]:
        """What one command's words come to. `text` is how they were written."""
        if self._is_wait_for_chosen(words):
            return self.command([self.chosen, *words], f"{self.chosen} {text}")
        first, *others = self._commands(words)
        if self.is_for_chosen(words[0].lower()):
            text = f"{self.chosen} {text}"
        return [Line(first, text=text), *map(Line, others)]

    def _is_wait_for_chosen(self, words: Sequence[str]) -> bool:
        first, second, *_ = (word.lower() for word in (*words, ""))
        return bool(self.chosen) and first == "wait" and second[:1].isalpha() and second != "idle"

    def _reader(self) -> ScriptReader:
        """A reader for files, which mean the same whichever chip is chosen."""
        return ScriptReader(self.for_chip("")._line)

    def _line(self, line: str) -> list[Line]:
        return [made for words, text in self.split(line) for made in self.command(words, text)]

    def _commands(self, parts: Sequence[str]) -> list[Command]:
        words, first = Words(parts[1:]), parts[0].lower()
        if first in self.chips and (other := _not_for_chip(first, parts)):
            return [other]
        if first in self.chips:
            command = self._chip_command(words, self.chips[first])
        elif first == "sim":
            command = self._sim_command(words)
        elif first in _BENCH:
            words.usage = _BENCH[first]
            command = _bench_command(first, words)
        elif self.chosen and any(verb.name == first for verb in CHIP_VERBS):
            command = self._chip_command(words := Words(parts), self.chips[self.chosen])
        elif self.chips and any(verb.name == first for verb in CHIP_VERBS):
            remedy = f"Begin with one of: {', '.join(self.chips)}."
            raise UsageError(f"{first} needs a chip's name before it", remedy)
        else:
            verbs = verbs_for(self.chips[self.chosen].profile) if self.chosen else ()
            remedy = suggest_verb(first, dict.fromkeys([*self.chips, *_BENCH, "sim", *verbs]))
            raise UsageError(f"{quoted(parts[0])} is not a chip or a command", remedy)
        words.end()
        return command if isinstance(command, list) else [command]

    def _chip_command(self, words: Words, chip: ChipSetup) -> Command | list[Command]:
        words.usage = f"{chip.name} {'|'.join(verbs_for(chip.profile))}"
        verb = find_verb(chip, words.take("the command").lower())
        words.usage = f"{chip.name} {verb.usage}"
        command = verb.parse(words, chip)
        if isinstance(command[0] if isinstance(command, list) else command, kinds.MeterCommand):
            build.require_meter(chip, simulated=self.simulated)
        return command

    def _sim_command(self, words: Words) -> Command | list[Command]:
        if not self.simulated:
            raise UsageError("sim commands are refused on real hardware", "Use --bench sim.")
        words.usage = f"sim {'|'.join(_SIM)}"
        fault = words.choice("fault", _SIM)
        words.usage = f"sim {_SIM[fault]}"
        if fault == "vin":
            return kinds.SimFault(fault, amount=_within(words, "voltage", "V", 0, 6))
        if fault == "seed":
            return kinds.SimFault(fault, amount=words.integer("seed", 0, 999_999))
        if "CHIP" not in words.usage:
            return kinds.SimFault(fault)
        return _chip_fault(words, fault, self.chips[words.choice("chip", self.chips)])


def _not_for_chip(first: str, parts: Sequence[str]) -> Command | None:
    """The bench's command, where a chip has its word for a name but could make nothing of this."""
    words = Words(parts[1:])
    if first not in _BENCH or any(verb.name == words.peek() for verb in CHIP_VERBS):
        return None
    with suppress(UsageError):
        command = _bench_command(first, words)
        words.end()
        return command
    return None


def _chip_fault(words: Words, fault: str, chip: ChipSetup) -> Command | list[Command]:
    profile, outputs = chip.profile, [*chip.profile.led_names, "all"]
    if fault in ("stall", "part") and not profile.sempulse:
        lack = "no pulse train to stall" if fault == "stall" else "no twin at its I2C address"
        raise UsageError(f"{chip.name} has {lack}", "Try `sim nack`.")
    if fault == "heat" and not profile.power:
        cause = f"what heat does to {chip.name} is not known"
        raise UsageError(cause, "Give its profile a [power] section.")
    match fault:
        case "heat":
            return kinds.SimFault(fault, chip.name, _within(words, "temperature", "C", -65, 300))
        case "open":
            names = arguments.named(chip, words.take("the output"), "output", outputs)
            return [kinds.SimFault(fault, chip.name, output=name) for name in names]
        case "gain":
            percent = _within(words, "gain error", "%", -90, 100)
            word = words.take("the output") if words else "all"
            names = arguments.named(chip, word, "output", outputs)
            return [kinds.SimFault(fault, chip.name, percent, name) for name in names]
        case "strobe":
            if not chip.flen_is_external:
                remedy = 'Give it flen = "external" and strobe_ms in the bench file.'
                raise UsageError(f"no camera drives {chip.name}'s FLEN", remedy)
            return kinds.SimFault(fault, chip.name, _within(words, "time", "ms", 1, 60_000))
        case "stall":
            return kinds.SimFault(fault, chip.name, words.integer("pulse count", 1, 95))
        case "part":
            parts = [*chip.lookalikes, profile.part]
            part = words.choice("part", parts) if words else parts[0]
            return kinds.SimFault(fault, chip.name, part=part)
        case _:
            return kinds.SimFault(fault, chip.name)


def _bench_command(verb: str, words: Words) -> Command:
    if verb == "wait":
        if words.flag("idle"):
            return kinds.WaitIdle()
        return kinds.Wait(arguments.duration_s(words.quantity("time", "ms")))
    if verb == "energy":
        return build.energy(words)
    if verb == "repeat":
        options = read_options(words, *ENDINGS, bare_count=True)
        if "times" in options:
            words.flag("times")  # as in `repeat 5 times`
        return kinds.Repeat(*required_ending(words, options))
    if verb == "end":
        return kinds.EndBlock()
    if verb == "play":
        return kinds.Play(build.path(words))
    if verb == "keep":
        return kinds.Keep(build.path(words), words.flag("force"))
    if verb == "say":
        return kinds.Say(printable(words.rest()))
    return {"off": kinds.Off, "status": kinds.ShowStatus, "detect": kinds.Detect}[verb]()


def _within(words: Words, what: str, unit: str, least: float, most: float) -> float:
    value = words.quantity(what, unit)
    if not least <= value <= most:
        given, low, high = (quantity(each, unit) for each in (value, least, most))
        raise UsageError(f"{given} is out of range", f"Use {low} to {high}.")
    return value
