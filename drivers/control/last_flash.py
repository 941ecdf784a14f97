"""The last flash on each real bus, kept on disk so that its rest outlives the process.

Nothing here raises: a bench that cannot store or read the file goes on without it.
"""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import msgspec

from ..files.folders import last_stored, names_another_host, state_folder, with_host

_SIZE = 160  # padded to this, so that one write replaces all of it and a kill cannot tear it
_FAILURES = (OSError, RuntimeError, ValueError, msgspec.MsgspecError)  # RuntimeError: no home
_Seconds = Annotated[float, msgspec.Meta(ge=0, le=2)]


class LastFlash(msgspec.Struct, frozen=True):
    """A flash as stored: before it lights with its longest length, and after with its real one."""

    wall_s: float
    monotonic_s: float
    length_s: _Seconds
    ended: bool

    @property
    def age_s(self) -> float:
        """Seconds since it was stored, by the clock that says less: either may have been reset."""
        ages = (time.time() - self.wall_s, time.monotonic() - self.monotonic_s)
        return min((age for age in ages if age >= 0), default=0.0)

    @property
    def dark_in_s(self) -> float:
        """Seconds until this flash is surely over, which are negative once it is."""
        return (0.0 if self.ended else self.length_s) - self.age_s


class LastFlashFile:
    """The file that holds one bus's last flash. The simulator has no bus id, and stores nothing."""

    def __init__(self, bus_id: str | None) -> None:
        self._name = bus_id and re.sub(r"[^\w-]", "_", bus_id) + ".json"
        self._seen: LastFlash | None = None

    def store(self, length_s: float, *, ended: bool) -> None:
        if not self._name:
            return
        flash = LastFlash(time.time(), time.monotonic(), length_s, ended)
        with suppress(*_FAILURES):
            _folder().mkdir(parents=True, exist_ok=True)
            path = with_host(_folder() / self._name)
            with open(os.open(path, os.O_WRONLY | os.O_CREAT, 0o666), "wb") as f:
                f.write(msgspec.json.encode(flash).ljust(_SIZE))
            self._seen = flash

    def take_new(self) -> LastFlash | None:
        """A flash that another bench has stored since this one last looked."""
        with suppress(*_FAILURES):
            if self._name and (flash := _read(last_stored(_folder() / self._name))) != self._seen:
                self._seen = flash
                return flash
        return None


def still_flashing_s() -> float:
    """The seconds for which a flash that no process has ended may still be lit, on any bus."""
    longest = 0.0
    with suppress(*_FAILURES):
        for path in _folder().glob("*.json"):
            with suppress(*_FAILURES):
                if not names_another_host(path):
                    longest = max(longest, _read(path).dark_in_s)
    return longest


def _folder() -> Path:
    return state_folder() / "last-flash"


def _read(path: Path) -> LastFlash:
    with path.open("rb") as file:
        return msgspec.json.decode(file.read(_SIZE), type=LastFlash)
