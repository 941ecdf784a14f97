"""Playing the sources in order on a simulated bench, through the guards, to learn their steps."""

import dataclasses
from collections.abc import Sequence, Sized
from contextlib import suppress
from functools import partial
from math import inf

from msgspec.structs import replace

from ...profiles.bench import BenchConfig
from ..bench.rehearsal import Rehearsal
from ..chips.guards import allowed_from
from ..commands.checks import Expect, MeterCommand, Verify
from ..commands.command import Command, Line, Trait
from ..commands.flashes import Arm
from ..commands.flow import Block, Repeat, Wait
from ..commands.lights import FadeTest, Level, LightCommand, PlayPattern, Stop, WaitIdle
from ..commands.marks import Compare, GoBack
from ..commands.registers import Identify, RawWrite, Resend, Reset
from ..commands.settings import Banks, Enable
from ..commands.sim_faults import SimFault
from ..control.curves import SLOW_BUS
from ..errors import ExpectFailed, LedbenchError, Refused, UsageError
from ..events import FADE_CUT, FLASH_CUT, NEAREST, Event, Message, Problem
from ..exports.c_text import c_names
from ..wire.i2c import READ_S
from .adapting import refuse_beyond_limits, set_up_already, with_tests_as_loops
from .fade_test_cycle import cycle_of, fade_left_by, running_fade_tests
from .lights import CLight, c_lights, together
from .loops import play_loop
from .scales import goes_by_gain
from .sources import Source, Warn
from .step_list import StepList
from .steps import MAX_STEPS, MAX_TOTAL_STEPS, PlannedSequence, SequenceStep, TooLong, too_long
from .timing import pulse_timing
from .written_bits import Bits, changed_bits, named_bits

_MARGINS_S = [n * 0.05 for n in range(1, 9)]  # the last is enough for a flash that is all holds
_NO_FLASH = {"flen": None, "strobe_ms": None, "max_flash_ma": 0.0}
_MOST_COMMANDS = 100_000  # as they are run, so that a loop which sends nothing comes to an end
_SPARE_COMMANDS = 2000  # for the rounds of one loop that are played only to let time pass
_NOT_AS_ASKED = (FADE_CUT, FLASH_CUT, NEAREST)


def firmware_bench(config: BenchConfig) -> BenchConfig:
    """The bench as firmware drives it: from power-on, in whole microseconds, with no stalls."""
    chips = {
        name: replace(
            setup.config,
            **pulse_timing(setup),
            on_open="reset",
            ldo_over_gpio=True,
            meter=None,
            **_NO_FLASH if setup.flen_is_external else {},
        )
        for name, setup in config.setups().items()
    }
    return replace(config, backend="sim", chips=chips)


def plan_sequences(
    config: BenchConfig, sources: Sequence[Source], warn: Warn
) -> list[PlannedSequence]:
    """Plan each source's writes and waits, on a bench that `firmware_bench` has made."""
    names = c_names([source.name for source in sources], "sequence")
    flashes = [flash for setup in config.setups().values() if (flash := setup.profile.flash)]
    for margin_s in (s for s in _MARGINS_S if all(s < each.max_ms / 1000 for each in flashes)):
        planner = _Planner(config, margin_s)
        sequences = [
            planner.play(source, name) for source, name in zip(sources, names, strict=True)
        ]
        if planner.flashes_fit:
            for warning in planner.warnings:
                warn(warning)
            return sequences
    cause = "a flash has so many writes within it that it could outlast its rating"
    raise UsageError(cause, "Wait for its end before the next command.")


