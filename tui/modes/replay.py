"""The keys of a replay."""

from ...drivers.events import Event, Problem, Spoiled, Write
from ...drivers.playback.player import SPEEDS, Player
from .mode import Actions, Hints, Mode, ModeStack
from .next_values import stepped

_JUMPS = 20  # presses of a seek key from one end of a recording to the other


class ReplayMode(Mode):
    """Turns each key into a move of the player."""

    scope = "replay"

    def __init__(self, stack: ModeStack, player: Player) -> None:
        super().__init__(stack)
        self._player = player

    def actions(self) -> Actions:
        player = self._player
        return {
            "pause": lambda: player.set_pace(paused=not player.paused, speed=player.speed),
            "more": lambda: self._speed(1),
            "less": lambda: self._speed(-1),
            "step": lambda: self._skip("write", Write, Spoiled),
            "next_problem": lambda: self._skip("problem", Problem),
            "step_back": lambda: self._skip_back("write", Write, Spoiled),
            "prior_problem": lambda: self._skip_back("problem", Problem),
            "seek_back": lambda: player.seek_by((player.start - player.end) / _JUMPS),
            "seek_on": lambda: player.seek_by((player.end - player.start) / _JUMPS),
            "seek_end": lambda: player.seek_time(player.end),
            "restart": player.rewind,
        }

    def hints(self) -> Hints:
        player = self._player
        pause = self.hint("play" if player.paused else "pause", "pause")
        hints = [] if player.finished else [pause]
        if player.has(Write, Spoiled):
            hints.append(self.hint("write", "step_back", "step"))
        if player.has(Problem):
            hints.append(self.hint("problem", "prior_problem", "next_problem"))
        return [
            *hints,
            self.hint("seek", "seek_back", "seek_on"),
            self.hint("speed", "more", "less"),
            self.hint("restart", "restart"),
            self.hint("log", "log"),
            self.hint("registers", "inspect"),
        ]

    def _speed(self, direction: int) -> None:
        player = self._player
        player.set_pace(paused=player.paused, speed=stepped(SPEEDS, player.speed, direction))

    def _skip(self, what: str, *kinds: type[Event]) -> None:
        player, state = self._player, self.state
        if not player.has(*kinds):
            state.say(f"There is no {what} in it.")
            return
        # A short capture is over before a key can be pressed, so go round again.
        if round_again := not player.has(*kinds, ahead=True):
            player.rewind()
        player.seek(*kinds)
        state.update()
        if round_again and not player.seeking:
            state.say(f"Back at the first {what}. {state.message[0]}", state.message[1])

    def _skip_back(self, what: str, *kinds: type[Event]) -> None:
        if self._player.seek_back(*kinds):
            self.state.update()
        else:
            self.state.say(f"There is no {what} before this moment.")
