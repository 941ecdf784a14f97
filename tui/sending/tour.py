"""The demo: a script of ordinary commands, played over and over."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future
from importlib.resources import files
from itertools import cycle

from ...drivers.bench.link import BenchLink
from ...drivers.bench.reply import Reply
from ...drivers.chips.faults import Faults
from ...drivers.commands.command import Line
from ...drivers.commands.flow import Wait
from ...drivers.commands.lights import WaitIdle
from ...drivers.commands.parse import Parser
from ..state.app_state import AppState


def tour_text() -> str:
    return (files("ledbench.profiles") / "tour.txt").read_text(encoding="utf-8")


def _steps(parser: Parser, text: str) -> Iterator[Line | str]:
    """The tour's commands, and the names of actions from its lines that begin with `#do`."""
    for line in text.splitlines():
        yield from line.split()[1:] if line.startswith("#do ") else parser.script(line, "tour")


class Tour:
    """Plays the tour from one wait to the next, and starts it again when it ends."""

    def __init__(self, state: AppState, link: BenchLink) -> None:
        self._state = state
        self._link = link
        self._steps = cycle(_steps(link.parser, tour_text()))
        self.act: Callable[[str], object] = lambda _: None  # does what a key's action would
        self.paused = False  # no further command is given, but what has begun runs on
        self._reply: Future[Reply] | None = None
        state.touring = True

    def keep_playing(self) -> None:
        if not self.paused and (self._reply is None or self._reply.done()):
            lines: list[Line] = []
            while not (lines and isinstance(lines[-1].command, Wait | WaitIdle)):
                if isinstance(step := next(self._steps), Line):
                    lines.append(step)
                else:
                    self.act(step)
            self._reply = self._link.submit(lines)

    def stop(self) -> None:
        """End the tour, and clear its faults. The LEDs stay as they are."""
        self._state.touring = False
        if self._reply:
            self._link.cancel(self._reply)
        if any(
            chip.simulated and chip.simulated.faults != Faults(chip.setup.supply.supply_v)
            for chip in self._state.snapshot.chips
        ):
            self._link.submit(self._link.parser.script("sim clear"))
