"""The commands that the app has given a bench, each with what the account says became of it."""

from bisect import bisect_left
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import inf
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ..commands.command import Command, Line, Trait
from ..commands.flashes import FlashTest, Spot
from ..commands.flow import Block, Wait
from ..commands.lights import FadeTo, Level, LightCommand, PlayPattern, WaitIdle
from ..commands.marks import GoBack, Undo
from ..commands.parse import Parser
from ..commands.script import every_line
from ..events import (
    CANCELLED,
    Armed,
    CommandGiven,
    Event,
    Fade,
    Flash,
    Note,
    Outcome,
    PatternStart,
    Restored,
    Write,
)

MAX_GIVEN = 20_000  # commands that are remembered, with those of played scripts
_LONGEST_RUN = 1000  # commands back, between two of one run

Lamp = tuple[str, str]  # a chip, and one of its banks or its flash output


@dataclass(slots=True, eq=False)
class Given:
    """One command as it was written, from its turn `t` until the next could have one."""

    id: int
    text: str
    command: Command
    request: int
    t: float
    ended: float
    moves: set[Lamp] = field(default_factory=set[Lamp])  # with a fade, pattern, test or flash
    rests_at: float = inf  # when those ended
    phase_s: float = 0.0  # how far into its cycle a retuned pattern began
    outcome: Outcome | None = None
    met_motion: bool = False  # something was moving on its lamps, which it may have ended
    inner: list["Given"] = field(default_factory=list["Given"])  # what a block ran
    inner_lost: int = 0  # how many more it ran than are remembered
    run: str = ""  # which it shares with the other commands of one step of `undo`
    replaces: list["Given"] = field(default_factory=list["Given"])  # unless it is refused
    # The ids of the commands that took it back and gave it again, in turn.
    flips: list[int] = field(default_factory=list[int])
    restarted: list["Given"] = field(default_factory=list["Given"])  # patterns, which end with it
    fades: list[Fade] = field(default_factory=list[Fade])  # of a `fade`, one for each bank
    is_unsent: bool = False  # a tuned flash, which is kept without being fired

    def is_undone(self, before: float = inf) -> bool:
        """Whether it stood taken back, just before the command with this id."""
        return bisect_left(self.flips, before) % 2 == 1

    @property
    def parts(self) -> list["Given"]:
        """The commands that it comes to."""
        return [part for part in self.inner if part.took_effect] if self.inner else [self]

    @property
    def took_effect(self) -> bool:
        """Whether a script needs it. Light that was given counts, though a fault ended it."""
        if self.is_undone() or isinstance(self.command, GoBack):
            return False
        if self.inner or not self.outcome:
            return True
        if self.result == "failed":
            return bool(self.moves) and isinstance(self.command, LightCommand | FlashTest)
        return self.result != "refused" and self.outcome.code != CANCELLED

    @property
    def replaced(self) -> list["Given"]:
        """What a script leaves out for it. A cancelled run is out even if it cannot be undone."""
        return self.replaces if self.result != "refused" or isinstance(self.command, Undo) else []

    @property
    def result(self) -> str:
        return self.outcome.result if self.outcome else ""


class EarlierFade(NamedTuple):
    """A fade from before the last `keep`, which no command has followed on its lamps."""

    fade: Given
    start: Given | None  # the `level` that it set out from, if there was one


def lamps_of(command: Command, chips: Mapping[str, ChipSetup]) -> set[Lamp]:
    """The lamps that a command may change or look at, in any bank layout."""
    names = [command.for_chip] if command.for_chip else chips
    return {(name, lamp) for name in names for lamp in _lamps_on(command, chips[name])}


def _lamps_on(command: Command, chip: ChipSetup) -> Sequence[str]:
    profile, target = chip.profile, getattr(command, "target", None)
    banks, flash = list(profile.banks), [profile.flash.output] if profile.flash else []
    if Trait.LIGHTS_FLASH in command.traits or (target and not target.members):
        return flash
    if target and all(member in banks for member in target.members):
        return target.members
    if target and not profile.backlight.layout:
        numbers = {profile.backlight.outputs.index(member) + 1 for member in target.members}
        return [bank for bank, own in profile.backlight.layouts[0].items() if numbers & set(own)]
    if target or Trait.ON_BANKS in command.traits:
        return banks
    return banks + flash if Trait.ON_CHIP in command.traits else []


