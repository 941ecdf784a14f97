"""A chip's currents and rails over stretches of time, each as its least, its most and its mean."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf
from operator import mul
from typing import Self

import msgspec

from ...profiles.bench import ChipSetup
from ...profiles.chip import Profile
from ..events import Event, Measurement, Presence
from .output_timeline import State
from .outputs import Outputs, led_total_ma
from .snapshot import ChipSnapshot
from .timeline import ChipTimeline, sample

TOTAL = 0  # the lane of all the LEDs together
UNKNOWN = -1
Values = tuple[int, ...]  # for each lane, in µA or mV
Gaps = tuple[tuple[float, float], ...]  # the times of which a record lacks the events, in order
_CLEAR = 20  # times the meter's error, for a reading to show drift


def lane_names(profile: Profile) -> list[str]:
    """The total, each bank, the flash output and each rail."""
    flash = [profile.flash.output] if profile.flash else []
    return ["LEDs", *profile.banks, *flash, *profile.ldos_by_name]


def lane_values(chip: ChipSnapshot, outputs: Outputs) -> Values:
    rails = (outputs.get(name, 0.0) for name in chip.setup.profile.ldos_by_name)
    lanes = led_total_ma(chip.model, outputs), *sample(chip, 0.0, outputs).currents_ma, *rails
    return tuple(UNKNOWN if each is None else round(each * 1000) for each in lanes)


class Readings(msgspec.Struct, frozen=True, array_like=True):
    """What a meter read in a stretch, and what was expected at those moments, in mA."""

    least: float
    most: float
    least_expected: float | None
    most_expected: float | None
    outside: int  # how many were
    shares: float  # the sum of measured over expected, for the steady readings within their band
    steady: int  # how many those are

    @classmethod
    def of(cls, reading: Measurement, ma: float) -> Self:
        expected = reading.expected_ma
        is_steady = not (reading.changing or reading.outside)
        share = ma / expected if is_steady and expected and ma > _CLEAR * reading.error_ma else 0
        return cls(ma, ma, expected, expected, int(reading.outside), share, int(bool(share)))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self | None:
        if len(parts) < 2:
            return parts[0] if parts else None
        least, most, lows, highs, *counts = zip(*map(msgspec.structs.astuple, parts), strict=True)
        low = min((ma for ma in lows if ma is not None), default=None)
        high = max((ma for ma in highs if ma is not None), default=None)
        outside, shares, steady = map(sum, counts)
        return cls(min(least), max(most), low, high, outside, round(shares, 5), steady)


class Stretch(msgspec.Struct, frozen=True, array_like=True):
    """One chip from `t` to `end`. A lane whose least is `UNKNOWN` was so for some of that time."""

    t: float
    end: float
    least: Values
    most: Values
    mean: Values
    writes: int = 0
    readings: Readings | None = None

    @classmethod
    def joined(cls, parts: Sequence[Self], t: float, end: float) -> Self:
        """The stretch from `t` to `end`, from all that overlap it."""
        if len(parts) == 1 and (only := parts[0]).t < t:  # a long quiet one is in many columns
            return cls(t, end, only.least, only.most, only.mean)
        weights = [
            each.end - each.t if t <= each.t and each.end <= end else each._within(t, end)
            for each in parts
        ]
        least = tuple(map(min, zip(*(each.least for each in parts), strict=True)))
        most = tuple(map(max, zip(*(each.most for each in parts), strict=True)))
        mean = _mean([each.mean for each in parts], weights)
        own = [each for each in parts if each.t >= t]  # so that nothing is counted twice
        readings = Readings.joined([each.readings for each in own if each.readings])
        return cls(t, end, least, most, mean, sum(each.writes for each in own), readings)

    @property
    def is_partly_known(self) -> bool:
        """Whether a lane was known for only some of it."""
        return UNKNOWN in self.least and self.least.count(UNKNOWN) > self.most.count(UNKNOWN)

    def without(self, gaps: Gaps) -> Iterator["Stretch"]:
        """This stretch in pieces, of which those within a gap are unknown."""
        rest, unknown = self, (UNKNOWN,) * len(self.least)
        for first, last in gaps:
            if first < rest.end and last > rest.t:
                if first > rest.t:
                    yield msgspec.structs.replace(rest, end=first)
                yield Stretch(max(first, rest.t), min(last, rest.end), unknown, unknown, unknown)
                if last >= rest.end:
                    return
                rest = Stretch(last, rest.end, rest.least, rest.most, rest.mean)
        yield rest

    def _within(self, t: float, end: float) -> float:
        return max(0.0, min(end, self.end) - max(t, self.t))


def _mean(values: Sequence[Values], weights: Sequence[float]) -> Values:
    if not (total := sum(weights)):
        return values[-1]
    return tuple(round(sum(map(mul, lane, weights)) / total) for lane in zip(*values, strict=True))


def _unknown_lanes(values: Values) -> list[bool]:
    return [each == UNKNOWN for each in values]


class LaneTimeline(ChipTimeline):
    """Sums up a chip's events in stretches. One in which nothing happens may be of any length."""

    def __init__(self, setup: ChipSetup, presence: Presence, start: float) -> None:
        self.steps = -inf, 1.0  # from when stretches are to be short, and how short
        self.parts_at_unknown = False  # so that each lane of a stretch is known or unknown in full
        self._stretches: list[Stretch] = []
        self._began, self._since, self._closes = start, start, -inf
        self._values: Values = ()
        self._seconds = defaultdict[Values, float](float)  # in the open stretch
        self._writes, self._readings = 0, list[Readings]()
        super().__init__(setup, presence, start)

    def take(self, event: Event) -> None:
        super().take(event)
        if type(event) is Measurement and event.ma is not None:
            self._reach(max(event.t, self._since))
            self._readings.append(Readings.of(event, event.ma))

    def cut(self, t: float) -> list[Stretch]:
        """The stretches since the last cut, up to this time."""
        self.advance(t)
        self._close(max(t, self._since))
        stretches, self._stretches = self._stretches, []
        return stretches

    def _keep(self, t: float, state: State, outputs: Outputs, written: bool) -> None:
        super()._keep(t, state, outputs, written)
        if (values := self._lanes.get(state)) is None:
            values = self._lanes[state] = lane_values(self._chip, outputs)
        if self._values:
            if self.parts_at_unknown and _unknown_lanes(values) != _unknown_lanes(self._values):
                self._close(max(t, self._since))
            self._reach(max(t, self._since))
        self._values, self._writes = values, self._writes + written

    def _add_sample(self, t: float, currents_ma: tuple[float | None, ...], written: bool) -> None:
        pass

    def _reach(self, t: float) -> None:
        """Count the time up to something that happens, in a new stretch if one is due."""
        if t >= self._closes:
            self._close(t)
            start, step_s = self.steps
            self._closes = start if t < start else t + step_s
        elif t > self._since:
            self._seconds[self._values] += t - self._since
            self._since = t

    def _close(self, t: float) -> None:
        """End the open stretch. A long time in which nothing happened is one of its own."""
        if self._closes > self._began:
            start, step_s = self.steps
            may_run_on = self._closes > start and t <= self._closes + step_s
            end = t if may_run_on else min(t, self._closes)
            self._seconds[self._values] += end - self._since
            lanes = list(zip(*self._seconds, strict=True))
            mean = _mean(list(self._seconds), list(self._seconds.values()))
            figures = tuple(map(min, lanes)), tuple(map(max, lanes)), mean, self._writes
            self._stretches.append(
                Stretch(self._began, end, *figures, Readings.joined(self._readings))
            )
            self._seconds.clear()
            self._began, self._writes, self._readings = end, 0, []
        if t > self._began and (values := self._values):
            self._stretches.append(Stretch(self._began, t, values, values, values))
        self._began = self._since = t
        self._closes = -inf

    def _forget_states(self) -> None:
        super()._forget_states()
        self._lanes: dict[State, Values] = {}
