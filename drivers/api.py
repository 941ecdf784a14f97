"""The Python interface. Each method is a command, with the same guards as a typed one."""

import atexit
import os
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, contextmanager
from numbers import Real
from pathlib import Path
from typing import Literal, cast

from ..profiles.benchfile import load_bench
from ..profiles.errors import UsageError, quoted, suggest
from ..profiles.text import user_path
from .bench.session import Session
from .commands.kinds import Finish, Line
from .events import Difference, Event, Status
from .records.record import Recorder

Word = str | int | float | os.PathLike[str]
_open: set[Session] = set()


class Chip:
    """One chip of an open bench. Currents are in mA, voltages in volts and times in ms."""

    def __init__(self, session: Session, name: str) -> None:
        self._session = session
        self.name = name
        self.part = session.bench.drivers[name].profile.part

    def enable(self, outputs: Iterable[int] | int | str) -> None:
        """Exactly these outputs on: `[1, 2]`, `3`, `"1-4,6"`, `"all"` or `"none"`."""
        listed = outputs if isinstance(outputs, str | int) else ",".join(map(str, outputs))
        self._do("enable", "none" if listed == "" else listed)

    def banks(self, code: int) -> None:
        self._do("banks", code)

    def level(self, bank: str | int, ma: float) -> None:
        self._do("level", bank, _with(ma, "mA"))

    def fade(self, bank: str | int, ma: float, rate_ms: float | None = None) -> None:
        """Starts the fade; `Bench.wait_idle` waits for it."""
        self._do("fade", bank, _with(ma, "mA"), *_option("rate", rate_ms, "ms"))

    def fadetest(
        self,
        bank: str | int,
        from_ma: float,
        to_ma: float,
        rate_ms: float | None = None,
        times: int | None = None,
    ) -> None:
        """Fade to and fro, until `stop` if no count is given."""
        count = () if times is None else ("times", times)
        ends = _with(from_ma, "mA"), _with(to_ma, "mA")
        self._do("fadetest", bank, *ends, *_option("rate", rate_ms, "ms"), *count)

    def ldo(self, number: int, volts: float | None) -> None:
        """None or 0 is off."""
        self._do("ldo", number, _with(volts or 0, "V"))

    def gain(self, ua: float) -> None:
        self._do("gain", _with(ua, "uA"))

    def pump(self, khz: float) -> None:
        self._do("pump", _with(khz, "kHz"))

    def flash(self, ma: float, ms: float) -> None:
        """Starts one pulse, after the rest that the last one needs."""
        self._do("flash", _with(ma, "mA"), _with(ms, "ms"))

    def flashtest(self, ma: float, ms: float, times: int, rest_ms: float | None = None) -> None:
        pulse = _with(ma, "mA"), _with(ms, "ms")
        self._do("flashtest", *pulse, "times", times, *_option("rest", rest_ms, "ms"))

    def spot(self, ma: float | None, *, continuous: bool = False) -> None:
        """None or 0 is off."""
        self._do("spot", _with(ma or 0, "mA"), *["continuous"] * continuous)

    def rearm(self) -> None:
        self._do("rearm")

    def stop(self) -> None:
        """End a fade test or a flash test."""
        self._do("stop")

    def write(self, register: int, value: int, *, force: bool = False) -> None:
        self._do("write", register, value, *["force"] * force)

    def read(self, register: int) -> int:
        return cast(int, self._do("read", register))

    def reset(self) -> None:
        self._do("reset")

    def shutdown(self) -> None:
        self._do("shutdown")

    def resend(self) -> None:
        self._do("resend")

    def identify(self) -> None:
        self._do("identify")

    def confirm(self) -> None:
        self._do("confirm")

    def off(self) -> None:
        self._do("off")

    def expect(self, output: str, value: float) -> None:
        """Raises ExpectFailed, which is an AssertionError, unless the output is at this value."""
        self._do("expect", output, _with(value, "V" if output.upper().startswith("LDO") else "mA"))

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        self._do("save", path, *["force"] * force)

    def load(self, path: str | os.PathLike[str]) -> None:
        self._do("load", path)

    def diff(self, path: str | os.PathLike[str]) -> list[Difference]:
        return cast(list[Difference], self._do("diff", path))

    def status(self) -> Status:
        """The outputs now, how they are known, and the power estimate."""
        session = self._session
        return session.call(lambda: session.bench.chip(self.name).status(session.clock.now()))

    def registers(self) -> dict[int, int | None]:
        """What the host believes each register holds. None is unknown."""
        return self._session.call(lambda: self._session.bench.chip(self.name).model.registers)

    def _do(self, *words: Word) -> object:
        return _command(self._session, self.name, *words)


