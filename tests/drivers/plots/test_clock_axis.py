import pytest

from ledbench.drivers.account.wall_clock import WallClock
from ledbench.drivers.plots.clock_axis import clock_axis

EVENING = (0.0, "2026-03-06T22:50:00+05:30")


def test_ticks_are_at_round_times_in_the_records_own_zone_and_midnight_names_the_day():
    ticks = clock_axis(WallClock([EVENING]), 0, 3 * 3600, 4).ticks
    assert ticks == {600: "23:00", 4200: "Sat 7", 7800: "01:00"}


def test_ticks_follow_a_clock_that_jumps():
    clock = WallClock([EVENING, (3600.0, "2026-03-07T06:30:00+05:30")])
    assert clock_axis(clock, 0, 3 * 3600, 4).ticks == {600: "23:00", 5400: "07:00", 9000: "08:00"}


def test_a_record_without_a_clock_has_seconds():
    assert list(clock_axis(WallClock(), 0, 20, 2).ticks.values()) == ["0 s", "10 s", "20 s"]


@pytest.mark.parametrize("seconds", [0.01, 0.3, 1.9, 7, 500, 1e5, 1e7, 1e9])
def test_any_span_has_a_few_ticks_that_differ(seconds):
    labels = list(clock_axis(WallClock([EVENING]), 0, seconds, 9).ticks.values())
    assert 2 <= len(set(labels)) == len(labels) <= 10
