"""How long host-stepped fades really take, when they share one thread and a slow bus."""

from collections.abc import Hashable
from typing import NamedTuple


class Stepping(NamedTuple):
    steps_left: int
    step_s: float  # as asked for
    write_s: float  # as measured


class BusLoad:
    """Lists the fades that the host is stepping, to work out how much they slow each other."""

    def __init__(self) -> None:
        self.fades: dict[Hashable, Stepping] = {}
        self.poll_share = 0.0  # the poll's time on the bus, over the time between two polls

    def step_s(self, key: Hashable) -> float:
        """The time that a step of this fade will really take. Fades take turns and skip no step."""
        mine = self.fades[key]
        busy_s = sum(
            other.write_s
            * min(other.steps_left, mine.steps_left * min(1.0, mine.step_s / other.step_s))
            for other in self.fades.values()
        )
        return max(mine.step_s, round(busy_s * (1 + self.poll_share) / mine.steps_left, 4))