class Bench:
    """An open bench. `open_bench` makes one."""

    def __init__(self, session: Session) -> None:
        self._session = session

    @property
    def simulated(self) -> bool:
        return self._session.bench.parser.simulated

    @property
    def chips(self) -> dict[str, Chip]:
        return {name: Chip(self._session, name) for name in list(self._session.bench.drivers)}

    def __getitem__(self, name: str) -> Chip:
        chips = self.chips
        if name.lower() not in chips:
            raise UsageError(f"there is no chip {quoted(name)}", suggest(name, chips))
        return chips[name.lower()]

    def now(self) -> float:
        """Seconds since the bench opened, on the clock of its events."""
        return self._session.clock.now()

    def run(self, commands: str) -> None:
        """Commands as they are typed, `sim` among them. All are parsed before any runs."""
        _perform(self._session, self._session.bench.parser.script(commands))

    def wait(self, ms: float) -> None:
        """Use this rather than `time.sleep`, which does not move the simulator's time."""
        _command(self._session, "wait", _with(ms, "ms"))

    def wait_idle(self) -> None:
        _command(self._session, "wait", "idle")

    def off(self) -> None:
        _command(self._session, "off")

    def detect(self) -> None:
        _command(self._session, "detect")

    def status(self) -> dict[str, Status]:
        return {name: chip.status() for name, chip in self.chips.items()}

    def subscribe(self, callback: Callable[[Event], None]) -> Callable[[], None]:
        """Call this, on another thread, with each later event. Returns a way to stop."""
        self._session.stream.flush()
        self._session.stream.subscribe(callback)
        return lambda: self._session.stream.unsubscribe(callback)


@contextmanager
def open_bench(
    bench: str | os.PathLike[str] | None = None,
    *,
    chips: Sequence[str] = (),
    time: Literal["virtual", "real"] = "virtual",
    record: str | os.PathLike[str] | None = None,
) -> Generator[Bench]:
    """Open a bench as `--bench`, `--chip` and `--record` would, and end it safely whatever happens.

    `time` applies to the simulator only. A block that ends normally first waits for idle.
    """
    if time not in ("virtual", "real"):
        raise UsageError(f"unknown time {quoted(str(time))}", "Use virtual or real.")
    config = load_bench(bench if bench is None or isinstance(bench, str) else Path(bench), chips)
    session = Session(config, virtual=config.backend == "sim" and time == "virtual")
    with ExitStack() as stack:
        if record is not None:
            recorder = Recorder(user_path(record), config, session.stream.emit)
            stack.callback(recorder.close)
            session.stream.subscribe(recorder)
        stack.enter_context(_ending_safely(session))
        session.open()
        session.begin()
        yield Bench(session)
        _perform(session, [Line(Finish())])
    if session.failure:
        raise session.failure


@contextmanager
def _ending_safely(session: Session) -> Generator[None]:
    """Also on the signals that would end Python without unwinding."""

    def end(number: int, _frame: object) -> None:
        for each in list(_open):
            each.stop()
        for each in list(_open):
            each.ended.wait(5)
            each.stream.flush(0.2)
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    names = (
        ("SIGTERM", "SIGHUP", "SIGQUIT")
        if threading.current_thread() is threading.main_thread()
        else ()
    )
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # A program that has its own handler decides for itself how to end.
    ours = {n: old for n in numbers if (old := signal.getsignal(n)) == signal.SIG_DFL}
    for number in ours:
        signal.signal(number, end)
    _open.add(session)
    atexit.register(session.close)
    try:
        yield
    except Exception as error:
        session.close()
        session.rest_after(error)
        raise
    finally:
        session.close()
        _open.discard(session)
        atexit.unregister(session.close)
        for number, old in ours.items():
            signal.signal(number, old)


def _with(amount: object, unit: str) -> str:
    if not isinstance(amount, Real):
        raise UsageError(f"{quoted(repr(amount))} is not a number", f"Give a number of {unit}.")
    return f"{float(amount):.9f}".rstrip("0").rstrip(".") + unit


def _option(word: str, amount: float | None, unit: str) -> tuple[str, ...]:
    return () if amount is None else (word, _with(amount, unit))


def _command(session: Session, *words: Word) -> object:
    text = [os.fspath(word) if isinstance(word, os.PathLike) else str(word) for word in words]
    return _perform(session, [Line(session.bench.parser.command(text))])


def _perform(session: Session, lines: list[Line]) -> object:
    try:
        result = session.submit(lines).future.result()
    finally:
        session.stream.flush()
        missed = session.take_missed()
        for overrun in session.bench.take_overruns():
            warnings.warn(overrun, RuntimeWarning, stacklevel=2)
    if missed:
        raise missed
    return result
