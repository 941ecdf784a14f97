"""The problems that a Python program has yet to hear of."""

from ..account.verdict import Findings, against, as_error, is_excusable
from ..events import Problem


class Problems:
    """Gives each finding once to a program that asks, and raises it once if it must count."""

    def __init__(self, source: Findings) -> None:
        self._source, self._unlisted, self._unraised = source, Findings(), Findings()

    def take(self) -> list[Problem]:
        """The problems since the last call. Those that may be excused now are."""
        self._collect()
        for finding in self._unraised.drain():
            if not is_excusable(finding):
                self._unraised.add(finding)
        return [each for each in self._unlisted.drain() if isinstance(each, Problem)]

    def require_none(self) -> None:
        self._collect()
        if findings := self._unraised.drain():
            raise as_error(findings, "bench.problems()")

    def _collect(self) -> None:
        for finding in against(self._source.drain()):
            self._unlisted.add(finding)
            self._unraised.add(finding)
