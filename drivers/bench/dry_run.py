"""Trying a whole script with the guards on, before any of it is sent."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace as with_fields

from msgspec.structs import replace

from ...profiles.bench import FORMAT, BenchConfig
from ..backends.sim.backend import SimBackend
from ..chips.faults import Faults
from ..chips.snapshot import BenchSnapshot, ChipSnapshot
from ..commands import kinds
from ..commands.kinds import Line
from ..commands.script import Script, every_line
from ..errors import LedbenchError, UsageError
from ..system.clock import VirtualClock
from .controller import BenchController
from .scheduler import Scheduler, Task

# These only look or meddle with the simulator, so they tell nothing about the guards.
_SKIPPED = (
    kinds.Expect,
    kinds.ShowStatus,
    kinds.ShowEnergy,
    kinds.SimFault,
    kinds.Detect,
    kinds.Say,
)
_LASTING = (kinds.FadeTest, kinds.FlashTest, kinds.PlayPattern)
_DEEPEST_REPEATED = 6  # each level of nesting doubles the work
_READING_S = 0.001  # less than any meter takes
_LONGEST_WAIT_S = 2.0  # no flash's timer is longer

Progress = Callable[[float], None]


def dry_run(
    bench: BenchSnapshot,
    lines: Script | Sequence[Line],
    progress: Progress = lambda _: None,
    *,
    begun: bool = False,
) -> None:
    """Play a script on a simulated copy of a bench. Raises UsageError at the first refusal.

    A bench that has not `begun` resets its SemPulse chips first, and so does the copy. Of one that
    has, the copy takes each register's value, and none of the work that is under way.
    """
    chips = {chip.setup.name: _for_copy(chip, begun) for chip in bench.chips}
    supply, clock = bench.chips[0].setup.supply, VirtualClock()
    configs = {name: chip.setup.config for name, chip in chips.items()}
    config = BenchConfig(FORMAT, "sim", power=supply, chips=configs)
    sim = SimBackend(config, clock, lambda _: None)
    twin = BenchController(config, clock, lambda _: None, sim)
    for name, chip in chips.items():
        sim.chips[name].faults = Faults(5.0)
        for register, value in chip.model.known().items():
            sim.chips[name].model.observe(0.0, register, value)
    twin.files.pretend()
    twin.timelines.is_needed = False
    twin.open()
    for name, chip in chips.items():
        twin.drivers[name].confirmed = chip.confirmed
        if begun:
            twin.drivers[name].port.model.registers.update(chip.model.known())
    twin.begin(polling=False)
    try:
        Scheduler(twin).run(Task(_Shortener(chips).lines(_counted(lines, progress))))
    except LedbenchError as error:
        raise UsageError(error.cause, error.remedy, error.where) from None


def _for_copy(chip: ChipSnapshot, begun: bool) -> ChipSnapshot:
    config = chip.setup.config
    config = replace(config, meter=None, on_open="keep" if begun else config.on_open)
    return with_fields(chip, setup=with_fields(chip.setup, config=config))


def _counted(lines: Script | Sequence[Line], progress: Progress) -> Iterator[Line]:
    for index, line in enumerate(lines):
        progress(index / len(lines))
        yield line


class _Shortener:
    """Cuts long waits, tests and loops short. Two rounds show the guards all there is."""

    def __init__(self, chips: Mapping[str, ChipSnapshot]) -> None:
        self._chips = chips
        profiles = [chip.setup.profile for chip in chips.values()]
        fades_s = (
            len(p.ladder) * max(p.fade.rates_ms) * p.fade.margin / 1000 for p in profiles if p.fade
        )
        self._longest_s = max([_LONGEST_WAIT_S, *fades_s])
        self._testing = False  # from then on a wait costs writes

    def lines(self, lines: Iterable[Line], depth: int = 0) -> Iterator[Line]:
        for line in lines:
            command = line.command
            if (chip := getattr(command, "chip", None)) and chip not in self._chips:
                raise UsageError(f"no {chip.upper()} was found", "Try `detect`.", line.where)
            if isinstance(command, kinds.Play):
                yield from self.lines(command.body, depth)
            elif isinstance(command, kinds.Repeat):
                self._testing |= any(isinstance(n.command, _LASTING) for n in every_line([line]))
                rounds = min(command.times or 2, 2 if depth < _DEEPEST_REPEATED else 1)
                body = tuple(self.lines(command.body, depth + 1))
                yield Line(replace(command, times=rounds, body=body), line.where)
            elif not isinstance(command, _SKIPPED):
                yield Line(self._shortened(command), line.where)

    def _shortened(self, command: kinds.Command) -> kinds.Command:
        match command:
            case kinds.Verify():  # which leaves all else as it was
                return kinds.Off(command.chip)
            case kinds.Wait() if self._testing:
                return kinds.Wait(min(command.seconds, self._longest_s))
            case kinds.MeterCommand():
                return kinds.Wait(_READING_S)
            case kinds.FadeTest() | kinds.FlashTest() if command.for_s:
                self._testing = True
                return replace(command, times=2, for_s=None)
            case kinds.FadeTest() | kinds.FlashTest() | kinds.PlayPattern():
                self._testing = True
                return replace(command, times=command.times and min(command.times, 2))
            case _:
                return command
