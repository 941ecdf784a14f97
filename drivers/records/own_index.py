"""A record that a screen can look back in as it grows, even if the user asked for a plain one."""

import os
from contextlib import suppress
from pathlib import Path

from ...profiles.bench import BenchConfig
from ..errors import UsageError
from ..events import Emit, Event
from ..files.folders import state_folder
from ..files.locks import is_held
from .recorder import Recorder


class IndexedRecorder(Recorder):
    """Beside a plain record, it writes a compressed one that lasts as long as the bench."""

    def __init__(self, path: Path, config: BenchConfig, warn: Emit, t: float, watched: str) -> None:
        super().__init__(path, config, warn, t, watched)
        self._twin = None if self._chunks else _twin(config, t, watched)
        self.indexed = path if self._chunks else self._twin and self._twin.path

    def __call__(self, event: Event) -> None:
        super().__call__(event)
        if self._twin:
            self._twin(event)

    def close(self) -> None:
        super().close()
        if self._twin and not self.is_watched:  # a watch is still looked at after its capture ends
            with suppress(OSError):
                self._twin.discard()


def _twin(config: BenchConfig, t: float, watched: str) -> Recorder | None:
    with suppress(OSError, UsageError):
        (folder := state_folder() / "indexes").mkdir(parents=True, exist_ok=True)
        for left in (path for path in folder.glob("*.jsonl.gz") if not is_held(path)):
            with suppress(OSError):
                left.unlink()
        return Recorder(
            folder / f"{os.urandom(6).hex()}.jsonl.gz", config, lambda _: None, t, watched
        )
    return None
