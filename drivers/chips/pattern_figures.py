"""Figures for a pattern on a chip: its largest visible step, and its average input current."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from .lightness import lightness
from .outputs import Outputs
from .pattern import Pattern, Staircase
from .power import estimate


class LargestStep(NamedTuple):
    points: float  # of lightness
    from_ma: float  # the lower of the two
    to_ma: float


def largest_step(pattern: Pattern, stairs: Staircase) -> LargestStep:
    """The largest jump in lightness, including the one from the resting level to the first step."""
    first, currents = pattern.resting_ma, stairs.currents_ma
    pairs = [*pairwise(currents), (currents[-1], currents[0]), (first, currents[0])]
    return max(
        LargestStep(lightness(high, pattern.max_ma) - lightness(low, pattern.max_ma), low, high)
        for low, high in map(sorted, pairs)
    )


def average_input_ma(
    setup: ChipSetup, others: Outputs, played: Mapping[tuple[str, ...], Staircase]
) -> float | None:
    """Estimate the chip's input over one cycle of staircases, each on its outputs, in step."""
    period_s = max(stairs.period_s for stairs in played.values())
    moments = sorted({period_s, *(t for stairs in played.values() for t in stairs.times_s)})
    seconds_in = defaultdict[tuple[float, ...], float](float)
    for start, end in pairwise(moments):
        state = tuple(stairs.ma_at(start) for stairs in played.values())
        seconds_in[state] += end - start
    charge = 0.0
    for state, seconds in seconds_in.items():
        lit = {name: ma for names, ma in zip(played, state, strict=True) for name in names}
        if (power := estimate(setup, others | lit)) is None:
            return None
        charge += power.input_ma * seconds
    return charge / period_s
