"""A fade test as the bench plays it: one cycle to repeat as a pattern, and its last fade."""

from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from ..bench.rehearsal import Rehearsal
from ..chips.level_steps import lit_steps
from ..chips.pattern import Staircase
from ..chips.snapshot import Activity, BenchSnapshot, ChipSnapshot
from ..commands.command import Line
from ..commands.flow import Wait
from ..commands.lights import FadeTest, FadeTo, Pace
from ..control.driver import Driver
from .scales import goes_by_gain


class TestCycle(NamedTuple):
    seconds: float
    stairs: Staircase | None  # None where its light is a curve's, or depends on a gain
    own_rate_ms: float = 0.0  # if its stairs are only the levels that the chip then fades to


def cycle_of(chip: ChipSnapshot, command: FadeTest) -> TestCycle:
    """Play the test alone on a copy of its chip, and take its second cycle."""
    still = replace(chip, activity=Activity(owes_layout=chip.activity.owes_layout))
    rehearsal = Rehearsal.copy_of(BenchSnapshot("", True, (still,)), begun=True)
    rehearsal.sim.read_s = 0.0
    rehearsal.run([Line(structs.replace(command, times=None, for_s=None))])
    driver = rehearsal.bench.drivers[command.chip]
    placed, ends = driver.place(command.target), list[float]()
    rehearsal.follow_lights()
    test = driver.tests.running[placed.name]
    while len(ends) < 2:
        rehearsal.run([Line(Wait(test.cycle_s / 4))])
        test = driver.tests.running[placed.name]
        ends[len(ends) :] = [test.counted_at] * (test.count > len(ends))
    (start, end), (bank, *others), profile = ends, placed.banks, driver.profile
    if others or goes_by_gain(chip.setup) or command.pace.curve != "steps":
        return TestCycle(end - start, None)
    steps = 0.0, *lit_steps(chip.setup)
    if test.rate_ms and bank.fade_rate and profile.fade and profile.fade.redirects:
        low, high = (
            placed.goals(each)[bank].step(steps[1:], chip.setup.max_ma) for each in command.ends
        )
        stairs = Staircase((0.0, (end - start) / 2), (high, low), end - start)
        return TestCycle(end - start, stairs, test.rate_ms)
    place, currents = list(profile.banks).index(bank.name), dict[float, float]()
    for sample in (each for each in rehearsal.traced()[0].history if each.t < end):
        ma = sample.currents_ma[place] or 0.0
        currents[max(0.0, sample.t - start)] = min(step for step in steps if step >= ma)
    return TestCycle(end - start, Staircase(tuple(currents), tuple(currents.values()), end - start))


def running_fade_tests(driver: Driver) -> list[FadeTest]:
    """The commands of a chip's fade tests, each with the rate that it has come to."""
    entries = ((driver.tests.entry_of(name), test) for name, test in driver.tests.running.items())
    return [
        structs.replace(command, pace=Pace(test.rate_ms) if test.rate_ms else command.pace)
        for entry, test in entries
        if entry and isinstance(command := entry.command, FadeTest)
    ]


def fade_left_by(driver: Driver, test: FadeTest) -> FadeTo | None:
    """The rest of the fade that runs on after a test has been stopped, if one does."""
    placed, model, now = driver.place(test.target), driver.port.model, driver.port.now()
    if placed.name in driver.tests.running:
        return None
    for bank in placed.banks:
        if fade := driver.lights.fades().get(bank.name):
            ma, left_s = fade.path_ma[-1], fade.left_s(now)
            if fade.end is None:  # whose next step is partly over
                left_s += driver.lights.busy_until(bank) - now - fade.step_s
        else:
            ma, left_s = model.target_ma(bank) or 0.0, model.fade_end(bank) - now
        ends_ma = [placed.goals(end)[bank].ma for end in test.ends]
        if left_s > 0 and ends_ma[0] != ends_ma[1]:
            end = test.ends[abs(ends_ma[1] - ma) < abs(ends_ma[0] - ma)]
            pace = Pace(ms=left_s * 1000, curve=test.pace.curve) if fade else test.pace
            return FadeTo(test.chip, test.target, end, pace)
    return None
