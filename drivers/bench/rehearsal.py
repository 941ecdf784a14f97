"""Playing commands on a simulated bench, for the dry run, the firmware planner and `diff`.

A rehearsal runs the bench's own code. It may leave out time that would only repeat itself, and then
knows which chips it can no longer be sure of.
"""

from collections.abc import Callable, Container, Iterable
from dataclasses import replace as with_fields
from fractions import Fraction
from math import ceil, inf
from typing import Self, cast

from msgspec.structs import replace

from ...profiles.bench import FORMAT, BenchConfig
from ..account.account import Entry
from ..backends.base import Disconnected
from ..backends.sim.backend import SimBackend
from ..chips.faults import Faults
from ..chips.snapshot import BenchSnapshot, ChipSnapshot
from ..commands.blocks import takes_no_time
from ..commands.command import Command, Line
from ..commands.flow import Repeat
from ..control.driver import Driver
from ..events import Emit
from ..system.clock import VirtualClock
from .controller import BenchController
from .scheduler import Scheduler
from .task import Task

_PLAYED_IN_FULL = 300  # steps, before anything is left out
_SHORTEST_LEAP_S, _LANDING_S = 0.2, 0.05  # the last moments are played, so that the bus is in step
_LAST_CYCLES = 2  # of a test, which are played so that it ends by itself
_SOUND_SUPPLY_V = 5.0


class Rehearsal:
    """A sound simulated board on a virtual clock, whose saved states stay in memory."""

    def __init__(
        self, config: BenchConfig, emit: Emit = lambda _: None, *, reads_back: bool = True
    ) -> None:
        """Without `reads_back` no time goes on reading I2C writes back, as in most firmware."""
        self.clock = VirtualClock()
        self.bench = BenchController(config, self.clock, emit)
        self.bench.files.pretend()
        self.bench.timelines.is_needed = False
        self.sim = cast(SimBackend, self.bench.context.backend)
        self.sim.read_s = self.sim.read_s if reads_back else 0.0
        for chip in self.sim.chips.values():
            chip.faults = with_fields(chip.faults, locked_out=False)
        self.scheduler = Scheduler(self.bench)
        self.may_leap: Callable[[Command], bool] = lambda _: False  # over a pattern or a test
        self.skipped_s = Fraction()  # of loops' rounds; nested ones can outgrow a float's digits
        self._steps = 0
        self._doubted: set[str] = set()
        self._leapt_tests: set[Entry] = set()

    @classmethod
    def copy_of(cls, bench: BenchSnapshot, *, begun: bool, emit: Emit = lambda _: None) -> Self:
        """A rehearsal from a bench's state. One that has not `begun` will reset SemPulse chips."""
        chips = {
            chip.setup.name: replace(
                chip.setup.config,
                meter=None,
                on_open="keep" if begun else chip.setup.config.on_open,
            )
            for chip in bench.chips
        }
        self = cls(BenchConfig(FORMAT, "sim", power=bench.chips[0].setup.supply, chips=chips), emit)
        for chip in bench.chips:
            twin = self.sim.chips[chip.setup.name]
            twin.faults = Faults(_SOUND_SUPPLY_V)
            twin.model.registers.update(chip.model.known())
        self.bench.open()
        for chip in bench.chips:
            self.bench.drivers[chip.setup.name].confirmed = chip.confirmed
            if begun:
                self._take_over(chip)
        self.bench.begin(polling=False)
        if not bench.connected:
            self.sim.unplugged = True
            self.bench.connection.lose(Disconnected("the adapter is gone"))
        return self

    def begin(self, *, untouched: Container[str] = ()) -> None:
        """Open the bench from power-on. As in firmware, all but the `untouched` are then set up."""
        self.bench.open()
        self.bench.begin(polling=False)
        for name, driver in self.bench.drivers.items():
            if name not in untouched:
                driver.set_up()

    def run(self, lines: Iterable[Line], *, finish: bool = False) -> None:
        """Play commands, and raise as the bench would."""
        self.scheduler.add(task := Task(lines, finish=finish))
        while not task.reply.done():
            if self.scheduler.step():
                self._steps += 1
                continue
            if self.is_long:
                self._leap(task.ready_at)
            self.clock.sleep_until(self.scheduler.next_time())
        task.reply.result().value()

    def follow_lights(self) -> None:
        """Keep a history of the currents from now on, for `traced`."""
        self.bench.timelines.begin_at(map(self.bench.chip, self.bench.drivers), self.clock.now())

    def traced(self) -> tuple[ChipSnapshot, ...]:
        """The chips, each with that history up to now."""
        for name in self.bench.drivers:
            self.bench.timelines[name].advance(self.clock.now())
        return self.bench.snapshot().chips

    @property
    def is_long(self) -> bool:
        """Whether so much has been played that what only repeats may be left out."""
        return self._steps >= _PLAYED_IN_FULL

    def expected_s(self) -> float:
        """When all that was played will have ended, apart from what is endless."""
        now, drivers = self.clock.now(), self.bench.drivers.values()
        tests = (test.left_s(now) for d in drivers for test in d.tests.running.values())
        runs = (run.end - now for d in drivers for run in d.lights.curves.runs.values())
        left_s = max((s for s in (*tests, *runs) if s is not None and s < inf), default=0.0)
        return now + max(float(min(self.skipped_s, Fraction(10**12))), left_s)

    def doubts(self, chip: str) -> bool:
        """Whether the real bench may have this chip in another state."""
        return chip in self._doubted or any(
            test.command.for_chip == chip and (test.holds or test.result != "done")
            for test in self._leapt_tests
        )

    def doubt(self, chips: Iterable[str]) -> None:
        self._doubted.update(chips)

    def lose_time(self) -> None:
        """Note that the real bench would have let some time pass, in which work goes on."""
        self.doubt(name for name, driver in self.bench.drivers.items() if _state(driver) is None)

    def _take_over(self, chip: ChipSnapshot) -> None:
        """Give a chip the host's knowledge of the real one, without the work under way there."""
        port, work = self.bench.drivers[chip.setup.name].port, chip.activity
        port.model.registers.update(chip.model.known())
        port.model.unknown_fade_until.clear()
        port.sent = dict(chip.sent)
        self.bench.drivers[chip.setup.name].owes_layout = work.owes_layout
        is_unread = chip.setup.profile.is_readable and None in chip.model.registers.values()
        if is_unread or work.tests or work.patterns or work.host_fades or work.queued_ma:
            self.doubt([chip.setup.name])

    def _leap(self, until: float) -> None:
        """Move the clock past the middle of the patterns and tests, up to the next other work.

        A pattern goes by the clock, so it stays exact. A test's count is estimated, and errs low.
        """
        now, drivers = self.clock.now(), self.bench.drivers.values()
        ends: dict[Entry | None, float] = {
            run.entry: run.end
            for d in drivers
            for run in d.lights.curves.runs.values()
            if run.pattern
        }
        tests = [
            (d.tests, target, test) for d in drivers for target, test in d.tests.running.items()
        ]
        for chip_tests, target, test in tests:
            left_s = inf if (left_s := test.left_s(now)) is None else left_s
            if test.count and (left_s := left_s - _LAST_CYCLES * test.cycle_s) > _SHORTEST_LEAP_S:
                ends[chip_tests.entry_of(target)] = now + left_s
        ends = {entry: end for entry, end in ends.items() if entry and self.may_leap(entry.command)}
        for timer in self.bench.context.timers.values():
            if timer.kind != "background":
                can_be_late = timer.kind in ("work", "watch")
                until = min(until, ends.get(timer.entry, timer.t) if can_be_late else timer.t)
        if not (ends and now + _SHORTEST_LEAP_S < until < inf):
            return
        self.clock.sleep_until(until - _LANDING_S)
        for chip_tests, target, _ in tests:
            if (entry := chip_tests.entry_of(target)) and entry in ends:
                chip_tests.skip(target, self.clock.now() - now)
                self._leapt_tests.add(entry)


