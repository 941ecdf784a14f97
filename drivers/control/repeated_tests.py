"""Fade tests and flash tests: an action repeated, with a count."""

from collections.abc import Iterable
from dataclasses import replace

from ..chips.fade_rate import HOST_RATE_MS
from ..chips.snapshot import RunningTest
from ..commands.kinds import FadeTest, FlashTest, Pace
from ..errors import Refused
from . import effects
from .context import NotYet
from .flash import FlashOutput
from .lights import Lights
from .targets import Placed


class RepeatedTests:
    """Runs one chip's fade test or flash test, only one at a time."""

    def __init__(self, lights: Lights, flash: FlashOutput | None) -> None:
        self._lights = lights
        self._flash = flash
        self._port = lights.port
        self._key = (lights.port.setup.name, "test")
        self.running: RunningTest | None = None
        self._targets: set[str] = set()  # the banks or the output that it is of
        self.unfinished = ""  # the first test that a fault cut short, until someone is told

    def stop_on(self, targets: Iterable[str]) -> None:
        """End the test if it is of one of these banks or outputs."""
        if self.is_on(targets):
            self.stop()

    def is_on(self, targets: Iterable[str]) -> bool:
        return bool(self.running and self._targets.intersection(targets))

    def stop(self) -> None:
        if test := self.running:
            self.running = None
            self._port.context.timers.pop(self._key, None)
            self._port.note("test-ended", f"the test of {test.target} ended after {test.count}")

    def break_off(self, fault: str) -> None:
        """End the test because of a fault, and report it so that it cannot pass for complete."""
        if test := self.running:
            self.running = None
            self._port.context.timers.pop(self._key, None)
            count = f"{test.count} of {test.times}" if test.times else test.count
            message = f"the test of {test.target} was cut short at {count}, because {fault}"
            self._port.problem("test-cut", message)
            self.unfinished = self.unfinished or f"{self._port.setup.name}: {message}"

    def fade_test(self, test: FadeTest, placed: Placed) -> None:
        lights, port, pace = self._lights, self._port, test.pace
        starts, ends = map(placed.goals, test.ends)
        paths = {bank: lights.path_ma(bank, starts[bank], ends[bank]) for bank in placed.banks}
        bank = max(paths, key=lambda bank: len(paths[bank]))
        if (steps := len(paths[bank]) - 1) < 1:
            raise Refused(
                "both ends of the fade test are the same step",
                "Choose two currents that are further apart.",
            )
        effects.check_rate(lights, placed, pace)
        effects.set_level(lights, placed, test.ends[0])
        self.stop()
        if pace.curve != "steps" or placed.target.is_group:
            rate_ms = None if pace.ms else pace.rate_ms or HOST_RATE_MS
        else:
            rate_ms = (
                lights.own_rate_ms(bank, steps, pace.ms)
                if pace.ms
                else lights.rate_ms(bank, pace.rate_ms)
            )
            pace = Pace(rate_ms, None if rate_ms else pace.ms)
        margin = lights.profile.fade.margin if lights.profile.fade and bank.fade_rate else 1
        leg_s = (steps * rate_ms * margin if rate_ms else pace.ms or 0) / 1000
        step_s = rate_ms / 1000 if rate_ms else leg_s / steps
        running = RunningTest(placed.name, 0, test.times, 2 * leg_s, rate_ms)
        self._targets = {bank.name for bank in placed.banks}

        def busy_until() -> float:
            return max(map(lights.busy_until, placed.banks))

        def leg(number: int) -> None:
            if busy_until() > port.now() + 1e-9 or any(map(lights.has_pending, placed.banks)):
                port.context.at(self._key, busy_until(), lambda: leg(number))
                return
            if number % 2 == 0:
                self.running = replace(running, count=number // 2)
            if number // 2 == test.times:
                self.stop()
                return
            effects.fade(lights, placed, test.ends[1 - number % 2], pace)
            next_at = max(busy_until(), port.now() + step_s)
            port.context.at(self._key, next_at, lambda: leg(number + 1))

        try:
            leg(0)
        except Refused:
            self.running = None
            raise

    def flash_test(self, test: FlashTest) -> None:
        flash, port, spec = self._flash, self._port, self._lights.profile.flash
        assert flash is not None and spec is not None

        def fire(count: int) -> None:
            flash.fire(test.ma, test.ms)
            if count == 1:
                self.stop()
                self._targets = {spec.output}
            self.running = RunningTest(spec.output, count, test.times)
            end = flash.pulse[1] if flash.pulse else port.now()
            if count == test.times:
                port.context.at(self._key, end, self.stop)
            else:
                port.context.at(self._key, end + test.rest_s, lambda: again(count + 1))

        def again(count: int) -> None:
            try:
                fire(count)
            except NotYet as rest:
                port.context.at(self._key, rest.until, lambda: again(count))

        fire(1)
