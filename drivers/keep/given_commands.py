"""The commands that one program has given a bench, and what the events say became of them."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import takewhile
from math import inf

from ...profiles.bench import ChipSetup
from ..commands import kinds
from ..commands.kinds import Command, Line
from ..commands.script import every_line
from ..events import Armed, CommandGiven, Event, Fade, Flash, Note, PatternEnd, PatternStart

MAX_GIVEN = 20_000  # commands that are remembered, with those of played scripts
FLASH_COMMANDS = (kinds.Fire, kinds.FlashTest, kinds.Spot, kinds.Arm)
# These may be cancelled between their event and their work.
_SLOW = (kinds.Wait, kinds.WaitIdle, kinds.MeterCommand, *FLASH_COMMANDS)
_STARTS = (kinds.FadeTo, kinds.FadeTest, kinds.PlayPattern, kinds.RawWrite, *FLASH_COMMANDS)
_LOOK_UPS = (
    kinds.ShowStatus,
    kinds.ShowEnergy,
    kinds.ResetEnergy,
    kinds.Detect,
    kinds.RawRead,
    kinds.Measure,
    kinds.Diff,
    kinds.Save,
)

Lamp = tuple[str, str]  # a chip, and one of its banks or its flash output


@dataclass(slots=True)
class Motion:
    """A fade, pattern, test or flash on one lamp."""

    end: float
    slack_s: float = 0.0  # by which the real end may be later
    by_host: bool = False
    phase_s: float = 0.0  # how far into its cycle a retuned pattern began


@dataclass(slots=True, eq=False)
class Given:
    """One command as it was written, from its turn `t` until the next could have one."""

    text: str
    commands: tuple[Command, ...]  # a shared label makes several
    t: float
    ended: float
    serial: int = 0  # of its submission
    motions: dict[Lamp, Motion] = field(default_factory=dict[Lamp, Motion])
    inner: list["Given"] = field(default_factory=list["Given"])  # what a block ran
    inner_lost: int = 0  # how many more it ran than are remembered
    cut_short: bool = False
    failed: bool = False  # which is one way of being cut short
    met_motion: bool = False  # something was moving on its lamps, which it may have ended

    @property
    def command(self) -> Command:
        return self.commands[0]


def lamps_of(command: Command, chips: Mapping[str, ChipSetup]) -> set[Lamp]:
    """The lamps that a command may change or look at, in any bank layout."""
    if isinstance(command, kinds.SetField | kinds.Confirm | kinds.Say | kinds.Wait | kinds.Block):
        return set()
    if not (name := getattr(command, "chip", None)):
        return {lamp for name in chips for lamp in lamps_of(kinds.Off(name), chips)}
    profile, target = chips[name].profile, getattr(command, "target", None)
    banks, flash = list(profile.banks), [profile.flash.output] if profile.flash else []
    if isinstance(command, FLASH_COMMANDS) or (target and not target.members):
        names = flash
    elif target and all(member in banks for member in target.members):
        names = target.members
    elif target and not profile.backlight.layout:
        numbers = {profile.backlight.outputs.index(member) + 1 for member in target.members}
        names = [bank for bank, own in profile.backlight.layouts[0].items() if numbers & set(own)]
    elif target or isinstance(command, kinds.Enable | kinds.Banks | kinds.SetGain):
        names = banks
    else:
        names = banks + flash
    return {(name, each) for each in names}


def _as_written(lines: Iterable[Line]) -> Iterator[tuple[tuple[str, str], tuple[Command, ...]]]:
    """Each written command's place and text, which its event has too, and what it came to."""
    key, commands = ("", ""), list[Command]()
    for line in lines:
        if line.text and commands:
            yield key, tuple(commands)
            commands = []
        key = (line.where, line.text) if line.text else key
        commands.append(line.command)
    if commands:
        yield key, tuple(commands)


class Submission:
    """Lines that go to the bench together, and how far it has come through them."""

    def __init__(self, lines: list[Line]) -> None:
        self.serial = 0
        self.to_come = deque(_as_written(lines))
        blocks = (line.command for line in lines if isinstance(line.command, kinds.Block))
        self.in_blocks = dict(_as_written(every_line(n for block in blocks for n in block.body)))
        self.outer: Given | None = None  # the last of its own lines to have had its turn
        self.latest: Given | None = None  # the same, or a line within that block
        self.event: CommandGiven | None = None  # of `latest`


