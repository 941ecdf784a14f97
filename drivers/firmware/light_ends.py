"""When the C driver takes a sequence's lights to be over, as a time of the rehearsal."""

from collections.abc import Sequence

import msgspec

from ...profiles.bench import ChipSetup
from ..chips.output_timeline import effect_time
from ..events import CommandGiven, Outcome, Write
from .foresight import ChipBank
from .lights import CURVES, CLight


class _Light(msgspec.Struct):
    command_id: int
    lag_s: float  # by which it began after the time that the waits had reached
    curve_end: float


class LightEnds:
    """Follows the last light of each bank that a sequence has lit."""

    def __init__(self, setups: dict[str, ChipSetup], start: float) -> None:
        self._setups = setups
        self._lights: dict[ChipBank, _Light] = {}
        self._command_id = 0  # of the latest
        self._command_ends: dict[int, float] = {}
        self._last_writes = start, start  # the ends of the lights' last unbroken run of writes
        self._levels_written: set[tuple[str, int]] = set()  # in that run, by chip and register

    def __contains__(self, bank: ChipBank) -> bool:
        return bank in self._lights

    def has_made(self, write: Write) -> bool:
        """Whether this write is a step of one of the lights."""
        return any(light.command_id == write.command_id for light in self._lights.values())

    def lag_s(self, bank: ChipBank) -> float:
        return self._lights[bank].lag_s

    def follow_command(self, event: CommandGiven | Outcome) -> None:
        if isinstance(event, CommandGiven):
            self._command_id = event.id
        else:
            self._command_ends[event.command_id] = event.t

    def follow_write(self, write: Write) -> None:
        """A run of writes ends at a gap, or on a bus that leaves none, at a fade's next step."""
        since, until = self._last_writes
        profile, place = self._setups[write.chip].profile, (write.chip, write.register)
        if write.t >= until + 1e-6 or place in self._levels_written:
            since, self._levels_written = write.t, set()
        if any(profile.slots[b.level].register == write.register for b in profile.banks.values()):
            self._levels_written.add(place)
        self._last_writes = since, effect_time(write)

    def begin(self, light: CLight, began: float, ended: float, counted: float) -> None:
        """Note a light whose first writes took this time, while the waits reached to `counted`."""
        # Equal steps begin after their first writes, and a curve before them.
        start = ended if light.kind in ("FADE_AT_RATE", "FADE_STEPS") else began
        lag_s = max(0.0, start - counted)
        curve_end = began + (light.kind in CURVES) * light.amount / 1000
        self._lights[light.chip, light.bank] = _Light(self._command_id, lag_s, curve_end)

    def due(self, banks: Sequence[ChipBank], began: float, ended: float) -> float:
        """From when the driver goes on, after a wait for these banks that took this time here."""
        lights = [self._lights[bank] for bank in banks]
        # It goes on from the light that is due last, and each is early by its lag.
        ends = [self._command_ends.get(light.command_id, ended) for light in lights]
        last = max(ends, default=ended)
        lags_s = (light.lag_s + last - end for light, end in zip(lights, ends, strict=True))
        since, until = self._last_writes  # a light is due to end as its last writes begin
        curves = (light.curve_end for light in lights if light.curve_end <= ended)
        due = max(since, began, *curves) if until > ended - 1e-6 else ended
        return due - min(lags_s, default=0.0)

    def rest(self, banks: Sequence[ChipBank]) -> None:
        for bank in banks:
            self._lights[bank].lag_s = 0.0
