"""The whole numbers in which the C driver reckons currents and lightness."""

from collections.abc import Iterable
from math import floor, inf
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ..chips.level_steps import lit_steps
from ..chips.lightness import lightness

ONE = 1 << 31  # 1.0 in the C driver's fixed-point fractions


class Fine(NamedTuple):
    """A fraction of a µA, in which the C driver counts currents under a gain or in a colour."""

    per_ua: int

    @staticmethod
    def for_chips(setups: Iterable[ChipSetup]) -> "Fine":
        """The finest unit in which any current of these chips fits 31 bits."""
        top_ua = 1000 * max((setup.profile.top_ma for setup in setups), default=0)
        return Fine(next(n for n in (64_000, 6400, 640, 64, 1) if top_ua * n < ONE))

    def of(self, ma: float) -> int:
        return floor(ma * 1000 * self.per_ua + 0.01)

    def limit(self, setup: ChipSetup) -> int:
        """A chip's `max_ma` in this unit, or its top step if rounding has made that higher."""
        top_ua = (
            0 if goes_by_gain(setup) else c_current(setup, steps_ma(setup)[-1]) * unit_ua(setup)
        )
        return max(1, self.of(setup.max_ma), top_ua * self.per_ua)

    def c_limit(self, setup: ChipSetup) -> str:
        return f"UINT32_C({self.limit(setup)})"

    def c_share_of_limit(self, setup: ChipSetup) -> str:
        """`current` times ONE over the limit, which is a whole part and a fixed-point fraction."""
        whole, fraction = divmod(ONE * ONE // self.limit(setup), ONE)
        return f"current * UINT32_C({whole}) + part_of(current, UINT32_C({fraction}))"

    def c_finest_step(self, setup: ChipSetup) -> str:
        return f"UINT32_C({self.of(setup.profile.dimming.steps(0, inf)[0])})"


def goes_by_gain(setup: ChipSetup) -> bool:
    """Whether the C driver chooses the chip's range at run time, and so keeps no table of steps."""
    return setup.profile.dimming.field is not None


def goes_by_currents(setup: ChipSetup) -> bool:
    """Whether one bank's step can depend on another's, under a gain or in a colour."""
    return goes_by_gain(setup) or bool(setup.config.rgb)


def steps_ma(setup: ChipSetup) -> tuple[float, ...]:
    """The currents of the C driver's steps, of which the first is dark."""
    return 0.0, *lit_steps(setup)


def c_lightness(setup: ChipSetup, ma: float) -> int:
    return round(512 * lightness(ma, setup.max_ma)) if ma else 0


def unit_ua(setup: ChipSetup) -> int:
    """The unit of a chip's table of currents, chosen so that the sum of two fits 16 bits."""
    return next(unit for unit in (1, 10, 100) if setup.max_ma * 1000 / unit < 0x8000)


def c_current(setup: ChipSetup, ma: float) -> int:
    return round(ma * 1000 / unit_ua(setup))
