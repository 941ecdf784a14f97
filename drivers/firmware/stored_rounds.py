"""Storing each run of a loop's like rounds once, with a step that plays it again."""

from .step_list import Mark, StepList
from .steps import MAX_STEPS, Loop, SequenceStep

_ALIKE_MS = 5  # by which a round's waits may differ, and still be played as the next one's
_WAITS = ("wait_ms", "wait_whole")
_MOST_GAINED_S = 0.05  # that is taken off the waits after a loop


class StoredRounds:
    """Folds one loop's rounds as they are added to a list of steps."""

    def __init__(self, steps: StepList) -> None:
        self._steps, self._depth = steps, steps.depth
        self._start = len(steps.steps)  # of the round that stands for the present run
        self._end, self._times = Mark(self._start, 0.0), 0
        self._lost_s = 0.0  # by which the stored rounds are shorter than the real ones
        steps.depth += 1

    @property
    def is_full(self) -> bool:
        """Whether the list has no room for another round."""
        return 2 * self._end.step - self._start >= MAX_STEPS

    def add(self, start: Mark, end: Mark, *, may_repeat: bool) -> None:
        """Keep the round between these marks, in place of the one before if they are alike."""
        steps = self._steps.steps
        longer_s = self._longer_s(start, end) if may_repeat else None
        if longer_s is not None and abs(longer_s) * (self._times - 1) <= _ALIKE_MS / 1000:
            del steps[self._start : start.step]
            self._lost_s -= longer_s * self._times
        else:
            self._end_run()
        self._start, self._end = len(steps) - (end.step - start.step), Mark(len(steps), end.spare_s)
        self._times, self._lost_s = self._times + 1, self._lost_s + start.spare_s

    def drop(self, start: Mark, end: Mark) -> None:
        """Have the round before played again, in place of the one between these marks."""
        self._lost_s += self._longer_s(start, end) or 0.0
        del self._steps.steps[start.step :]
        self.repeat(1)

    def repeat(self, times: int) -> None:
        self._times += times

    def close(self) -> None:
        self._end_run()
        self._steps.depth = self._depth
        self._steps.wait_later(max(self._lost_s, -_MOST_GAINED_S))

    def _longer_s(self, start: Mark, end: Mark) -> float | None:
        """By how much this round's waits outlast the stored one's, or None if they are unlike."""
        steps = self._steps.steps
        stored, latest = steps[self._start : start.step], steps[start.step :]
        if len(stored) != len(latest) or not all(map(_are_alike, stored, latest)):
            return None
        ms = sum(b.value - a.value for a, b in zip(stored, latest, strict=True) if a.kind in _WAITS)
        return ms / 1000 + end.spare_s - self._end.spare_s

    def _end_run(self) -> None:
        steps, end, times = self._steps.steps, self._end, self._times
        body = sum(step.kind != "caption" for step in steps[self._start : end.step])
        left_over_s = times * end.spare_s
        if body and times > 1:
            loop = Loop(times, body, int(end.spare_s * 65_536_000), self._depth)
            again = SequenceStep("again", comment=f"{times} times in all", loop=loop)
            self._steps.insert(end.step, again)
            left_over_s = times * loop.spare % 65_536 / 65_536_000
        self._lost_s, self._times = self._lost_s + left_over_s, 0


def _are_alike(one: SequenceStep, other: SequenceStep) -> bool:
    is_near = abs(one.value - other.value) <= _ALIKE_MS * (one.kind in (*_WAITS, "wait_for"))
    return is_near and one._replace(value=other.value) == other
