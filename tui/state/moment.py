"""What the panes, the inspector and the log show of one moment, in the present or the past."""

from collections.abc import Sequence

from ...drivers.chips.snapshot import BenchSnapshot, ChipSnapshot
from ...drivers.events import ROUTINE, Episode, Event, Fade, chip_of
from ...drivers.playback.playhead import Earlier
from .findings import Findings
from .logbook import Logbook


class Moment:
    """A snapshot and its time, with the log and the results of the events until then."""

    def __init__(self, snapshot: BenchSnapshot, now: float, log: Logbook) -> None:
        self.snapshot, self.now, self.log = snapshot, now, log
        self.last_fades: dict[str, Fade] = {}
        self.findings: dict[str, Findings] = {}

    def found(self, chip: ChipSnapshot) -> Findings:
        if chip.setup.name not in self.findings:
            self.findings[chip.setup.name] = Findings(chip.setup)
        return self.findings[chip.setup.name]

    def begin_again(self, earlier: Earlier | None, episodes: Sequence[Episode] | None) -> None:
        """Forget all events. Give what came before the next, and the record's episodes if known."""
        self.log.clear(episodes)
        self.last_fades.clear()
        self.findings.clear()
        if earlier:
            self.log.recall(earlier)

    def take(self, events: Sequence[Event]) -> None:
        self.log.add(events)
        chips = {chip.setup.name: chip for chip in self.snapshot.chips}
        for event in events:
            if type(event) is Fade:
                self.last_fades[event.chip] = event
            elif type(event) not in ROUTINE and (chip := chips.get(chip_of(event) or "")):
                self.found(chip).take(event, chip)