class _Planner:
    """Plays the sources in one rehearsal, so that each goes on from where the last one stopped."""

    def __init__(self, config: BenchConfig, flash_margin_s: float) -> None:
        self.warnings: dict[str, None] = {}
        self.flashes_fit = True
        self._setups = config.setups()
        flashes = (setup.profile.flash for setup in self._setups.values())
        self._rated_s = min((flash.max_ms / 1000 for flash in flashes if flash), default=inf)
        self._margin_s = flash_margin_s
        self._building: StepList | None = None
        self._title = ""
        self._total = self._commands = 0
        self._cycles: dict[Sized, int] = {}  # of patterns, each with the steps that a row is worth
        self._has_left_out_sim = self._is_estimate = False
        self._rehearsal = rehearsal = Rehearsal(config, self._take, reads_back=False)
        self._clock, self._bench, sim = rehearsal.clock, rehearsal.bench, rehearsal.sim
        sim.timing = dataclasses.replace(sim.timing, late_s=flash_margin_s, pulse_exact=False)
        # The C driver plays the lights itself, but never a flash test.
        rehearsal.may_leap = lambda work: isinstance(work, LightCommand)
        rehearsal.begin()

    def play(self, source: Source, name: str) -> PlannedSequence:
        start, drivers = self._seconds(), self._bench.drivers
        models = {chip: driver.port.model for chip, driver in drivers.items()}
        self._building = StepList(self._setups, models, self._clock.now())
        self._title, self._commands, self._is_estimate = source.title, 0, False
        try:
            self._play_lines(source, source.lines)
            patterns = self._take_patterns()
            self._refuse_endless_tests()
            self._wait_for_banks(None, WaitIdle(), patterns)
        except TooLong:
            raise too_long(source.title) from None
        spot = any(m.flash_since is not None and m.timer_since is None for m in models.values())
        steps, seconds = self._steps.steps, self._seconds() - start
        sequence = PlannedSequence(
            name, source.title, steps, seconds, patterns, spot, self._is_estimate
        )
        self._check(sequence)
        return sequence

    @property
    def _steps(self) -> StepList:
        assert self._building is not None
        return self._building

    def _seconds(self) -> float:
        return self._clock.now() + self._rehearsal.skipped_s

    def _play_lines(self, source: Source, lines: Sequence[Line]) -> None:
        mark, read_backs_s = self._clock.now(), 0.0
        recorded = {name: dict(s.profile.reset_values) for name, s in self._setups.items()}
        for line in with_tests_as_loops(lines, self._setups):
            command = line.command
            self._commands += 1
            if self._commands > _MOST_COMMANDS + len(source.lines):
                raise TooLong
            if isinstance(command, Block):
                self._play_block(source, command, line.where)
                continue
            if isinstance(command, Arm):
                cause = "`arm` is for the bench alone, since firmware could not keep the LED's rest"
                raise UsageError(cause, "Remove it.", line.where)
            if isinstance(command, GoBack | Compare):
                cause = f"`{line.text}` is for the bench alone, since firmware keeps no past"
                raise UsageError(cause, "Give the commands that it stands for.", line.where)
            if source.recorded and isinstance(command, Wait):
                mark += command.seconds
                self._run(Line(Wait(max(0.0, mark - self._clock.now())), line.where))
                continue
            if isinstance(command, RawWrite):
                command = set_up_already(self._setups[command.chip].profile, command)
                line = replace(line, command=command)
                # On the bench, read-backs gave a running fade a little more time.
                self._before_raw_write(line, command, inf if source.recorded else read_backs_s)
            read_backs_s, mark = read_backs_s + READ_S, self._clock.now()
            if isinstance(command, SimFault | Verify):
                self._has_left_out_sim |= isinstance(command, SimFault)
                self._warn(f"`{'sim' if isinstance(command, SimFault) else 'verify'}` is left out")
            elif source.recorded and isinstance(command, RawWrite):
                self._run(
                    line, {command.chip: self._recorded_bits(command, recorded[command.chip])}
                )
            elif isinstance(command, LightCommand):
                self._play_light(line, command)
            elif isinstance(command, Stop | Banks):
                self._play_stop(line, command)
            elif isinstance(command, Enable) and goes_by_gain(self._setups[command.chip]):
                self._play_enable_under_gain(line, command)
            elif isinstance(command, Enable):
                self._play_enable(line, command)
            elif isinstance(command, WaitIdle):
                self._wait_for_banks(line, command)
            elif isinstance(command, Wait):
                self._run(line)
            elif isinstance(command, Expect) and (
                self._has_left_out_sim or self._rehearsal.doubts(command.chip)
            ):
                self._warn("`expect` is not checked after `sim`, or after time that is not played")
            elif not isinstance(command, MeterCommand):
                self._play_other(line)

    def _play_other(self, line: Line) -> None:
        command = line.command
        if isinstance(command, Identify):
            driver = self._bench.drivers[command.chip]
            is_busy = any(map(driver.lights.has_pending, driver.profile.backlight.banks))
            if is_busy and (command.output or driver.profile.i2c):
                cause = "firmware cannot hold a fade or a pattern while `identify` blinks"
                raise UsageError(cause, "Put `stop` and `wait idle` before it.", line.where)
        setup, began = self._setups.get(command.for_chip or ""), self._clock.now()
        by_writes = setup and setup.profile.i2c and not setup.config.en
        if isinstance(command, Resend) or (isinstance(command, Reset) and by_writes):
            self._run(line, is_light=True)
            step = SequenceStep("reset" if isinstance(command, Reset) else "resend", command.chip)
            self._steps.add_steps([step], began, self._clock.now())
        else:
            self._run(line, self._named_bits(command))

    def _play_light(self, line: Line, command: LightCommand) -> None:
        driver, began = self._bench.drivers[command.chip], self._clock.now()
        chip = self._bench.chip(command.chip) if isinstance(command, FadeTest) else None
        self._run(line, is_light=True)
        placed, ended = driver.place(command.target), self._clock.now()
        cycle = cycle_of(chip, command) if chip and isinstance(command, FadeTest) else None
        if cycle and cycle.stairs and isinstance(command, FadeTest):
            start = Level(command.chip, command.target, command.ends[0])
            self._steps.add_lights(c_lights(driver, placed, start), began, began)
        if cycle and cycle.own_rate_ms:
            draft = driver.port.draft()
            draft.fade_off(bank := next(iter(placed.banks)))
            draft.fade_on(bank, cycle.own_rate_ms)
            register, value = draft.plan[-1]
            mask = sum(
                driver.profile.slots[f].mask for f in (bank.fade_rate, bank.fade_enable) if f
            )
            rate = SequenceStep("write", command.chip, register, value, "the test's rate", mask)
            self._steps.add_steps([rate], began, began)
        if cycle and cycle.stairs:  # whose first stair must be whole, to reach the test's top
            self._steps.count_writes(ended)
            began = ended
        self._steps.add_lights(c_lights(driver, placed, command, cycle), began, ended)
        if isinstance(command, PlayPattern) and round(sum(command.times_ms), 6) % 1:
            self._warn("a pattern's period is rounded to whole milliseconds")

    def _play_stop(self, line: Line, command: Stop | Banks) -> None:
        driver, began = self._bench.drivers[command.chip], self._clock.now()
        banks, kind = list(driver.profile.backlight.banks), "STOP_PATTERN"
        if isinstance(command, Banks):
            banks = [bank for bank in banks if bank.name in driver.lights.curves.patterns()]
        elif command.target:
            with suppress(LedbenchError):  # which the command itself will raise
                banks, kind = list(driver.place(command.target).banks), "STOP"
        lights = together(driver.setup, (CLight(command.chip, bank.name, kind) for bank in banks))
        self._steps.add_lights(lights, began, began)
        tests = running_fade_tests(driver)
        self._run(line, self._named_bits(command), is_light=isinstance(command, Stop))
        for fade in filter(None, (fade_left_by(driver, test) for test in tests)):
            now = self._clock.now()
            self._steps.add_lights(c_lights(driver, driver.place(fade.target), fade), now, now)

    def _play_enable_under_gain(self, line: Line, command: Enable) -> None:
        """Play a choice of outputs as a light, since the gain depends on which are on."""
        setup, began = self._setups[command.chip], self._clock.now()
        self._run(line, is_light=True)
        bank, outputs = next(iter(setup.profile.banks)), command.mask & setup.wired_mask
        light = CLight(command.chip, bank, "ENABLE", outputs=outputs, comment="its chip's enables")
        self._steps.add_lights([light], began, self._clock.now())

    def _play_enable(self, line: Line, command: Enable) -> None:
        """Store all the chosen outputs, though the bench leaves out those of a dark step."""
        port, first = self._bench.drivers[command.chip].port, len(self._steps.steps)
        self._run(line, self._named_bits(command))
        (draft := port.draft()).enable(command.mask)
        for register, value in draft.plan:
            if value != port.model.registers.get(register, value):
                self._steps.amend(first, register, value, "the chosen outputs")

    def _wait_for_banks(
        self, line: Line | None, wait: WaitIdle, left_playing: Sequence[CLight] = ()
    ) -> None:
        """Play a line that waits for banks, or with None the end of a source."""
        drivers = [d for name, d in self._bench.drivers.items() if wait.chip in (name, None)]
        banks = {driver: list(driver.profile.backlight.banks) for driver in drivers}
        if wait.target:
            with suppress(LedbenchError):  # which the command itself will raise
                banks = {driver: list(driver.place(wait.target).banks) for driver in drivers}
        self._steps.wait_until(began := self._clock.now())
        self._run(line)
        left = {(light.chip, light.bank) for light in left_playing}
        named = ((driver.setup.name, bank.name) for driver, own in banks.items() for bank in own)
        self._steps.wait_for(
            (each for each in named if each not in left), began, self._clock.now(), is_last=not line
        )

    def _take_patterns(self) -> tuple[CLight, ...]:
        """End the patterns that still run, since the C driver plays them after the sequence."""
        stored = [step.light for step in self._steps.steps if step.light]
        last = {(light.chip, light.bank): light for light in stored if light.cycle}
        running: list[CLight] = []
        for name, driver in self._bench.drivers.items():
            banks = driver.lights.curves.patterns()
            running += (
                light for (chip, bank), light in last.items() if chip == name and bank in banks
            )
            driver.lights.stop_patterns()
        return tuple(running)

    def _play_block(self, source: Source, block: Block, where: str) -> None:
        if not isinstance(block, Repeat):
            self._play_lines(source, block.body)
            return
        most = min(self._commands + _SPARE_COMMANDS, _MOST_COMMANDS // 2)
        play = partial(self._play_lines, source)
        is_estimate = play_loop(
            block, where, play, lambda: self._commands < most, self._steps, self._rehearsal
        )
        self._is_estimate |= is_estimate

    def _named_bits(self, command: Command) -> dict[str, Bits]:
        chip = command.for_chip
        return {
            name: named_bits(command, driver.profile)
            for name, driver in self._bench.drivers.items()
            if chip in (name, None)
        }

    def _recorded_bits(self, write: RawWrite, held: dict[int, int]) -> Bits:
        """The bits that a recorded write changed, which are taken as the ones that it meant."""
        old, held[write.register] = held.get(write.register, 0), write.value
        profile = self._setups[write.chip].profile
        return {write.register: changed_bits(profile, write.register, old, write.value) or 0xFF}

    def _before_raw_write(self, line: Line, write: RawWrite, patience_s: float) -> None:
        setup, now = self._setups[write.chip], self._clock.now()
        model = self._bench.drivers[write.chip].port.model
        if write.force:
            refuse_beyond_limits(setup, model, now, write, line.where)
            return
        with suppress(Refused):
            wait_s = allowed_from(setup, model, now, write.register, write.value) - now
            if 0 < wait_s <= patience_s:
                self._run(Line(Wait(wait_s), line.where))

    def _run(
        self, line: Line | None, named: dict[str, Bits] | None = None, *, is_light: bool = False
    ) -> None:
        steps = self._steps
        is_light |= not line or Trait.LIGHTS_FLASH in line.command.traits
        steps.named = named or {}
        steps.keeps_writes_to = () if is_light else list(steps.named)
        try:
            self._rehearsal.run([line] if line else [], finish=not line)
        except ExpectFailed:
            raise
        except LedbenchError as error:
            raise UsageError(error.cause, error.remedy, error.where or self._title) from None
        steps.keeps_writes_to = ()

    def _refuse_endless_tests(self) -> None:
        for name, driver in self._bench.drivers.items():
            if endless := driver.endless(driver.profile.backlight.banks):
                cause = f"{name} has {endless}, which never ends, so this cannot be a function"
                raise UsageError(cause, "Give it `times N`.", self._title)

    def _check(self, sequence: PlannedSequence) -> None:
        steps = self._steps
        if steps.began_lit:
            cause = "it turns a spotlight that an earlier sequence left on into a flash"
            raise UsageError(cause, "Begin it with `spot off`, or use `flash`.", self._title)
        lights = [step.light for step in sequence.steps if step.light]
        self._cycles |= {light.cycle: 1 + bool(light.legs) for light in lights}
        if (cycles := sum(size * len(each) for each, size in self._cycles.items())) >= MAX_STEPS:
            raise too_long(self._title)
        self._total += len(steps.steps)
        if self._total + cycles > MAX_TOTAL_STEPS:
            cause = f"the sources make more than the limit of {MAX_TOTAL_STEPS} writes and waits"
            raise UsageError(cause, "Leave some out.", self._title)
        if not any(step.chip for step in steps.steps):
            self._warn("it sends nothing")
        if steps.has_late_lights:
            self._warn(
                "a level, fade or pattern that begins within a flash waits for its end, since the "
                "flash is too near its rating for more writes"
            )
        for flash in steps.flashes:
            self.flashes_fit &= flash.worst_s < self._rated_s
            longest_s = self._rated_s - self._margin_s
            if flash.raw and flash.planned_s > longest_s - 0.002:
                self._warn(
                    f"a flash that a raw write lights is ended after {longest_s * 1000:.0f} ms"
                )

    def _take(self, event: Event) -> None:
        if self._building is None:
            return
        self._building.take(event)
        if getattr(event, "code", "") == SLOW_BUS:  # of this bench, and not of the firmware's
            return
        if isinstance(event, Message) and (
            isinstance(event, Problem) or event.warning or event.code in _NOT_AS_ASKED
        ):
            self._warn(f"{event.chip}: {event.message}")

    def _warn(self, message: str) -> None:
        self.warnings[f"{self._title}: {message}"] = None