class Submission:
    """The lines of one request, and the last of them to have had its turn."""

    def __init__(self, lines: Sequence[Line]) -> None:
        self.to_come: Iterator[Line] = iter(lines)
        inner = every_line(
            n for each in lines if isinstance(b := each.command, Block) for n in b.body
        )
        self.in_blocks = {line.text: line.command for line in inner}
        self.outer: Given | None = None  # the last of its own lines, and not of a block's
        self.event: CommandGiven | None = None
        self.run, self.replaces = "", False  # its run, and whether it stands for all of that


class GivenCommands:
    """Follows the events of the requests in `running`. Use one thread at a time."""

    def __init__(self, chips: Mapping[str, ChipSetup]) -> None:
        self._chips = chips
        self.running: dict[int, Submission] = {}  # by request
        self.lost = 0  # the oldest, which did not fit
        self._given: deque[Given] = deque()
        self.earlier_fades: list[EarlierFade] = []
        self._count = 0
        self._first_id = inf  # from which on every command of this program is remembered
        self._open: dict[int, Given] = {}  # by id, until its outcome
        self._spots: dict[str, Given] = {}  # each chip's last spotlight, which outlasts its outcome

    def before(self, request: int) -> list[Given]:
        """The commands of earlier requests that took effect."""
        earlier = [each for each in self._given if each.request < request]
        gone = {old for new in self._given for old in new.replaced}
        return [each for each in earlier if each.took_effect and each not in gone]

    def put_instead(self, run: str, line: Line, request: int, t: float) -> None:
        """Add a command that was never sent, in place of a run's and of the chip's last such."""
        number = self._given[-1].id if self._given else 0
        given = Given(number, line.text, line.command, request, t, t, is_unsent=True)
        given.outcome, given.replaces = Outcome(t, "done"), self._of_run(run) + self._unsent(line)
        self._remember(given, self._given)

    def amend_unsent(self, line: Line) -> None:
        """Make this the chip's command that was never sent, if it has one."""
        for given in self._unsent(line):
            given.text, given.command = line.text, line.command

    def __len__(self) -> int:
        return len(self._given)

    def forget(self, before: int) -> None:
        self._note_fades([part for each in self.before(before) for part in each.parts])
        self._given = deque(each for each in self._given if each.request >= before)
        self._first_id = min((each.id for each in self._given), default=inf)
        self._count, self.lost = sum(1 + len(each.inner) for each in self._given), 0

    def begin(self, event: CommandGiven) -> None:
        """Take the event of one of this program's commands."""
        if not (submission := self.running.get(event.request)):
            return
        submission.event, outer = event, submission.outer
        if event.within:
            command = submission.in_blocks[event.text]
        else:  # some may be passed over, if their events were lost
            command = next(n.command for n in submission.to_come if n.text == event.text)
        given = Given(event.id, event.text, command, event.request, event.t, event.t)
        given.run = submission.run
        if submission.replaces and outer is None:
            given.replaces = self._of_run(given.run)
        moving = (each for each in (*self._open.values(), *self._spots.values()) if each.moves)
        lamps = lamps_of(command, self._chips)
        given.met_motion = any(each.moves & lamps and each.rests_at >= event.t for each in moving)
        self._open[event.id], self._first_id = given, min(self._first_id, event.id)
        if not event.within:
            submission.outer = given
            self._remember(given, self._given)
        elif outer and len(outer.inner) >= MAX_GIVEN // 2:
            outer.inner_lost += 1
        elif outer:
            self._remember(given, outer.inner)

    def take(self, event: Event) -> None:
        """Take any other event."""
        if not (given := self._open.get(event.command_id)):
            return
        match event:
            case Outcome():
                del self._open[event.command_id]
                given.outcome = event
                if given.ended == given.t and not given.moves:
                    given.ended = event.t
                if not isinstance(given.command, Spot):
                    given.rests_at = event.t
                for pattern in given.restarted:
                    pattern.outcome, pattern.rests_at = event, event.t
            case Restored():
                self._go_back(given, event)
            case Write() if not given.moves:
                given.ended = event.t + event.took
            case Fade():
                _moves(given, event.t, {(event.chip, event.bank)})
                given.fades += [event] * isinstance(given.command, FadeTo)
            case PatternStart():
                _moves(given, event.t, {(event.chip, bank) for bank in event.levels_ma})
                given.phase_s = event.phase_ms / 1000
            case Note(code="fade-queued") if isinstance(given.command, LightCommand):
                _moves(given, event.t, lamps_of(given.command, self._chips))
            case Flash() | Armed() if flash := self._chips[event.chip].profile.flash:
                self._spots.pop(event.chip, None)
                if event.ma:
                    _moves(given, event.t, {(event.chip, flash.output)})
                if isinstance(given.command, Spot):
                    given.rests_at = inf if given.command.continuous else event.t + flash.timer_s[2]
                    self._spots[event.chip] = given
            case _:
                pass

    def _note_fades(self, kept: Sequence[Given]) -> None:
        """Bring `earlier_fades` up to date with commands that are about to be forgotten."""
        last: dict[Lamp, Given] = {}
        fades = [] if self.lost else self.earlier_fades
        for given in (each for each in kept if Trait.WAITS not in each.command.traits):
            command, lamps = given.command, lamps_of(given.command, self._chips)
            fades = [f for f in fades if not lamps & lamps_of(f.fade.command, self._chips)]
            if isinstance(command, FadeTo):
                start, *others = {last.get(lamp) for lamp in lamps}
                level = start.command if start and not others else None
                is_own = isinstance(level, Level) and level.target == command.target
                fades.append(EarlierFade(given, start if is_own else None))
            last |= dict.fromkeys(lamps, given)
        self.earlier_fades = fades

    def _unsent(self, line: Line) -> list[Given]:
        chip = line.command.for_chip
        return [each for each in self._given if each.is_unsent and each.command.for_chip == chip]

    def _of_run(self, run: str) -> list[Given]:
        """The commands of a run that no later one has replaced yet."""
        found: list[Given] = []
        for each in islice(reversed(self._given), _LONGEST_RUN):
            found += [each] * (each.run == run)
            if each.run == run and each.replaces and each.result != "refused":
                break
        return found

    def _go_back(self, given: Given, event: Restored) -> None:
        """Leave out what was taken back, or if that is not all here, add what stands for it."""
        if given.run:  # the tuning page is taking back its own work, which it `replaces`
            self._restart_patterns(given)
            return
        block = next((each for each in self._given if given in each.inner), None)
        in_block = any(g.inner and g.id < event.since <= g.inner[-1].id for g in self._given)
        if block or in_block or event.since < self._first_id:
            for line in Parser(self._chips, simulated=False).script("\n".join(event.commands)):
                other = Given(given.id, line.text, line.command, given.request, event.t, event.t)
                if isinstance(line.command, PlayPattern):
                    other.moves = given.moves & lamps_of(line.command, self._chips)
                    given.restarted.append(other)
                self._remember(other, block.inner if block else self._given)
            return
        # Other commands may have come in the middle of a run, and are steps of their own.
        run = next((each.run for each in self._given if each.id == event.since), "")
        last = max((each.id for each in self._given if run and each.run == run), default=0)
        for each in self._given:
            is_later = each.id >= event.since and (each.run == run or each.id > last)
            is_later = is_later and any(map(_is_taken_back, each.inner or [each]))
            is_undone = is_later or each.is_undone(event.since)
            if is_undone != each.is_undone():
                each.flips.append(given.id)
        self._restart_patterns(given)

    def _restart_patterns(self, given: Given) -> None:
        """Count the patterns that going back has started again as never stopped."""
        patterns = [g for g in self.before(given.request) if Trait.CYCLES in g.command.traits]
        for lamp in given.moves:
            if last := next((g for g in reversed(patterns) if lamp in g.moves), None):
                last.outcome, last.rests_at = None, inf
                given.restarted.append(last)

    def _remember(self, given: Given, among: deque[Given] | list[Given]) -> None:
        if Trait.REPORTS in given.command.traits:
            return
        among.append(given)
        self._count += 1
        while self._count > MAX_GIVEN:
            self._count -= 1 + len(self._given.popleft().inner)
            self.lost += 1
            self._first_id = self._given[0].id if self._given else inf


def _moves(given: Given, t: float, lamps: set[Lamp]) -> None:
    given.ended = given.ended if given.moves else t
    given.moves |= lamps


def _is_taken_back(given: Given) -> bool:
    """Whether going back past it removes it. A flash has been, and so has a caption."""
    return given.command.is_undoable or isinstance(given.command, Wait | WaitIdle)
