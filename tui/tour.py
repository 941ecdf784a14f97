"""The demo: a script of ordinary commands, played over and over."""

from importlib.resources import files

from ..drivers.bench.scheduler import Task
from ..drivers.bench.session import Session
from ..drivers.chips.faults import Faults
from .state import AppState


def tour_text() -> str:
    return (files("ledbench.profiles") / "tour.txt").read_text(encoding="utf-8")


class Tour:
    """Owns the tour's task, and starts it again when it ends."""

    def __init__(self, state: AppState, session: Session) -> None:
        self._state = state
        self._session = session
        self._lines = session.parser.script(tour_text(), "tour")
        self._task: Task | None = None
        state.touring = True

    def keep_playing(self) -> None:
        if self._task is None or self._task.future.done():
            self._task = self._session.submit(self._lines)

    def stop(self) -> None:
        """The LEDs stay as they are, but not the tour's faults."""
        self._state.touring = False
        if self._task:
            self._session.cancel(self._task)
        if any(
            chip.simulated and chip.simulated.faults != Faults(chip.setup.supply.supply_v)
            for chip in self._state.snapshot.chips
        ):
            self._state.send("sim clear")
