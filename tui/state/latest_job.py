"""Work that is too slow for a frame, of which only the latest request matters."""

import threading
from collections.abc import Callable
from typing import Generic, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class LatestJob(Generic[K, V]):
    """Works out the value for a key on a thread, and calls `wake` once it has."""

    def __init__(self, work: Callable[[K], V], wake: Callable[[], None]) -> None:
        self._work, self._wake = work, wake
        self._lock = threading.Lock()
        self._thread: threading.Thread | None = None
        self._wanted: list[K] = []
        self._error: Exception | None = None
        self.done: tuple[K, V] | None = None  # the latest, which may be of an earlier key

    def get(self, key: K, *, asks: bool = True) -> V | None:
        """The value for this key if it is ready. Otherwise it is asked for, if `asks`."""
        if self._error:
            raise self._error
        with self._lock:
            self._wanted = [key] if asks else self._wanted
            if self.done and self.done[0] == key:
                return self.done[1]
            if asks and not self._thread:
                self._thread = threading.Thread(target=self._run, name="ledbench-past", daemon=True)
                self._thread.start()
        return None

    def wait(self) -> None:
        if thread := self._thread:
            thread.join()

    def _run(self) -> None:
        while True:
            with self._lock:
                key = self._wanted[0]
                if self._error or (self.done and self.done[0] == key):
                    self._thread = None
                    return
            try:
                self.done = key, self._work(key)
            except Exception as error:
                self._error = error
            self._wake()
