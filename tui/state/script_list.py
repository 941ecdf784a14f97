"""The scripts in this folder, each with the light of its first seconds on a simulated bench."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ...drivers.bench.rehearsal import Rehearsal
from ...drivers.bench.task import Task
from ...drivers.chips.lightness import lightness
from ...drivers.chips.snapshot import BenchSnapshot, ChipSnapshot
from ...drivers.commands.checks import Expect, MeterCommand
from ...drivers.commands.command import Line
from ...drivers.commands.parse import Parser
from ...drivers.errors import LedbenchError
from ...drivers.text.units import counted, elapsed

MOST_FILES, MOST_BYTES = 200, 256 * 1024
_LONGEST_S, _MOST_STEPS, _COLUMNS = 10.0, 1500, 24


class ScriptSummary(NamedTuple):
    name: str
    light: tuple[float, ...]  # the lightness of the brightest LED in each column, from 0 to 1
    words: str


class ScriptList:
    """Reads and rehearses the files on a thread of its own. `found` grows meanwhile."""

    def __init__(self, parser: Parser, bench: BenchSnapshot, wake: Callable[[], None]) -> None:
        self._parser, self._bench, self._wake = parser, bench, wake
        self.found: list[ScriptSummary] = []
        self.is_whole = self._is_stopped = False
        self.thread = threading.Thread(target=self._look, daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self._is_stopped = True

    def _look(self) -> None:
        names: list[str] = []
        with suppress(OSError), os.scandir() as entries:
            names += (each.name for each in entries if each.name[0] != "." and each.is_file())
        for name in sorted(names, key=lambda name: (not name.endswith(".txt"), name))[:MOST_FILES]:
            with suppress(OSError, LedbenchError):  # it is no script for this bench
                is_small = not self._is_stopped and os.path.getsize(name) <= MOST_BYTES
                if is_small and (lines := list(self._parser.script_file(Path(name)))):
                    self.found.append(self._summary(name, lines))
                    self._wake()
        self.is_whole = True
        self._wake()

    def _summary(self, name: str, lines: list[Line]) -> ScriptSummary:
        rehearsal = Rehearsal.copy_of(self._bench, begun=True)
        bench, scheduler, clock = rehearsal.bench, rehearsal.scheduler, rehearsal.clock
        rehearsal.follow_lights()
        start = clock.now()
        scheduler.add(
            task := Task([n for n in lines if not isinstance(n.command, Expect | MeterCommand)])
        )
        is_over = False
        for _ in range(_MOST_STEPS):
            if scheduler.step():
                continue
            is_over = task.reply.done() and all(
                t.kind == "background" for t in bench.context.timers.values()
            )
            if is_over or clock.now() >= start + _LONGEST_S:
                break
            clock.sleep_until(min(scheduler.next_time(), start + _LONGEST_S))
        seconds = max(1e-3, clock.now() - start)
        columns = [_brightest(chip, start, seconds) for chip in rehearsal.traced()]
        failure = task.reply.result().failure if task.reply.done() else None
        length = f"{'' if is_over else 'its first '}{elapsed(seconds)}"
        words = (
            f"stops: {failure.cause}" if failure else f"{length} · {counted(len(lines), 'command')}"
        )
        return ScriptSummary(name, tuple(map(max, zip(*columns, strict=True))), words)


def _brightest(chip: ChipSnapshot, start: float, seconds: float) -> list[float]:
    columns, ends = (
        [0.0] * _COLUMNS,
        [*(sample.t for sample in chip.history[1:]), start + seconds * 2],
    )
    for sample, end in zip(chip.history, ends, strict=False):
        share = min(
            1.0, lightness(max(ma or 0.0 for ma in sample.currents_ma), chip.setup.max_ma) / 100
        )
        first, last = (int((t - start) / seconds * (_COLUMNS - 1)) for t in (sample.t, end - 1e-9))
        for x in range(max(0, first), min(_COLUMNS - 1, last) + 1):
            columns[x] = max(columns[x], share)
    return columns
