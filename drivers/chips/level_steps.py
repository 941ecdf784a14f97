"""The currents that a chip can make, and the rounding of a wanted current to one of them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from math import inf
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from .lightness import lightness
from .model import Model

LitSteps = tuple[float, ...]  # in mA, rising from the dimmest lit one


class Goal(NamedTuple):
    """A current that was asked of one bank, and how it is rounded to a step."""

    ma: float
    by_eye: bool = False  # by lightness, and never to dark
    strongest_ma: float = 0.0  # in a colour, what was asked of its strongest channel
    stays_lit: bool = False

    def step(self, steps: Sequence[float], max_ma: float) -> float:
        if not (self.ma and steps):
            return 0.0
        if self.strongest_ma:
            scale = nearest_lit(steps, self.strongest_ma, max_ma) / self.strongest_ma
            # A channel can outlast its strongest, which a later gain then need not reach.
            is_alone = self.stays_lit and self.strongest_ma > steps[-1] + steps[0] + 1e-9
            return nearest_or_dark(steps, self.ma if is_alone else self.ma * scale)
        if self.by_eye:
            return nearest_lit(steps, self.ma, max_ma)
        return nearest_or_dark(steps, self.ma) or (steps[0] if self.stays_lit else 0.0)


def nearest(steps: Iterable[float], wanted: float) -> float:
    """The step that is nearest to `wanted`. The lower step wins a tie."""
    return min(steps, key=lambda step: (round(abs(step - wanted), 9), step))


def nearest_or_dark(steps: Sequence[float], ma: float) -> float:
    above = bisect_left(steps, ma)
    if above < len(steps) and steps[above] == ma:
        return steps[above]
    return nearest((0.0, *either_side(steps, ma)), ma)


def nearest_lit(steps: Sequence[float], ma: float, max_ma: float) -> float:
    """The step that looks most like `ma`, and the lower of two that tie. Only zero is dark."""
    if not ma:
        return 0.0
    wanted, near = lightness(ma, max_ma), either_side(steps, ma)
    return min(near, key=lambda step: round(abs(lightness(step, max_ma) - wanted), 9))


def strongest(currents_ma: Sequence[float], white_ma: Sequence[float]) -> int:
    """The index of the colour channel whose current is highest, relative to its white current."""
    places = range(len(currents_ma))
    return max(places, key=lambda n: (round(currents_ma[n] / white_ma[n], 9), currents_ma[n]))


def steps_within(steps: LitSteps, a: float, b: float) -> LitSteps:
    """The steps from one current to another, both included."""
    return steps[bisect_left(steps, min(a, b) - 1e-9) : bisect_right(steps, max(a, b) + 1e-9)]


def steps_on_the_way(steps: LitSteps, a: float, b: float) -> LitSteps:
    """The steps within two currents. If there is none, the one below them, or else the dimmest."""
    return steps_within(steps, a, b) or steps_within(steps, 0, a)[-1:] or steps[:1]


def lit_steps(setup: ChipSetup, reaching_ma: float = inf) -> LitSteps:
    """A chip's non-zero currents up to `max_ma`, in the finest range that gives `reaching_ma`."""
    dimming = setup.profile.dimming
    return dimming.steps(dimming.range_reaching(min(reaching_ma, setup.max_ma)), setup.max_ma)


def present_steps(setup: ChipSetup, model: Model) -> LitSteps:
    """The steps that a chip has in the range that it holds now."""
    held = () if model.range is None else setup.profile.dimming.steps(model.range, setup.max_ma)
    return held or lit_steps(setup)


def either_side(steps: Sequence[float], ma: float) -> Sequence[float]:
    """Of rising steps, the one or two that may be nearest to a current."""
    above = bisect_left(steps, ma)
    return steps[max(0, above - 1) : above + 1]
