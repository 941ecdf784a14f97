"""A SCPI multimeter through pyvisa. It has a thread, since a reading may be slow or never come."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from queue import SimpleQueue
from typing import Any

from ...profiles.bench import MeterConfig
from ..errors import HardwareError, quoted
from ..system.clock import Clock
from ..text.printable import printable
from ..text.units import milliamps
from . import scpi_dialects
from .base import MeterReading
from .scpi_dialects import Dialect

TIMEOUT_S = 5.0
_MOST_PASSED_OVER = 50  # lines
_Job = tuple[Future[MeterReading | None], Callable[[], MeterReading | None]]


class ScpiMeter:
    """A multimeter that is read on a thread. It sends no *RST, and searches for no instrument."""

    def __init__(self, config: MeterConfig, clock: Clock, most_ma: float) -> None:
        self._resource = config.resource or ""
        self._baud = config.baud or 115_200
        self._clock = clock
        self._most_ma = most_ma
        self.spec = scpi_dialects.multimeter_spec(f"multimeter at {self._resource}", 1000.0)
        self._dialect: Dialect | None = None
        self._link: Any = None
        self._jobs: SimpleQueue[_Job | None] | None = None
        self._pending = Future[MeterReading | None]()
        self._give_up_at = 0.0

    def open(self) -> None:
        self._post(self._connect)
        while not self._pending.done():
            self._require_patience()
            time.sleep(0.005)
        self._pending.result()

    def start(self) -> float:
        self._post(self._measure)
        return self._clock.now()

    def collect(self) -> MeterReading | None:
        if self._pending.done():
            return self._pending.result()
        self._require_patience()
        return None

    def sample(self) -> MeterReading:
        raise TypeError("a multimeter is too slow to follow a fade")

    def close(self) -> None:
        self._pending.cancel()
        if self._jobs:
            self._jobs.put(None)
        self._jobs = None

    def _post(self, work: Callable[[], MeterReading | None]) -> None:
        if self._jobs is None:
            self._jobs = SimpleQueue()
            name = "ledbench-meter"
            threading.Thread(target=self._serve, args=(self._jobs,), name=name, daemon=True).start()
        self._pending.cancel()
        self._pending = Future[MeterReading | None]()
        # A job may wait behind one that is timing out, and must then connect again.
        self._give_up_at = self._clock.now() + 4 * TIMEOUT_S
        self._jobs.put((self._pending, work))

    def _require_patience(self) -> None:
        if self._clock.now() > self._give_up_at:
            raise self._failure("it does not answer")

    def _serve(self, jobs: SimpleQueue[_Job | None]) -> None:
        while job := jobs.get():
            future, work = job
            if not future.set_running_or_notify_cancel():
                continue
            try:
                future.set_result(work())
            except Exception as error:  # pyvisa-py raises bare Exceptions too
                # After a timeout the next query would get the late answer to this one.
                self._disconnect()
                known = isinstance(error, HardwareError)
                future.set_exception(error if known else self._failure(_reason(error)))
        self._disconnect()

    def _connect(self) -> None:
        if self._link is not None:
            return
        from pyvisa import ResourceManager

        serial, ms = self._resource.upper().startswith("ASRL"), round(TIMEOUT_S * 1000)
        options: dict[str, Any] = {"read_termination": "\n", "write_termination": "\n"}
        options |= {"timeout": ms, "encoding": "latin-1"}
        options |= {"baud_rate": self._baud} if serial else {}
        manager = ResourceManager("@py")
        self._link = manager.open_resource(self._resource, open_timeout=ms, **options)
        # The answer also shows that no late reading is still on its way, as it can be on a cable.
        identity = self._ask("*IDN?", passing_over=scpi_dialects.is_reading)
        # Set it up on each connection: a meter that was switched off comes back measuring volts.
        dialect = scpi_dialects.dialect_of(identity)
        asked_ma = dialect.range_for(self._most_ma)
        remote = ["SYST:REM"] if serial and "34401" in identity else []
        for command in (*remote, *dialect.setup):
            self._link.write(command.format(dialect.ranges[asked_ma]))
        self._read_ma(dialect)  # so that the range has changed before anything is lit
        range_ma, caution = self._read_back(dialect, identity, asked_ma)
        name = printable(" ".join(identity.split(",")[:2]))[:60] or "multimeter"
        spec = scpi_dialects.multimeter_spec(f"{name} at {self._resource}", range_ma)
        self.spec, self._dialect = replace(spec, caution=caution), dialect

    def _read_back(self, dialect: Dialect, identity: str, asked_ma: float) -> tuple[float, str]:
        """The range that the meter took, and any doubt. Raises if it is not measuring current."""
        if (function := self._try_to_ask(dialect.function_query, identity)) is None:
            return asked_ma, "the meter does not say what it measures. See that it shows DC amps"
        if not scpi_dialects.is_direct_current(function):
            raise HardwareError(
                f"the meter at {self._resource} did not take its set-up, and measures "
                f"{quoted(function.strip(chr(34)))}",
                "Set it to DC current by hand, and check that its terminals allow that.",
            )
        range_ma = dialect.range_in(function) or dialect.range_in(
            self._try_to_ask(dialect.range_query, identity) or ""
        )
        if range_ma is None:
            caution = f"the meter does not say its range. See that it is {milliamps(asked_ma)}"
            return asked_ma, caution
        if range_ma < min(asked_ma, self._most_ma) * 0.999:
            return range_ma, (
                f"the meter is on its {milliamps(range_ma)} range, and not {milliamps(asked_ma)}. "
                "If it changes range by itself, a SemPulse chip may reset. Fix the range by hand"
            )
        return range_ma, ""

    def _measure(self) -> MeterReading:
        self._connect()
        assert self._dialect is not None
        began = self._clock.now()
        time.sleep(self._dialect.stale_s)
        ma = self._read_ma(self._dialect)
        return MeterReading(began, self._clock.now(), ma)

    def _read_ma(self, dialect: Dialect) -> float | None:
        answer = self._ask(dialect.query)
        try:
            return scpi_dialects.reading_ma(answer)
        except ValueError:
            raise HardwareError(
                f"the meter at {self._resource} answers {quoted(answer)}, which is no current",
                "Set it to DC current, with plain readings.",
            ) from None

    def _ask(self, query: str, passing_over: Callable[[str], bool] = lambda _: False) -> str:
        """Send a query and return its answer, skipping the OK that an Owon says to each command."""
        answer = self._link.query(query).strip()
        for _ in range(_MOST_PASSED_OVER):
            if not (answer in ("OK", "") or passing_over(answer)):
                break
            answer = self._link.read().strip()
        return answer

    def _try_to_ask(self, query: str, identity: str) -> str | None:
        """Send a query and return its answer, or None if the meter ignores it as unknown."""
        from pyvisa import VisaIOError

        patience_ms = self._link.timeout
        self._link.timeout = patience_ms / 5
        try:
            return self._ask(query)
        except VisaIOError:
            self._link.timeout = patience_ms
            self._ask("*IDN?", passing_over=lambda answer: answer != identity)  # in case it is late
            return None
        finally:
            self._link.timeout = patience_ms

    def _disconnect(self) -> None:
        link, self._link = self._link, None
        with suppress(Exception):
            link.close()

    def _failure(self, why: str) -> HardwareError:
        return HardwareError(
            f"the meter at {self._resource} failed: {why}",
            "Check that it is on and connected, and its resource in the bench file.",
        )


def _reason(error: Exception) -> str:
    if getattr(error, "abbreviation", "") == "VI_ERROR_TMO":
        return f"it did not answer within {TIMEOUT_S:g} s"
    text = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return printable(" ".join(text.split())).rstrip(".")[:200]
