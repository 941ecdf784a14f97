"""Which ledbench process has which adapter, port or pin, so that a second one can be told.

Nothing here raises: a bench that cannot store or read these files goes on without them.
"""

import os
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import msgspec

from ..files.folders import names_another_host, state_folder, with_host
from ..files.locks import let_go, locked_content, take_lock

ATTACH_REMEDY = "If that is an app or a `serve`, use --attach."
_FAILURES = (OSError, RuntimeError, ValueError, msgspec.MsgspecError)  # RuntimeError: no home


class _HardwareClaim(msgspec.Struct, frozen=True):
    pid: int
    command: str
    claims: list[str]


class Holding:
    """A lock file that tells other processes which hardware this one has open."""

    def __init__(self) -> None:
        self._held: tuple[Path, int] | None = None

    def publish(self, claims: Collection[str]) -> None:
        self.withdraw()
        command = " ".join([Path(sys.argv[0]).name, *sys.argv[1:]]) if sys.argv else ""
        command = command.replace("__main__.py", "ledbench").encode(errors="replace").decode()
        with suppress(*_FAILURES):
            if claims:
                _folder().mkdir(parents=True, exist_ok=True)
                path = with_host(_folder() / f"{os.getpid()}-{os.urandom(16).hex()}.json")
                holder = _HardwareClaim(os.getpid(), command[:60], list(claims))
                if (lock := take_lock(path, msgspec.json.encode(holder))) is not None:
                    self._held = path, lock

    def withdraw(self) -> None:
        if self._held:
            (path, lock), self._held = self._held, None
            with suppress(OSError):
                path.unlink()
            let_go(lock)


def holder_of(claims: Collection[str]) -> str:
    """Name another process that has any of this hardware open, or give "" if none is known."""
    with suppress(*_FAILURES):
        for path in _folder().glob("*.json") if claims else ():
            if names_another_host(path):
                continue
            with suppress(*_FAILURES):
                if (content := locked_content(path)) is None:
                    if path.stat().st_size:  # a killed process left it
                        path.unlink()
                    continue
                holder = msgspec.json.decode(content, type=_HardwareClaim)
                if holder.pid != os.getpid() and set(holder.claims) & set(claims):
                    return f"process {holder.pid} (`{holder.command}`)"
    return ""


def _folder() -> Path:
    return state_folder() / "holders"
