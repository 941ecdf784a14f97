"""The keys of a replay."""

from math import inf

from ...drivers.chips.output_timeline import effect_time
from ...drivers.events import Problem
from ...drivers.playback.player import SPEEDS, Player
from ...drivers.records.chunk_table import Kinds
from .mode import Actions, Hints, Mode, ModeStack
from .next_values import stepped
from .timeline import WRITES

_JUMPS = 20  # presses of a seek key from one end of a recording to the other


class ReplayMode(Mode):
    """Turns each key into a move of the player."""

    scope = "replay"

    def __init__(self, stack: ModeStack, player: Player) -> None:
        super().__init__(stack)
        self._player = player
        self._has_writes, self._has_problems = map(player.past.table.has, (WRITES, [Problem]))

    def actions(self) -> Actions:
        player = self._player
        return {
            "pause": lambda: player.set_pace(paused=not player.paused, speed=player.speed),
            "more": lambda: self._speed(1),
            "less": lambda: self._speed(-1),
            "step": lambda: self._skip("write", WRITES, 1),
            "next_problem": lambda: self._skip("problem", [Problem], 1),
            "step_back": lambda: self._skip("write", WRITES, -1),
            "prior_problem": lambda: self._skip("problem", [Problem], -1),
            "seek_back": lambda: player.seek(player.now() - (player.end - player.start) / _JUMPS),
            "seek_on": lambda: player.seek(player.now() + (player.end - player.start) / _JUMPS),
            "seek_end": lambda: player.seek(player.end),
            "restart": lambda: player.seek(player.start),
        }

    def hints(self) -> Hints:
        player = self._player
        pause = self.hint("play" if player.paused else "pause", "pause")
        hints = [] if player.finished else [pause]
        if self._has_writes:
            hints.append(self.hint("write", "step_back", "step"))
        if self._has_problems:
            hints.append(self.hint("problem", "prior_problem", "next_problem"))
        return [
            *hints,
            self.hint("timeline", "timeline"),
            self.hint("seek", "seek_back", "seek_on"),
            self.hint("speed", "more", "less"),
            self.hint("restart", "restart"),
            self.hint("log", "log"),
            self.hint("registers", "inspect"),
        ]

    def _speed(self, direction: int) -> None:
        player = self._player
        player.set_pace(paused=player.paused, speed=stepped(SPEEDS, player.speed, direction))

    def _skip(self, what: str, kinds: Kinds, direction: int) -> None:
        player, state, find = self._player, self.state, self._player.past.table.find
        event = find(kinds, player.now(), direction)
        # A short capture is over before a key can be pressed, so go round again.
        if round_again := not event and direction > 0:
            event = find(kinds, -inf, 1)
        if not event:
            state.say(f"There is no {what} {'in it' if round_again else 'before this moment'}.")
            return
        player.set_pace(paused=True, speed=player.speed)
        player.seek(effect_time(event))
        state.update()
        if round_again:
            state.say(f"Back at the first {what}. {state.message[0]}", state.message[1])
