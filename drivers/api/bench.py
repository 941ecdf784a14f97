"""Opening a bench from Python, and the commands that are not one chip's."""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Literal, cast

from ..bench.choose import choose_bench
from ..bench.link import BenchLink
from ..bench.session import Session
from ..commands import marks
from ..commands.checks import ResetEnergy, ShowEnergy
from ..commands.command import BenchVerb, Command, Line
from ..commands.flow import Detect, Off
from ..commands.lights import WaitIdle
from ..commands.words import Words, typed
from ..config.bench_file import fallback_warning
from ..errors import UsageError, quoted, suggest
from ..events import Difference, Energy, Event, Problem, Status
from ..files.paths import user_path
from ..records.recorder import Recorder
from . import process_end
from .calls import perform, perform_lines, warn, warn_if_left_lit
from .chip import Chip
from .problems import Problems
from .values import Amount, amount


class Bench:
    """An open bench. `open_bench` makes one. Like a dict, it iterates over its chips' names."""

    def __init__(self, link: BenchLink, problems: Problems) -> None:
        self._link, self._problems = link, problems

    @property
    def simulated(self) -> bool:
        """Whether this is the simulator."""
        return self._link.parser.simulated

    @property
    def chips(self) -> dict[str, Chip]:
        """The chips that are declared or have been found, by name."""
        return {name: Chip(self._link, name) for name in self}

    def __getitem__(self, name: str) -> Chip:
        if name not in self:
            raise UsageError(f"there is no chip {quoted(str(name))}", suggest(str(name), self))
        return Chip(self._link, name.lower())

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name.lower() in list(self)

    def __iter__(self) -> Iterator[str]:
        return (chip.setup.name for chip in self._link.snapshot().chips)

    def __len__(self) -> int:
        return len(self._link.snapshot().chips)

    def now(self) -> float:
        """Seconds since the bench opened, on the clock of its events."""
        self._link.stream.raise_kept()
        return self._link.now()

    def run(self, commands: str) -> None:
        """Run commands as they are typed, `sim` among them. All are parsed before any runs."""
        perform_lines(self._link, self._link.parser.script(commands))

    def wait(self, ms: Amount) -> None:
        """Let this many ms pass. Unlike `time.sleep`, it moves the simulator's time."""
        perform(self._link, "wait", amount(ms, "ms"))

    def wait_idle(self) -> None:
        """Wait for every fade, pattern, flash and test, and raise ExpectFailed unless all is well.

        That is for work that was not seen through, and for a problem that `problems` never gave.
        """
        perform_lines(self._link, [Line(WaitIdle(), text="wait idle")], last_look=True)
        self._problems.require_none()

    def problems(self) -> list[Problem]:
        """Give the problems since the last call, which are then taken as expected.

        A failed test, a flash beyond its rating and a broken limit are still raised later.
        """
        perform_lines(self._link, [], last_look=True)
        return self._problems.take()

    def off(self) -> None:
        """Cancel all pending work and darken every LED. The LDOs stay on."""
        self._do(Off(), "off")

    def detect(self) -> None:
        """Look again for I2C chips."""
        self._do(Detect(), "detect")

    def mark(self, name: str) -> None:
        """Name this moment, and what every chip is doing."""
        self._do_with_marks(marks.mark, name)

    def restore(self, name: str) -> None:
        """Bring back the lights, patterns and rails of a mark, by writing only what differs."""
        self._do_with_marks(marks.restore, name)

    def undo(self) -> None:
        """Take back this program's last command that changed a light, a setting or a rail."""
        self._do_with_marks(marks.undo)

    def redo(self) -> None:
        """Make the change that `undo` took back again."""
        self._do_with_marks(marks.redo)

    def compare(self, first: str, second: str | None = None) -> list[Difference]:
        """List how the present, or a second mark, differs from a mark."""
        names = [first] if second is None else [first, second]
        return cast(list[Difference], self._do_with_marks(marks.compare, *names))

    def status(self) -> dict[str, Status]:
        """Give each chip's `Chip.status`, by name."""
        return {name: chip.status() for name, chip in self.chips.items()}

    def energy(self) -> Energy:
        """Estimate what all the chips have drawn since the bench opened, or `reset_energy`."""
        return cast(Energy, self._do(ShowEnergy(), "energy"))

    def reset_energy(self) -> None:
        """Count every chip's energy from now."""
        self._do(ResetEnergy(), "energy reset")

    def subscribe(self, callback: Callable[[Event], None]) -> Callable[[], None]:
        """Call this, on another thread, with each later event. Returns a way to stop."""
        self._link.snapshot(fresh=True)  # which a forked child is refused
        stream = self._link.stream
        stream.flush()
        stream.raise_kept()
        stream.subscribe(callback)
        return lambda: stream.unsubscribe(callback)

    def _do_with_marks(self, verb: BenchVerb, *names: str) -> object:
        words = [str(name) for name in names]
        return self._do(verb.parse(Words(words, verb.usage)), typed([verb.name, *words]))

    def _do(self, command: Command, text: str) -> object:
        # Not by way of the parser, to which `energy` may be a chip's name.
        return perform_lines(self._link, [Line(command, text=text)])


