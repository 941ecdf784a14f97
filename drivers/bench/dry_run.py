"""Trying a whole script with the guards on, before any of it is sent."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from ..backends.sim.backend import SimBackend
from ..clock import VirtualClock
from ..commands import kinds
from ..commands.kinds import Line
from ..commands.script import Script
from ..errors import LedbenchError, UsageError
from .controller import BenchController
from .scheduler import Scheduler, Task

# These only look or meddle with the simulator, so they tell nothing about the guards.
_SKIPPED = (
    kinds.Expect,
    kinds.Measure,
    kinds.ShowStatus,
    kinds.ShowEnergy,
    kinds.SimFault,
    kinds.Detect,
    kinds.Say,
)
_LONGEST_WAIT_S = 2.0  # longer than any chip's own fade or timer


def dry_run(
    bench: BenchController, lines: Script, progress: Callable[[float], None] = lambda _: None
) -> None:
    """Play the script on a simulated copy of a bench that is open and has not begun."""
    for line in lines:
        if name := getattr(line.command, "chip", None):
            try:
                bench.driver(name)
            except LedbenchError as error:
                raise error.at(line.where) from None
    chips = {name: driver.setup.config for name, driver in bench.drivers.items()}
    config, clock = replace(bench.config, backend="sim", chips=chips), VirtualClock()
    sim = SimBackend(config, clock, lambda _: None)
    twin = BenchController(config, clock, lambda _: None, sim)
    for name, driver in bench.drivers.items():
        sim.chips[name].faults = sim.chips[name].faults.with_supply(driver.profile, 5.0)
        for register, value in driver.port.model.known().items():
            sim.chips[name].model.observe(0.0, register, value)
    twin.files.pretend()
    twin.open()
    for name, driver in bench.drivers.items():
        twin.drivers[name].confirmed = driver.confirmed
    twin.begin(polling=False)
    try:
        Scheduler(twin).run(Task(_played(lines, progress)))
    except LedbenchError as error:
        raise UsageError(error.cause, error.remedy, error.where) from None


def _played(lines: Script, progress: Callable[[float], None]) -> Iterator[Line]:
    testing = False
    for index, line in enumerate(lines):
        progress(index / len(lines))
        testing = testing or isinstance(line.command, kinds.FadeTest | kinds.FlashTest)
        if isinstance(line.command, kinds.Verify):  # which leaves all else as it was
            yield Line(kinds.Off(line.command.chip), line.where)
        elif not isinstance(line.command, _SKIPPED):
            yield _shortened(line) if testing else line


def _shortened(line: Line) -> Line:
    """The line with a long wait or test cut short. Two rounds show the guards all there is."""
    match command := line.command:
        case kinds.Wait():
            command = kinds.Wait(min(command.seconds, _LONGEST_WAIT_S))
        case kinds.FadeTest(times=int(times)) | kinds.FlashTest(times=int(times)):
            command = replace(command, times=min(times, 2))
        case _:
            pass
    return Line(command, line.where)
