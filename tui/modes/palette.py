"""The command palette: all that can be done now, found by a few letters."""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...drivers.bench.link import BenchLink
from ...drivers.commands.verbs import BENCH_VERBS, verbs_for
from ...drivers.errors import LedbenchError, UsageError
from ...drivers.events import Note, Problem, warning
from ...profiles.bench import ChipSetup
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
_VERIFY = {
    "verify": "check the board against the datasheet",
    "verify by-eye": "check the board with no meter, by what you see",
}


class Entry(NamedTuple):
    name: str
    does: str
    run: Callable[[], object]


class Palette(Typing):
    """The dialog that lists the commands which match what is typed, and runs the chosen one."""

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
            # Where a camera drives FLEN the flash can only be armed, and elsewhere only fired.
            unusable = ("flash", "flashtest") if chip.setup.flen_is_external else ("arm",)
            for word, verb in verbs_for(chip.setup.profile).items():
                if word == "verify":
                    for form, does in _VERIFY.items():
                        yield from self._command(f"{name} {form}", does, f"{name} {form}")
                elif word not in unusable:
                    yield from self._command(f"{name} {verb.usage}", verb.summary, f"{name} {word}")
        for word, verb in BENCH_VERBS.items():
            yield from self._command(verb.usage, verb.summary, word)
        for kind, what in _EXPORTS.items():
            does = f"write {what} to this folder"
            yield Entry(f"export {kind}", does, partial(self._export, kind))
        for fault, does in _faults(state.chip.setup):
            yield from self._command(f"sim {fault}", f"fault: {does}", f"sim {fault}")

    def _command(self, form: str, does: str, start: str) -> Iterator[Entry]:
        """An entry that begins a command at the prompt, or runs one that needs no more words.

        There is none for a whole command that the parser refuses on this chip or bench.
        """
        if form.removesuffix(" [reset]") != start:
            yield Entry(form, does, lambda: self.stack.push(CommandLine(self.stack, f"{start} ")))
        elif link := self.state.feed.link:
            with suppress(UsageError):
                link.parser.script(start)
                yield Entry(start, does, lambda: self.state.send(start))

    def _export(self, kind: str) -> None:
        feed = self.state.feed
        if feed.link and feed.record:
            threading.Thread(target=_export, args=(feed.link, feed.record, kind)).start()
        else:
            self.state.complain("there is no record to export. Start with --record FILE.")


def _faults(setup: ChipSetup) -> Iterator[tuple[str, str]]:
    """The words after `sim` for each fault of this chip, and what that fault is."""
    name, power = setup.name, setup.profile.power
    if power:
        yield f"vin {max(3.1, power.supply_v[0]):g}V", "a sagging battery"
        yield f"vin {min(1.8, power.lockout_v[0] - 0.1):g}V", "under-voltage lockout"
        yield f"heat {name} {max(170, power.shutdown_c + 5):g}C", "thermal shutdown"
    yield f"open {name} {setup.profile.backlight.outputs[0]}", "an open LED"
    yield f"open {name} all", "every LED open"
    yield f"short {name}", "a shorted output"
    yield f"stall {name} 3", "a stalled pulse train"
    yield f"part {name}", "the wrong part"
    yield f"gain {name} 15%", "a gain error"
    yield f"nack {name}", "a chip that stops answering"
    yield "unplug", "an unplugged adapter"
    yield "clear", "all gone again"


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