@contextmanager
def open_bench(
    bench: str | os.PathLike[str] | None = None,
    *,
    chips: Sequence[str] = (),
    time: Literal["virtual", "real"] = "virtual",
    record: str | os.PathLike[str] | None = None,
    attach: bool = False,
) -> Generator[Bench]:
    """Open a bench as `--bench`, `--chip` and `--record` would, and end it safely whatever happens.

    `time` applies to the simulator only. A block that ends normally first waits for idle. With
    `attach` it uses the bench that a `ledbench serve` or an app has open, and leaves that open.
    """
    if time not in ("virtual", "real"):
        raise UsageError(f"unknown time {quoted(str(time))}", "Use virtual or real.")
    named = bench if bench is None or isinstance(bench, str) else Path(bench)
    session = _attached(named, chips) if attach else _own(named, chips, virtual=time == "virtual")
    config, problems = session.config, Problems(session.findings)
    recorders: list[Recorder] = []

    def open_record() -> list[Recorder]:
        if record is not None:
            recorders.append(
                Recorder(user_path(record), config, session.stream.emit, session.now())
            )
            session.when_ended(recorders[0].end)
        return recorders

    try:
        process_end.add(session)
        session.open(open_record, warn=lambda warning: warn(warning, UserWarning))
        yield Bench(session, problems)
        if not session.inherited:
            perform_lines(session, [], finish=True)
    except BaseException as error:
        session.close(error)
        session.stream.log_kept()
        warn_if_left_lit(session)
        if isinstance(error, SystemExit) and not error.code and not session.inherited:
            problems.require_none()  # or the program would end with status 0
        raise
    else:
        session.close()
    finally:
        # If a second Ctrl+C has cut the wait short, Python's exit must still wait for the ending.
        if session.ended.is_set():
            process_end.remove(session)
    if session.inherited:
        return
    if session.failure:
        raise session.failure
    if recorders and session.lost:
        raise recorders[0].with_gaps(session.lost)
    if recorders and recorders[0].failure:
        raise recorders[0].failure
    session.stream.raise_kept()
    problems.require_none()


def _own(bench: str | Path | None, chips: Sequence[str], *, virtual: bool) -> BenchLink:
    config = choose_bench(bench, chips)
    if bench is None and (warning := fallback_warning()):
        warn(f"{warning}. Pass that path to open_bench, or 'sim'.", UserWarning)
    return Session(config, virtual=config.backend == "sim" and virtual, traces=False)


def _attached(bench: str | Path | None, chips: Sequence[str]) -> BenchLink:
    from ..serving.attached import AttachedBench

    return AttachedBench(bench, chips, "python")
