"""A back end and the chips on it. All of this runs on one thread."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from math import inf

from ...profiles.bench import BenchConfig, ChipConfig, ChipSetup, undeclared_i2c_parts
from ..backends import make_backend
from ..backends.base import Backend, Disconnected
from ..chips.snapshot import BenchSnapshot, ChipSnapshot
from ..commands import kinds
from ..commands.kinds import Command
from ..commands.parse import Parser
from ..control.context import DriverContext, Steps
from ..control.driver import Driver, for_each
from ..errors import ExpectFailed, HardwareError, LedbenchError, LeftLit
from ..events import (
    ROUTINE,
    SIM_FAULT,
    Caption,
    ChipFound,
    Emit,
    Event,
    Note,
    Pin,
    Presence,
    Problem,
    is_trouble,
    is_warning,
)
from ..meters.expectation import expect_reading
from ..system.clock import Clock
from ..text.units import address_text, counted, reading
from ..verify.results import Verification
from . import polling
from .connection import Connection
from .detect import FoundChip, find_chips
from .metering import Meters
from .rails_left_on import RailsLeftOn
from .review import ChipReview
from .state_commands import StateFiles, run_state_command
from .timelines import Timelines

# Half a unit in the last digit that a pane shows.
_EXPECT_WITHIN = 0.0051
_ENDING_PATIENCE_S, _ENDING_RETRY_S = 2.0, 0.05  # a USB adapter takes about a second to return


def possible_chips(config: BenchConfig) -> dict[str, ChipSetup]:
    """The declared chips, and the I2C parts that detection might add under their own names."""
    setups = config.setups()
    if config.backend == "ftdi" or (config.backend == "pi" and config.device):
        for part in (profile.part for profile in undeclared_i2c_parts(config.chips.values())):
            setups[part] = ChipSetup(part, ChipConfig(part), config.power)
    return setups


class BenchController:
    """Owns the back end and a driver for each chip, and passes each command to its owner."""

    def __init__(
        self,
        config: BenchConfig,
        clock: Clock,
        emit: Emit,
        backend: Backend | None = None,
        *,
        traces: bool = True,
    ) -> None:
        """Prepare the back end that the bench file names, or else `backend`.

        Without `traces`, a snapshot has no history.
        """
        self.config = config
        setups = possible_chips(config)
        self.timelines = Timelines(setups, emit, traces=traces)
        emit = self._emit
        self.context = DriverContext(backend or make_backend(config, clock, emit), clock, emit)
        self.drivers: dict[str, Driver] = {}
        self.parser = Parser(setups, simulated=config.backend == "sim")
        self.files = StateFiles()
        self.meters = Meters(self.drivers, simulated=self.parser.simulated)
        self.connection = Connection(self.context, self.drivers)
        self.doubt: HardwareError | None = None  # about the bus, from the last detection
        self._reviews: dict[str, ChipReview] = {}
        self._barred: dict[str, HardwareError] = {}
        self._rails: dict[str, RailsLeftOn] = {}
        self._begun = False
        self.troubles = 0  # problems, warnings and readings outside their band, so far

    def open(self) -> None:
        """Take the pins and read the I2C chips. Nothing is reset or written."""
        self.connection.open()
        found = self._find()
        for setup in self.parser.chips.values():
            if setup.profile.sempulse:
                self._rails[setup.name] = RailsLeftOn(self._add(setup, "declared"))
            elif setup.profile.part in found:
                self._add_found(setup, found[setup.profile.part])
        if not self.drivers:
            raise next(iter(self._barred.values()), None) or HardwareError(
                f"no chip answers on {self.context.backend.title}",
                f"{self.context.backend.no_answer_remedy} Declare a SemPulse chip with --chip.",
            )

    def opening_warnings(self) -> list[str]:
        """What `begin` is about to switch off that an earlier run left on."""
        reset = (name for name in self._rails if self.config.chips[name].on_open == "reset")
        return [f"{name}: {text}" for name in reset if (text := self._rails[name].warning())]

    def begin(self, *, polling: bool) -> None:
        """Reset the SemPulse chips. From here on the bench is made safe when it ends."""
        self._begun = True
        for driver in self.drivers.values():
            if driver.flash:
                driver.flash.begin(may_write=driver.confirmed)
            if driver.profile.i2c:
                continue
            if driver.setup.config.on_open == "keep":
                driver.port.note(
                    "kept", "left as it was: each register is unknown until it is written"
                )
            else:
                if left_on := self._rails[driver.setup.name].warning():
                    driver.port.warn("rails-left-on", left_on)
                rails = "; its LDOs go off" if driver.profile.ldos else ""
                driver.port.note("reset", f"reset on opening, so that its state is known{rails}")
                driver.reset(opening=True)
                self._rails[driver.setup.name].store()
        self.timelines.reset_usage(list(self.drivers), self.context.clock.now())
        if polling:
            self.connection.keep_polling()

    def close(self) -> HardwareError | None:
        """End any flash, do `on_exit` and let go. Returns what kept the bench from being safe."""
        try:
            return self._make_safe() if self._begun else None
        finally:
            self.context.timers.clear()
            self.meters.close()
            for rails in self._rails.values() if self._begun else ():
                rails.store()
            self.connection.close()

    def execute(self, command: Command) -> object:
        context = self.context
        match command:
            case kinds.Say():
                context.emit(Caption(context.clock.now(), command.message))
            case kinds.ShowStatus():
                for name in self._named(command.chip):
                    context.emit(self.chip(name).status(context.clock.now()))
            case kinds.ShowEnergy():
                reports = self.timelines.energy(self._named(command.chip), context.clock.now())
                for report in reports:
                    context.emit(report)
                return reports[-1]
            case kinds.ResetEnergy():
                self.timelines.reset_usage(self._named(command.chip), context.clock.now())
                context.emit(
                    Note(
                        context.clock.now(),
                        "energy is counted from now",
                        command.chip,
                        code="energy-reset",
                    )
                )
            case kinds.Expect():
                self._expect(command)
            case kinds.SimFault():
                done = context.backend.inject(command)
                context.emit(
                    Note(context.clock.now(), f"sim: {done}", command.chip or None, code=SIM_FAULT)
                )
                if command.fault == "strobe":
                    self._show_strobe(command.chip, True, command.amount / 1000)
                for driver in self.drivers.values():
                    driver.port.changed = True
                self.connection.poll()
            case kinds.Off():
                self._off(self.named(command.chip))
            case kinds.Detect():
                self._detect_again()
            case kinds.Save() | kinds.Load() | kinds.Diff():
                return run_state_command(self.ready(command.chip), command, self.files)
            case kinds.ChipCommand():
                return self.ready(command.chip).execute(command)
            case _:
                raise TypeError(f"the bench cannot do {command}")
        return None

    def steps(self, command: kinds.MeterCommand, begun: list[Verification]) -> Steps[object]:
        """A command that takes time, to be run between timers. `verify` adds to `begun`."""
        driver = self.driver(command.chip)
        self.connection.require()
        meter = self.meters[command.chip]
        if isinstance(command, kinds.ExpectMeter):
            return (yield from expect_reading(meter, driver.port, command.limits_ma))
        if not isinstance(command, kinds.Verify):
            return (yield from meter.measure())
        from ..verify.plan import planned_checks
        from ..verify.procedure import require_passed, verify

        yield from meter.wait_for_turn()
        with suppress(HardwareError):  # the checks report a chip that is silent
            self.ready(command.chip)
        spec, plan = meter.spec, planned_checks(driver.setup)
        result = Verification(driver.setup, spec.title, spec.simulated, plan)
        begun.append(result)
        yield from verify(driver, meter, result)
        if command.must_pass:
            require_passed(result)
        return result.checks

    def driver(self, name: str) -> Driver:
        if name not in self.drivers:
            bus = self.parser.chips[name].profile.i2c
            assert bus is not None
            cause = f"no {name.upper()} was found at {address_text(bus.address)}"
            raise self._barred.get(name) or HardwareError(
                cause, self.context.backend.no_answer_remedy
            )
        return self.drivers[name]

    def require_chips(self, places: Mapping[str, str]) -> None:
        """Raise for the first of these chips that was not found, at the place that names it."""
        for name, where in places.items():
            try:
                self.driver(name)
            except LedbenchError as error:
                raise error.at(where) from None

    def ready(self, name: str) -> Driver:
        """A driver whose chip can be reached, as far as is known."""
        driver = self.driver(name)
        self.connection.require()
        if driver.port.silent and driver.port.model.awake:
            polling.refresh(driver)
        return driver

    def named(self, chip: str | None) -> list[Driver]:
        """This chip's driver in a list, or for None all of them."""
        return [self.driver(chip)] if chip else list(self.drivers.values())

    def failed(self, error: LedbenchError, chip: str | None) -> None:
        """Drop the work that an error has cut short."""
        if isinstance(error, Disconnected):
            self.connection.lose(error)
        elif chip in self.drivers:
            self.drivers[chip].break_off(error.cause)
            with suppress(HardwareError):  # the next poll and the ending try again
                self.drivers[chip].limits.switch_off()

    def review(self) -> None:
        """Report what follows from the changes that the last command or timer made."""
        now = self.context.clock.now()
        for name, driver in self.drivers.items():
            if driver.port.changed:
                driver.port.changed = False
                sim = self.context.backend.simulated_chip(name)
                self._reviews[name].review(sim, now)
                self.meters.chip_changed(name)
                if rails := self._rails.get(name):
                    rails.store()
                if sim and (due := sim.due) < inf:
                    self.context.at(
                        (name, "sim"), due, lambda d=driver: setattr(d.port, "changed", True)
                    )
        self.timelines.catch_up()

    def chip(self, name: str) -> ChipSnapshot:
        driver, sim = self.driver(name), self.context.backend.simulated_chip(name)
        port = driver.port
        return ChipSnapshot(
            driver.setup,
            port.model.copy(),
            driver.presence,
            driver.confirmed,
            dict(port.sent),
            dict(port.seen),
            driver.activity(),
            sim and sim.snapshot(port.now()),
            port.pump_mode,
        )

    def snapshot(self) -> BenchSnapshot:
        timelines = {name: self.timelines[name] for name in self.drivers}
        chips = tuple(timeline.with_past(self.chip(name)) for name, timeline in timelines.items())
        return BenchSnapshot(
            self.context.backend.title, self.parser.simulated, chips, not self.connection.fault
        )

    def _emit(self, event: Event) -> None:
        self.timelines.emit(event)
        if type(event) in ROUTINE:
            return
        self.troubles += is_trouble(event) or is_warning(event)
        if type(event) is Problem and (driver := self.drivers.get(event.chip or "")):
            driver.tests.take(event)

    def _show_strobe(self, name: str, high: bool, seconds: float = 0.0) -> None:
        """Put the simulated camera's FLEN in the stream. The host's model never learns of it."""
        now = self.context.clock.now()
        self.context.emit(Pin(now, name, "flen", high))
        self.driver(name).port.changed = True
        if high:
            self.context.at((name, "strobe"), now + seconds, lambda: self._show_strobe(name, False))

    def _make_safe(self) -> HardwareError | None:
        """Darken what must be dark, and give a failed bus or adapter time to return for that."""
        clock, all_off = self.context.clock, self.config.on_exit == "off"
        give_up_at = clock.now() + _ENDING_PATIENCE_S
        while error := self._try_to_make_safe(all_off):
            left_on = [
                f"{name}: {', '.join(outputs)}"
                for name, driver in self.drivers.items()
                if (outputs := driver.left_on(all_off=all_off))
            ]
            if not left_on:
                return error
            if clock.now() >= give_up_at:
                remedy = f"Switch the board off. These may still be on: {'; '.join(left_on)}."
                error = LeftLit(f"the board could not be made dark, because {error.cause}", remedy)
                self.context.emit(Problem(clock.now(), str(error), code=error.code))
                return error
            clock.sleep_until(clock.now() + _ENDING_RETRY_S)
        return None

    def _try_to_make_safe(self, all_off: bool) -> HardwareError | None:
        self.connection.regain()
        if self.connection.fault:
            return self.connection.fault
        steps = [Driver.darken, Driver.drop_rails] if all_off else []
        try:
            for_each(
                self.drivers.values(),
                lambda driver: self._stop_flash(driver, always=False),
                Driver.stop,
                Driver.cancel,
                *steps,
                Driver.darken_if_left_lit,
                lambda driver: driver.limits.switch_off(),
            )
        except HardwareError as error:
            if isinstance(error, Disconnected):
                self.connection.lose(error)
            return error
        return None

    def _named(self, chip: str | None) -> list[str]:
        """The name of this chip in a list, or for None the names of all."""
        return [driver.setup.name for driver in self.named(chip)]

    def _find(self) -> dict[str, FoundChip]:
        absent = {
            setup.profile.i2c.address: setup.profile
            for name, setup in self.parser.chips.items()
            if setup.profile.i2c and name not in self.drivers
        }
        declared = [chip.part for chip in self.config.chips.values()]
        found = find_chips(self.context, absent, declared, self.config.backend)
        self._barred, self.doubt = found.barred, found.doubt
        return {chip.profile.part: chip for chip in found.chips}

    def _add(self, setup: ChipSetup, presence: Presence) -> Driver:
        confirmed = presence == "identified" or setup.name in self.config.chips
        driver = self.drivers[setup.name] = Driver(
            setup, self.context, presence, confirmed=confirmed
        )
        snapshot = partial(self.chip, setup.name)
        self._reviews[setup.name] = ChipReview(driver.port, snapshot, self.context.emit)
        if setup.config.meter:
            driver.tests.meter = lambda: self.meters[setup.name]
        bus = setup.profile.i2c
        where = f"I2C {address_text(bus.address)}" if bus else f"SemPulse {setup.config.spif or ''}"
        self.context.emit(
            ChipFound(
                self.context.clock.now(), setup.name, setup.profile.part, presence, where.strip()
            )
        )
        return driver

    def _add_found(self, setup: ChipSetup, found: FoundChip) -> None:
        driver = self._add(setup, found.presence)
        driver.port.take(found.readings)
        polling.report_found(driver)

    def _detect_again(self) -> None:
        self.connection.poll()
        self.connection.require()
        found = self._find()
        for part, chip in found.items():
            self._add_found(self.parser.chips[part], chip)
        self.context.emit(
            Note(
                self.context.clock.now(),
                f"looked again: {counted(len(found), 'new chip')}",
                code="detected",
            )
        )

    def _expect(self, command: kinds.Expect) -> None:
        chip, output = self.chip(command.chip), command.output
        value = chip.outputs(self.context.clock.now())[output]
        rails = chip.setup.profile.ldos_by_name
        if value is None or abs(value - command.value) > _EXPECT_WITHIN:
            faults = "".join(f" ({fault})" for fault in chip.faults())
            raise ExpectFailed(
                f"{command.chip}: expected {output} {reading(output, command.value, rails)}, "
                f"but it is {reading(output, value, rails)}{faults}",
                "A fade may need `wait idle` first."
                if chip.status(self.context.clock.now()).fading
                else "",
            )

    def _off(self, drivers: list[Driver]) -> None:
        for driver in drivers:
            driver.cancel()
            if not driver.confirmed:
                driver.port.problem(
                    "unconfirmed",
                    f"not darkened: it takes no write until you say `{driver.setup.name} confirm`",
                )
        self.connection.require()
        for_each(drivers, lambda d: self._stop_flash(d, always=True), Driver.darken)

    def _stop_flash(self, driver: Driver, *, always: bool) -> None:
        if driver.flash and driver.confirmed:
            driver.flash.stop(always=always)