class Rounds:
    """Follows the rounds of one `repeat` in a rehearsal, so that the rest can be left out."""

    def __init__(self, rehearsal: Rehearsal, loop: Repeat, where: str) -> None:
        self._rehearsal, self._loop, self._where = rehearsal, loop, where
        self._began = self._round_began = self._time()
        self.done = 0
        self.left = 1  # as far as can be told
        self.round_s = 0.0
        self._before = self._after = self._states()

    @property
    def is_steady(self) -> bool:
        """Whether the last round began and ended at rest in one state, as the others then will."""
        return self._before == self._after and None not in self._after.values()

    def count_one(self) -> None:
        loop, now = self._loop, self._time()
        self.done, self.round_s = self.done + 1, float(now - self._round_began)
        self._round_began, self._before, self._after = now, self._after, self._states()
        if loop.for_s is None:
            self.left = (loop.times or 0) - self.done
        elif self.round_s < 1e-9:
            raise takes_no_time().at(self._where)
        else:
            left_s = loop.for_s - float(now - self._began) - 1e-9
            self.left = max(0, ceil(left_s / self.round_s))

    def skip(self, count: int) -> None:
        """Leave out this many of the rounds that are left."""
        if not count:
            return
        self._rehearsal.skipped_s += (seconds := count * Fraction(self.round_s))
        self._round_began += seconds
        states = self._after.items()
        self._rehearsal.doubt(n for n, now in states if now is None or now != self._before.get(n))
        self.done, self.left = self.done + count, self.left - count

    def _time(self) -> Fraction:
        return Fraction(self._rehearsal.clock.now()) + self._rehearsal.skipped_s

    def _states(self) -> dict[str, object]:
        return {name: _state(driver) for name, driver in self._rehearsal.bench.drivers.items()}


def _state(driver: Driver) -> object:
    """All that a later command depends on in one chip. None while it has work under way."""
    model, now = driver.port.model, driver.port.now()
    if driver.is_flashing or driver.idle_at(driver.profile.backlight.banks) > now + 1e-9:
        return None
    rest_s = round(max(0.0, driver.flash.rest.until - now), 3) if driver.flash else 0.0
    return dict(model.registers), model.awake, rest_s, driver.owes_layout
