"""Trying a whole script with the guards on, before any of it is sent."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from ..chips.snapshot import BenchSnapshot, BenchState
from ..commands.checks import Expect, MeterCommand, Verify
from ..commands.command import Command, Line
from ..commands.flow import Block, Detect, Off, Repeat, Wait
from ..commands.lights import WaitIdle
from ..commands.marks import Compare, GoBack, Redo, Restore, Undo
from ..commands.script import Script
from ..errors import HardwareError, LedbenchError, Refused, UsageError
from .rehearsal import Rehearsal, Rounds

_DEEPEST_REPEATED = 6  # each level of nesting doubles the work
_READING_S = 0.001  # less than any meter takes
_ALWAYS_REFUSED = ("no-register", "stray-bits", "bad-code", "ldo-over-gpio", "no-mark")


def dry_run(
    bench: BenchSnapshot,
    lines: Script | Sequence[Line],
    progress: Callable[[float], None] = lambda _: None,
    *,
    begun: bool = False,
) -> float | None:
    """Rehearse a script from a bench's state, and raise UsageError at a line that it refuses.

    It ends quietly where it cannot be sure, and where the bench would fail in another way. The
    bench's own guards and statuses then apply. `progress` may raise, to end it early. It returns
    about how long the script takes, if it came to the end.
    """
    rehearsal = _rehearsed(bench, lines, progress, begun=begun)
    return rehearsal and rehearsal.expected_s()


def final_state(bench: BenchSnapshot, lines: Script | Sequence[Line]) -> BenchState | None:
    """How a script leaves the chips that a dry run is sure of. It raises as that does."""
    if not (rehearsal := _rehearsed(bench, lines, lambda _: None, begun=False)):
        return None
    state = rehearsal.bench.history.state()
    sure = {name: each for name, each in state.states.items() if not rehearsal.doubts(name)}
    return BenchState(state.t, sure, state.rails)


def _rehearsed(
    bench: BenchSnapshot,
    lines: Script | Sequence[Line],
    progress: Callable[[float], None],
    *,
    begun: bool,
) -> Rehearsal | None:
    rehearsal = Rehearsal.copy_of(bench, begun=begun)
    rehearsal.may_leap = lambda _: True
    walk = _Walk(rehearsal, progress, bench.marks, has_steps=begun and bool(bench.undo))
    try:
        rehearsal.run(walk.script(lines))
        return rehearsal
    except LedbenchError as error:
        if walk.missing:
            raise walk.missing from None
        if isinstance(error, UsageError) or (isinstance(error, Refused) and walk.is_sure(error)):
            raise UsageError(error.cause, error.remedy, error.where) from None
        return None


class _Walk:
    """Gives a rehearsal a script's commands one by one, less the rounds that show no more."""

    def __init__(
        self,
        rehearsal: Rehearsal,
        progress: Callable[[float], None],
        marks: Collection[str],
        *,
        has_steps: bool,
    ) -> None:
        """The real bench has these `marks` already, and perhaps steps that can be undone."""
        self._rehearsal, self._progress = rehearsal, progress
        self._marks, self._has_steps = marks, has_steps
        self._share = 0.0
        self._last: Command | None = None
        self._has_detected = False
        self.missing: HardwareError | None = None  # a chip that the bench is sure not to have

    def script(self, lines: Script | Sequence[Line]) -> Iterator[Line]:
        count = len(lines)
        for index, line in enumerate(lines):
            self._share = index / count
            yield from self._lines([line], 0)

    def is_sure(self, refusal: Refused) -> bool:
        """Whether the bench would refuse the last command too, whatever was left out."""
        chip = self._last and self._last.for_chip
        if refusal.code in _ALWAYS_REFUSED or isinstance(self._last, WaitIdle):
            return True
        if chip and not self._rehearsal.bench.drivers[chip].confirmed:
            return True
        return not any(
            map(self._rehearsal.doubts, [chip] if chip else self._rehearsal.bench.drivers)
        )

    def _lines(self, lines: Iterable[Line], depth: int) -> Iterator[Line]:
        for line in lines:
            self._progress(self._share)
            self._last = command = line.command
            self._has_detected |= isinstance(command, Detect)
            if (chip := command.for_chip) and chip not in self._rehearsal.bench.drivers:
                error = HardwareError(f"no {chip.upper()} was found", "Try `detect`.", line.where)
                self.missing = None if self._has_detected else error
                raise error
            if isinstance(command, Repeat):
                yield from self._loop(command, line.where, depth)
            elif isinstance(command, Block):
                yield from self._lines(command.body, depth)
            elif isinstance(command, MeterCommand):  # no simulated meter is as slow as the real one
                if isinstance(command, Verify):  # which leaves all else as it was
                    yield Line(Off(chip), line.where)
                self._rehearsal.lose_time()
                yield Line(Wait(_READING_S), line.where)
            elif self._looks_before_the_rehearsal(command):
                if isinstance(command, GoBack):
                    self._rehearsal.doubt(self._rehearsal.bench.drivers)
            elif not isinstance(command, Expect):
                yield line

    def _looks_before_the_rehearsal(self, command: Command) -> bool:
        """Whether it may need a mark or a step that only the real bench has."""
        if isinstance(command, Undo | Redo):
            return self._has_steps
        names = [command.name] if isinstance(command, Restore) else []
        names += [command.first, command.second] if isinstance(command, Compare) else []
        return any(n in self._marks and n not in self._rehearsal.bench.history.marks for n in names)

    def _loop(self, loop: Repeat, where: str, depth: int) -> Iterator[Line]:
        rounds = Rounds(self._rehearsal, loop, where)
        while rounds.left:
            yield from self._lines(loop.body, depth + 1)
            rounds.count_one()
            # The second round is the first that meets what a round leaves.
            is_long, has_two = self._rehearsal.is_long, rounds.done > 1
            if (has_two and (rounds.is_steady or is_long)) or (
                is_long and depth >= _DEEPEST_REPEATED
            ):
                self._has_steps |= bool(rounds.left)
                rounds.skip(rounds.left)
