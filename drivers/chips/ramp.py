"""A chip's own fade, as a walk along its table of steps."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Ramp:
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
        taken = max(0, int((t - self.since) / self.step_s + 1e-6)) if self.running else 0
        taken = min(taken, abs(self.target - self.start))
        return self.start + (taken if self.target > self.start else -taken)
