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
        player, desk = self._player, self.desk
        if not player.has(*kinds):
            desk.say(f"There is no {what} in it.")
            return
        # A short capture is over before a key can be pressed, so go round again.
        if round_again := not player.has(*kinds, ahead=True):
            self._restart()
        player.seek(*kinds)
        desk.take(player.advance())
        if round_again and not player.seeking:
            desk.say(f"Back at the first {what}. {desk.message[0]}", desk.message[1])

    def _restart(self) -> None:
        self._player.rewind()
        self.desk.log.clear()
