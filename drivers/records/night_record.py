"""Reading a night from its record, which may be damaged, cut short or still being written."""

import os
import time
from math import inf
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from ...profiles.bench import BenchConfig
from ..account.night import Night, NightReport
from ..errors import LeftLit, UsageError
from ..events import SUSPENDED, ChipFound, CommandGiven, Episode, Event, Marked, Note, Problem
from ..files.locks import is_held
from ..text.units import counted, elapsed
from .notable import notable
from .reader import RecordReader, reading
from .record import CUT_SHORT, OnProgress
from .recorder import SIGN_OF_LIFE_S

INCOMPLETE = "record-incomplete"
_MOST_GAPS = 1000
_NO_ACCOUNT = (
    "This record is from a release that did not say how commands ended, so the verdict rests on "
    "its tests and its problems alone."
)


class NightRecord(NamedTuple):
    path: Path
    config: BenchConfig
    chips: list[ChipFound]
    night: NightReport
    gaps: list[tuple[float, float]]  # stretches from which events are missing
    marks: dict[str, float]  # each one's moment


def read_night(
    path: Path, last_s: float = inf, progress: OnProgress = lambda _: None
) -> NightRecord:
    """The whole night, or only its last part. What is missing counts against it."""
    was_open, damage = is_held(path), list[UsageError]()
    with reading(path, damage.append) as reader:
        survey = _Survey(reader)
        for batch in reader.batches(all_writes=False):
            survey.take(batch, damage)
            progress(reader.fraction())
        survey.take([], damage)
        alive_at = os.fstat(reader.file.fileno()).st_mtime
    night, start = survey.night, min(survey.start, survey.t)
    if clock := reader.clock(start):
        night.clock.marks.insert(0, (clock[0], clock[1].isoformat()))
    end, is_open = max(survey.t, reader.end.t if reader.end else -inf), was_open and not reader.end
    if is_open and (then := night.clock.at(end)):
        end += max(0.0, alive_at - then.timestamp())
        if night.findings.open and (silent_s := time.time() - alive_at) > 4 * SIGN_OF_LIFE_S:
            survey.lacks(
                end,
                f"the bench has work to do, and has stood still for {elapsed(silent_s)}",
                SUSPENDED,
            )
    if reader.end and reader.end.fault:
        survey.lacks(end, f"the bench did not end safely: {reader.end.fault}", LeftLit.code)
    elif not (reader.end or is_open) and (reader.marks_end or reader.torn):
        survey.lacks(end, f"the record is cut short, since {CUT_SHORT}")
    if reader.missing_events and not survey.gaps:
        survey.lacks(end, f"the record lacks {counted(reader.missing_events, 'event')}")
    if reader.has_extra_events:
        survey.lacks(end, "the record has some events twice")
    for (first, last), cause in zip(survey.gaps, survey.causes, strict=True):
        survey.lacks(first, f"{elapsed(last - first)} of the record may be missing: {cause}")
    report = night.report(start, end, last_s)
    # What is missing counts whenever it was, since a lasting episode may have begun there.
    report = replace(
        report,
        episodes=[_beside_gaps(each, survey.gaps) for each in report.episodes],
        findings=[*survey.missing, *report.findings],
        is_over=not is_open,
        remarks=[_NO_ACCOUNT] * (not reader.has_account),
    )
    chips = list(survey.chips.values())
    return NightRecord(path, reader.config, chips, report, survey.gaps, survey.marks)


def _beside_gaps(episode: Episode, gaps: list[tuple[float, float]]) -> Episode:
    if any(first < episode.end and last > episode.t for first, last in gaps):
        return replace(episode, message=f"{episode.message} (the record lacks some of this time)")
    return episode


def has_command(path: Path) -> bool:
    """Whether a record has a command. One that cannot be read may have had."""
    try:
        with reading(path) as reader:
            return any(CommandGiven in map(type, each) for each in reader.batches())
    except UsageError:
        return path.stat().st_size > 0


class _Survey:
    """Gives a record's events to a `Night`, and notes its chips, its span and its gaps."""

    def __init__(self, reader: RecordReader) -> None:
        self.night = Night(simulated=reader.simulated, has_account=reader.has_account)
        self.chips: dict[str, ChipFound] = {}
        self.gaps: list[tuple[float, float]] = []
        self.causes: list[str] = []  # of each gap
        self.marks: dict[str, float] = {}
        self.missing: list[Problem] = []
        self.start, self.t = inf, 0.0

    def take(self, batch: list[Event], damage: list[UsageError]) -> None:
        """Take the next events, and the damage that was found before them."""
        for error in damage:
            self._gap(batch[0].t if batch else self.t, f"{error.where}: {error.cause}")
        damage.clear()
        if not batch:
            return
        if self.start < inf and max(event.t for event in batch) < self.t - 1:
            self._gap(self.t, "its events are out of order")
        self.start = min(self.start, batch[0].t)
        for event in notable(batch):
            if type(event) is ChipFound:
                self.chips[event.chip] = event
            elif type(event) is Marked:
                self.marks[event.name] = event.at
            elif type(event) is Note and event.code == "events-lost":
                self._gap(event.t, f"it has a gap, since {event.message}")
            self.night.take(event)
            self.t = max(self.t, event.t)
        self.t = max(self.t, batch[-1].t)

    def lacks(self, t: float, message: str, code: str = INCOMPLETE) -> None:
        self.missing.append(Problem(t, message, code=code, severe=True, answer=True))

    def _gap(self, end: float, message: str) -> None:
        if self.gaps and (self.t <= self.gaps[-1][1] or len(self.gaps) == _MOST_GAPS):
            self.gaps[-1] = self.gaps[-1][0], max(end, self.gaps[-1][1])
        else:
            self.gaps.append((self.t, max(self.t, end)))
            self.causes.append(message)