class GivenCommands:
    """Owns the commands that succeeded since they were last taken. Use one thread at a time."""

    def __init__(self, chips: Mapping[str, ChipSetup]) -> None:
        self._chips = chips
        self.given: deque[Given] = deque()
        self.lost = 0  # the oldest, which did not fit
        self.running: list[Submission] = []
        self._count = 0
        self._latest: Given | None = None
        self._owners: dict[Lamp, Given] = {}  # whose fade or flash a later event tells of
        self._patterns: dict[Lamp, list[Motion]] = {}  # by the name in their events

    def take(self, event: Event) -> None:
        match event:
            case CommandGiven():
                self._begin(event)
            case Fade():
                motion = Motion(event.t + event.ms / 1000, event.ms / 4000, event.by == "host")
                self._moves((event.chip, event.bank), motion)
            case PatternStart():
                motions = self._patterns[event.chip, event.bank] = list[Motion]()
                for bank in event.levels_ma:
                    motions.append(Motion(event.end, by_host=True, phase_s=event.phase_ms / 1000))
                    self._moves((event.chip, bank), motions[-1])
            case PatternEnd():
                for motion in self._patterns.pop((event.chip, event.bank), ()):
                    motion.end = event.t
            case Flash() if event.ma and (flash := self._chips[event.chip].profile.flash):
                lit_s = inf if event.continuous else flash.timer_s[2]
                motion = Motion(event.lit_spans(event.t)[-1][1] if event.ms else event.t + lit_s)
                owner = self._owners.get(lamp := (event.chip, flash.output))
                if owner and isinstance(owner.command, kinds.FlashTest):
                    motion.end += owner.command.rest_s
                self._moves(lamp, motion)
            case Armed() if flash := self._chips[event.chip].profile.flash:
                self._moves((event.chip, flash.output), Motion(event.t + event.ms / 1000))
            case Note(code="fade-queued") if self._latest:
                # Its own event comes when it starts. Until then it counts as moving.
                for lamp in lamps_of(self._latest.command, self._chips):
                    self._latest.motions.setdefault(lamp, Motion(inf, by_host=True))
            case _:
                pass

    def end(self, submission: Submission, t: float, *, failed: bool, cancelled: bool) -> None:
        """Close a submission, after its last event. Its last command counts only if it was done."""
        self.running.remove(submission)
        if not (failed or cancelled):
            self._catch_up(submission, len(submission.to_come), t)
        outer, latest = submission.outer, submission.latest
        if not (outer and latest):
            return
        outer.ended = latest.ended = t
        outer.cut_short, outer.failed = failed or cancelled, failed
        if failed or (cancelled and isinstance(latest.command, _SLOW)):
            if latest is outer:
                return
            if outer.inner[-1:] == [latest]:
                outer.inner.pop()
        self._add(outer)

    def forget(self, before: int) -> None:
        """Drop the commands of the submissions that are older than this serial."""
        self.given = deque(each for each in self.given if each.serial >= before)
        self._count, self.lost = sum(1 + len(each.inner) for each in self.given), 0

    def _begin(self, event: CommandGiven) -> None:
        key, self._latest = (event.where, event.text), None
        for each in self.running:
            outer = each.outer
            within = outer and isinstance(outer.command, kinds.Block) and key in each.in_blocks
            if not within and outer and isinstance(outer.command, kinds.Repeat):
                alike = takewhile(each.in_blocks.__contains__, (key for key, _ in each.to_come))
                count = sum(1 for _ in alike)
                if count < len(each.to_come) and each.to_come[count][0] == key:
                    self._catch_up(each, count, event.t)
                    outer = each.outer
            if not (within or (each.to_come and each.to_come[0][0] == key)):
                continue
            commands = each.in_blocks[key] if within else each.to_come.popleft()[1]
            given = Given(event.text, commands, event.t, event.t, each.serial)
            if each.latest:
                each.latest.ended = event.t
            if not (outer and within):
                each.outer = given
                if outer:
                    outer.ended = event.t
                    self._add(outer)
            elif len(outer.inner) >= MAX_GIVEN // 2:
                outer.inner_lost += 1
            elif not isinstance(given.command, _LOOK_UPS):
                outer.inner.append(given)
            each.latest, each.event, self._latest = given, event, given
            self._own(given)
            return

    def _catch_up(self, submission: Submission, count: int, t: float) -> None:
        """Add commands that followed a typed `repeat`, and were taken for more of its own."""
        for _ in range(count):
            if outer := submission.outer:
                outer.ended = t
                self._add(outer)
            (_, text), commands = submission.to_come.popleft()
            submission.outer = submission.latest = Given(text, commands, t, t, submission.serial)

    def _moves(self, lamp: Lamp, motion: Motion) -> None:
        if owner := self._owners.get(lamp):
            owner.motions[lamp] = motion

    def _own(self, given: Given) -> None:
        """Note whether a command finds its lamps moving, and give it their later motions."""
        lamps = lamps_of(given.command, self._chips)
        motions = (self._owners[lamp].motions.get(lamp) for lamp in lamps & self._owners.keys())
        given.met_motion = any(m and m.end + m.slack_s >= given.t for m in motions)
        if isinstance(given.command, _STARTS):
            self._owners |= dict.fromkeys(lamps, given)

    def _add(self, given: Given) -> None:
        if isinstance(given.command, _LOOK_UPS):
            return
        self.given.append(given)
        self._count += 1 + len(given.inner)
        while self._count > MAX_GIVEN:
            self._count -= 1 + len(self.given.popleft().inner)
            self.lost += 1
