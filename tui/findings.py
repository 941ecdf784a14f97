"""What `verify` has found on one chip, gathered from the events. It outlasts the log's rows."""

from dataclasses import dataclass

from ..drivers.events import VERIFIED, Check, Event, Note
from ..drivers.verify.plan import output_check, planned_checks
from ..drivers.verify.results import Verification
from ..profiles.bench import ChipSetup


@dataclass
class VerifyRun:
    """One `verify`, as far as it has come."""

    result: Verification
    planned: int
    notes: list[Note]  # which name the meter, and what was not tested
    ended: bool = False

    @property
    def progress(self) -> str:
        return f"{len(self.result.checks)} of {self.planned} checks"


class Findings:
    """Owns a chip's last `verify`."""

    def __init__(self, setup: ChipSetup) -> None:
        self._setup = setup
        self.verify: VerifyRun | None = None
        self.changes = 0  # so that a pane can tell when to redraw

    @property
    def failed_outputs(self) -> list[str]:
        checks = self.verify.result.checks if self.verify else []
        failed = {check.name for check in checks if check.verdict == "fail"}
        outputs = enumerate(self._setup.profile.backlight.outputs, 1)
        return [name for number, name in outputs if output_check(self._setup, number) in failed]

    def take(self, event: Event) -> None:
        run = self.verify
        match event:
            case Note(code="verifying"):
                plan = planned_checks(self._setup)
                result = Verification(self._setup, "", False, plan)
                self.verify = VerifyRun(result, len(plan), [event])
            case Check() if run:
                result = run.result
                result.simulated |= event.simulated
                # A whole group that was not run has one line, under the group's name.
                result.add(event) if event.name in result.pending else result.add_not_run(event)
            case Note(code="not-tested") if run and not run.ended:
                # Only a run that came to its end says this. What has no result was left out.
                run.result.finished = True
                run.result.pending.clear()
                run.notes.append(event)
            case Note() if run and event.code == VERIFIED:
                run.ended = True
            case _:
                return
        self.changes += 1
