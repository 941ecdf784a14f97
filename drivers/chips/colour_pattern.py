"""A colour's three channels as one pattern, so that it keeps its hue at every brightness."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from ...profiles.bench import ChipSetup
from ..events import Curve, PatternStart
from .level_steps import LitSteps, lit_steps, nearest_or_dark, strongest
from .pattern import Leg, Pattern, Stair

Currents = tuple[float, ...]  # of red, green and blue


@dataclass(frozen=True)
class Mix:
    """Three patterns with the same times.

    On each leg, the channel that rises most and the one that falls most follow the curve. Any other
    goes in proportion to one of those, so two colours of one hue have that hue between them.
    """

    channels: tuple[Pattern, ...]
    white_ma: Currents

    def level(self, number: int) -> Currents:
        return tuple(
            channel.levels_ma[number % len(channel.levels_ma)] for channel in self.channels
        )

    def wanted(self, leg: int, x: float) -> Currents:
        """The three ideal currents, before rounding, when the share `x` of a leg has passed."""
        a, b = self.level(leg), self.level(leg + 1)
        gone = {
            b[n] > a[n]: (self.channels[n].curve_ma(a[n], b[n], x) - a[n]) / (b[n] - a[n])
            for n in self._leaders(a, b)
        }
        ends = zip(a, b, strict=True)
        return tuple(max(0.0, old + (new - old) * gone.get(new > old, 0)) for old, new in ends)

    def nearest(self, wanted: Currents) -> Currents:
        """Round a colour to the chip's steps. Its strongest channel stays lit; others may not."""
        top = strongest(wanted, self.white_ma)
        scale = self.channels[top].nearest(wanted[top]) / wanted[top] if wanted[top] > 1e-9 else 0
        pairs = zip(self.channels, wanted, strict=True)
        return tuple(nearest_or_dark(channel.steps_ma, ma * scale) for channel, ma in pairs)

    def leg_steps(self, leg: int) -> Iterator[tuple[float, Currents]]:
        """A leg's colours, each with the share of the leg that has passed when it begins."""
        a, b = self.level(leg), self.level(leg + 1)
        shares = {x for n in self._leaders(a, b) for x in self.channels[n].crossings(a[n], b[n])}
        held, last = self.nearest(a), self.nearest(b)
        for start, end in pairwise(sorted({0.0, 1.0, *shares})):
            near = self.nearest(self.wanted(leg, (start + end) / 2))
            # The middle one of three, so that no channel turns back or passes its end.
            held = tuple(sorted(three)[1] for three in zip(held, near, last, strict=True))
            yield start, held if any(held) else near

    def _leaders(self, a: Currents, b: Currents) -> list[int]:
        rises, falls = (
            [max(0.0, q - p) for p, q in zip(*e, strict=True)] for e in ((a, b), (b, a))
        )
        return [strongest(moves, self.white_ma) for moves in (rises, falls) if any(moves)]


@dataclass(frozen=True)
class ColourChannel(Pattern):
    """The pattern that one of the three banks plays in a colour's pattern."""

    mix: Mix
    place: int

    @property
    def resting_ma(self) -> float:
        return self.mix.nearest(self.mix.level(0))[self.place]

    def _wanted_on(self, leg: Leg, x: float) -> float:
        return self.mix.wanted(leg.number, x)[self.place]

    def _steps_of(self, leg: Leg) -> Iterator[Stair]:
        return ((x, held[self.place]) for x, held in _leg_steps(self.mix, leg.number))


@lru_cache(256)  # the legs of the longest pattern, so that its three channels share the work
def _leg_steps(mix: Mix, leg: int) -> tuple[tuple[float, Currents], ...]:
    return tuple(mix.leg_steps(leg))


def patterns_on(
    setup: ChipSetup,
    name: str,
    levels_ma: Sequence[Sequence[float]],
    times_ms: Sequence[float],
    curve: Curve,
    steps: Sequence[LitSteps] = (),
) -> list[Pattern]:
    """A pattern for each bank of a target, which mix a colour if `name` is a group's.

    `steps` has those of each bank. By default they are the finest that reach every level.
    """
    steps = steps or [lit_steps(setup, max(map(max, levels_ma)))] * len(levels_ma)
    plain = tuple(
        Pattern.on(setup, levels, times_ms, curve, own)
        for levels, own in zip(levels_ma, steps, strict=True)
    )
    if name not in setup.config.rgb or len(plain) != 3:
        return list(plain)
    mix = Mix(plain, tuple(setup.white_ma(name)))
    return [ColourChannel(**vars(each), mix=mix, place=n) for n, each in enumerate(plain)]


def pattern_of(setup: ChipSetup, start: PatternStart, bank: str, steps: LitSteps) -> Pattern:
    """Rebuild one bank's pattern from a `PatternStart` event, in the given steps."""
    levels = list(start.levels_ma.values())
    about = start.times_ms, start.curve, [steps] * len(levels)
    return patterns_on(setup, start.bank, levels, *about)[list(start.levels_ma).index(bank)]
