"""One program's part of the work on a bench that several may share."""

from dataclasses import dataclass
from math import inf

from ...profiles.chip import Bank
from ..commands import kinds
from ..control.driver import Driver, for_each
from ..control.flash import FlashOutput
from ..errors import ExpectFailed, Refused
from .controller import BenchController


@dataclass(frozen=True)
class OwnWork:
    """What one program has started. The program that opened the bench has no name."""

    bench: BenchController
    by: str = ""

    def idle_at(self, wait: kinds.WaitIdle) -> float:
        """When a wait may end, which is infinite while not yet known. Raises if it never would."""
        banks = {driver: self._waited_for(driver, wait) for driver in self.bench.named(wait.chip)}
        for driver, own in banks.items():
            if endless := driver.endless(own):
                name, spelt = driver.setup.name, "wait" if wait.chip else "wait idle"
                raise Refused(
                    f"`{spelt}` would never end: {name} has {endless}",
                    f"Give it `times N` or `for TIME`, or say `{name} stop` first.",
                )
        if not wait.target and self.has_other_work(wait):
            return inf
        return max(driver.idle_at(own) for driver, own in banks.items())

    def finish(self) -> kinds.WaitIdle:
        """Stop what has no end, and give the wait for the rest. A shared bench keeps its lights."""
        if not self.by:
            for_each(self.bench.drivers.values(), Driver.stop_endless)
        return kinds.WaitIdle(judges_tests=True, leaves_endless=bool(self.by))

    def release(self) -> None:
        """End the flash output's light, as the program has gone. A flash test always has an end."""
        for_each(self.bench.drivers.values(), self._stop_flash)

    def require_tests_passed(self) -> None:
        """Raise, once, if a test has failed or another program stopped it, or a pattern was cut."""
        causes = [d.tests.failures.pop(self.by, "") for d in self.bench.drivers.values()]
        if any(causes):
            cause = "; ".join(filter(None, causes))
            raise ExpectFailed(cause, "Mend the fault, and run the test again.")

    def rested_at(self) -> float:
        return max((f.rest.own_until for f in self._flashes if f.by == self.by), default=0.0)

    def take_overruns(self) -> list[str]:
        """Describe each flash that has outlasted its rating since the last call."""
        taken: list[str] = []
        for flash in self._flashes:
            taken += (text for by, text in flash.beyond_rating if by == self.by)
            flash.beyond_rating = [each for each in flash.beyond_rating if each[0] != self.by]
        return taken

    @property
    def _flashes(self) -> list[FlashOutput]:
        return [driver.flash for driver in self.bench.drivers.values() if driver.flash]

    def _waited_for(self, driver: Driver, wait: kinds.WaitIdle) -> list[Bank]:
        if wait.target:  # a bank that is named is waited for, whoever set it moving
            return list(driver.place(wait.target).banks)
        own = driver.banks_of(self.by)
        return [b for b in own if not driver.endless([b])] if wait.leaves_endless else own

    def has_other_work(self, wait: kinds.WaitIdle) -> bool:
        """Whether a timer, a test or a flash keeps this wait from knowing when it ends."""
        if wait.leaves_endless:  # whose timers never run out
            drivers = self.bench.drivers.values()
            tests = (test for driver in drivers for test in driver.tests.running.values())
            return any(flash.by == self.by and flash.pulse for flash in self._flashes) or any(
                test.by == self.by and not test.is_endless for test in tests
            )
        for (chip, _), timer in self.bench.context.timers.items():
            if timer.kind != "background" and timer.by == self.by and wait.chip in (None, chip):
                return True
        return False

    def _stop_flash(self, driver: Driver) -> None:
        flash = driver.flash
        if flash and flash.by == self.by and flash.needs_stop and not flash.is_tests:
            flash.stop()
