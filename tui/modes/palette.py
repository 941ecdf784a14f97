"""The command palette: all that can be done now, found by a few letters."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...drivers.bench.link import BenchLink
from ...drivers.commands.verbs import BENCH_VERBS, verbs_for
from ...drivers.errors import LedbenchError
from ...drivers.events import Note, Problem, warning
from ..views.text import ACCENT, DIM, PLAIN, Row, pad
from .entry import CommandLine, Typing
from .mode import Dialog, Hints, ModeStack

_EXPORTS = {
    "script": "every raw write as a script",
    "c": "a C table",
    "vcd": "the waveforms",
    "csv": "every event",
    "svg": "a plot of the outputs",
    "trace": "the outputs as CSV",
    "firmware": "a C driver that replays it all",
}


class Entry(NamedTuple):
    name: str
    does: str
    run: Callable[[], object]


class Palette(Typing):
    """Owns the entries that can run now, and the chosen one."""

    lead = "find: "

    def __init__(self, stack: ModeStack, text: str = "") -> None:
        super().__init__(stack, text)
        self._entries = list(self._offers())
        self._row = 0

    def accept(self) -> None:
        if matches := self._matches():
            matches[self._row % len(matches)].run()

    def type_key(self, key: str) -> bool:
        if key in ("up", "down", "tab"):
            self._row += -1 if key == "up" else 1
        else:
            self._row = self._row if key == "enter" else 0
            super().type_key(key)
        return True

    def choose_entry(self, index: int) -> None:
        self._row = index

    def scroll(self, rows: int) -> None:
        count = max(1, len(self._matches()))
        self._row = max(0, min(count - 1, self._row % count + rows))

    def prompt(self, width: int) -> None:
        """Show nothing on the command line, since the dialog has the text."""

    def hints(self) -> Hints:
        return [("↑↓", "choose"), ("enter", "run"), ("esc", "cancel")]

    def dialog(self, width: int, height: int) -> Dialog:
        matches = self._matches()
        row = self._row % max(1, len(matches))
        first = min(width // 2, max((len(entry.name) for entry in matches), default=0) + 1)
        rows: list[Row] = [
            [
                (f"{'▸' if n == row else ' '}{pad(name, first)}", ACCENT if n == row else PLAIN),
                (f" {does}", DIM),
            ]
            for n, (name, does, _) in enumerate(matches)
        ]
        foot = f"{len(matches)} of {len(self._entries)}"
        return Dialog("palette", "commands", [[r] for r in rows], row, self.field(width), foot)

    def _matches(self) -> list[Entry]:
        words = self.text.lower().split()
        found = [e for e in self._entries if all(w in f"{e.name} {e.does}".lower() for w in words)]
        return sorted(
            found, key=lambda entry: not all(word in entry.name.lower() for word in words)
        )

    def _offers(self) -> Iterator[Entry]:
        state = self.state
        for chip in sorted(state.snapshot.chips, key=lambda chip: chip is not state.chip):
            name = chip.setup.name
            for verb in verbs_for(chip.setup.profile).values():
                yield self._command(f"{name} {verb.usage}", verb.summary, f"{name} {verb.name}")
        for form, does in BENCH_VERBS.items():
            yield self._command(form, does, form.split()[0])
        for kind, what in _EXPORTS.items():
            yield Entry(
                f"export {kind}", f"write {what} to this folder", partial(self._export, kind)
            )
        if state.snapshot.simulated:
            setup = state.chip.setup
            name, first = setup.name, setup.profile.backlight.outputs[0]
            faults = {
                "vin 3.1V": "a sagging battery",
                "vin 1.8V": "under-voltage lockout",
                f"heat {name} 170C": "thermal shutdown",
                f"open {name} {first}": "an open LED",
                f"open {name} all": "every LED open",
                f"short {name}": "a shorted output",
                **({f"stall {name} 3": "a stalled pulse train"} if setup.profile.sempulse else {}),
                **({f"part {name}": "the wrong part"} if setup.profile.sempulse else {}),
                f"gain {name} 15%": "a gain error",
                f"nack {name}": "a chip that stops answering",
                "unplug": "an unplugged adapter",
                "clear": "all gone again",
            }
            yield from (
                self._command(f"sim {f}", f"fault: {does}", f"sim {f}")
                for f, does in faults.items()
            )

    def _command(self, form: str, does: str, start: str) -> Entry:
        """An entry that runs a whole command, or begins any other on the command line."""
        if form.removesuffix(" [reset]") == start:
            form = start
            return Entry(form, does, lambda: self.state.send(form))
        return Entry(form, does, lambda: self.stack.push(CommandLine(self.stack, f"{start} ")))

    def _export(self, kind: str) -> None:
        feed = self.state.feed
        if feed.link and feed.record:
            threading.Thread(target=_export, args=(feed.link, feed.record, kind)).start()
        else:
            self.state.complain("there is no record to export. Start with --record FILE.")


def _export(link: BenchLink, record: Path, kind: str) -> None:
    from ...drivers.exports.kinds import export_beside
    from ...drivers.firmware.generate import firmware_beside

    stream = link.stream
    stream.flush()

    def note(message: str) -> None:
        stream.emit(Note(link.now(), message, code="export"))

    def warn(message: str) -> None:
        stream.emit(warning(link.now(), "export", message))

    try:
        if kind == "firmware":
            path = firmware_beside(record, Path.cwd(), warn)
        else:
            path = export_beside(record, kind, Path.cwd(), warn)
        note(f"exported to {path}")
    except LedbenchError as error:
        stream.emit(Problem(link.now(), str(error), code=error.code))
