"""A whole record at a glance: its currents in columns, and its episodes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...drivers.chips.lanes import Gaps
from ...drivers.events import Episode
from ...drivers.playback.past import Past, Survey
from ...drivers.records.indexed import Columns
from .latest_job import LatestJob


class Window(NamedTuple):
    """A stretch of time in columns."""

    start: float
    column_s: float
    columns: int

    @property
    def end(self) -> float:
        return self.start + self.columns * self.column_s

    def column_of(self, t: float) -> int:
        return int((t - self.start) // self.column_s)


class Overview:
    """Works out what the strip shows, away from the screen's thread."""

    def __init__(
        self, past: Past, chips: Sequence[str], start: float, end: float, wake: Callable[[], None]
    ) -> None:
        self.past, self.chips, self.start, self.end = past, chips, start, max(end, start + 1e-3)
        self.new_marks: dict[str, float] = {}  # since the survey
        self.jobs = LatestJob(self._strip, wake), LatestJob[float, Survey](self._survey, wake)

    @property
    def survey(self) -> Survey | None:
        """The latest survey, once there has been one."""
        job = self.jobs[1]
        return job.get(self.end) or (job.done and job.done[1])

    @property
    def episodes(self) -> list[Episode]:
        return survey.episodes if (survey := self.survey) else []

    @property
    def gaps(self) -> Gaps:
        return survey.gaps if (survey := self.survey) else ()

    @property
    def marks(self) -> dict[str, float]:
        return (survey.marks if (survey := self.survey) else {}) | self.new_marks

    def all_marks(self) -> dict[str, float]:
        """The marks, once the survey has ended."""
        if not self.survey:
            self.jobs[1].wait()
        return self.marks

    def window(self, columns: int) -> Window:
        # A little wider than the record, so that its last moment is in the last column.
        return Window(self.start, (self.end - self.start) * 1.000001 / columns, columns)

    def strip(self, columns: int) -> dict[str, Columns]:
        return self.jobs[0].get((self.window(columns), self.gaps)) or {}

    def columns(self, window: Window, gaps: Gaps) -> dict[str, Columns]:
        if (done := self.jobs[0].done) and done[0] == (window, gaps):
            return done[1]
        return self.past.record.columns(window.start, window.end, window.columns, self.chips, gaps)

    def _strip(self, key: tuple[Window, Gaps]) -> dict[str, Columns]:
        return self.columns(*key)

    def _survey(self, _end: float) -> Survey:
        return self.past.survey()
