"""A chip's own fade, as a walk along its table of steps."""

import msgspec


class Ramp(msgspec.Struct, frozen=True):
    """A fade from the rung `origin` to the rung `target`. A rung is a place in the step table."""

    origin: int
    target: int
    start: int  # the rung at `since`
    since: float  # when the pace was last set
    step_s: float
    running: bool = True

    @property
    def steps(self) -> int:
        return abs(self.target - self.origin)

    def end(self, margin: float = 1.0) -> float:
        return self.since + abs(self.target - self.start) * self.step_s * margin

    def rung(self, t: float) -> int:
        taken = int((t - self.since) / self.step_s + 1e-6) if self.running else 0
        start, target = self.start, self.target
        if taken <= 0:
            return start
        if target > start:
            return start + taken if start + taken < target else target
        return start - taken if start - taken > target else target
