"""The keys of a replay."""

from collections.abc import Callable

from ...drivers.events import Event, Problem, Spoiled, Write
from ...drivers.records.player import SPEEDS, Player
from .mode import Hints, Mode, Stack
from .panes import stepped


class ReplayMode(Mode):
    scope = "replay"

    def __init__(self, stack: Stack, player: Player) -> None:
        super().__init__(stack)
        self._player = player

    def actions(self) -> dict[str, Callable[[], None]]:
        player = self._player
        return {
            "pause": lambda: player.set_pace(paused=not player.paused, speed=player.speed),
            "more": lambda: self._speed(1),
            "less": lambda: self._speed(-1),
            "step": lambda: self._skip("write", Write, Spoiled),
            "next_problem": lambda: self._skip("problem", Problem),
            "restart": self._restart,
        }

    def hints(self) -> Hints:
        return [
            self.hint("play" if self._player.paused else "pause", "pause"),
            self.hint("step", "step"),
            self.hint("problem", "next_problem"),
            self.hint("speed", "more", "less"),
            self.hint("restart", "restart"),
            self.hint("log", "log"),
            self.hint("registers", "inspect"),
        ]

    def _speed(self, direction: int) -> None:
        player = self._player
        player.set_pace(paused=player.paused, speed=stepped(SPEEDS, player.speed, direction))

    def _skip(self, what: str, *kinds: type[Event]) -> None:
        played = self._player.skip_to(*kinds)
        if not played:
            # A short capture is over before a key can be pressed, so go round again.
            if not any(isinstance(event, kinds) for event in self._player.events):
                self.desk.say(f"There is no {what} in it.")
                return
            self._restart()
            played = self._player.skip_to(*kinds)
            self.desk.take(played)
            self.desk.say(f"Back at the first {what}. {self.desk.message[0]}", self.desk.message[1])
        else:
            self.desk.take(played)

    def _restart(self) -> None:
        self._player.rewind()
        self.desk.log.clear()
