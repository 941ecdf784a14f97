"""The command palette: all that can be done now, found by a few letters."""

import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ...drivers.commands.verbs import BENCH_VERBS, verbs_for
from ...drivers.events import Note, Problem
from ...profiles.errors import LedbenchError
from ..feeds import LiveFeed
from ..views.text import ACCENT, CURSOR, DIM, PLAIN, Row, box, pad, window
from .entry import CommandLine, Typing
from .mode import Hints, Stack


class Entry(NamedTuple):
    name: str
    does: str
    run: Callable[[], object]


class Palette(Typing):
    lead = "find: "

    def __init__(self, stack: Stack, feed: LiveFeed, text: str = "") -> None:
        super().__init__(stack, text)
        self._feed = feed
        self._entries = list(self._offers())
        self._row = 0

    def accept(self) -> None:
        if matches := self._matches():
            matches[self._row % len(matches)].run()

    def type_key(self, key: str) -> None:
        if key in ("up", "down", "tab"):
            self._row += -1 if key == "up" else 1
        else:
            self._row *= key == "enter"
            super().type_key(key)

    def hints(self) -> Hints:
        return [("↑↓", "choose"), ("enter", "run"), ("esc", "cancel")]

    def sheet(self, width: int, height: int) -> list[Row]:
        matches = self._matches()
        row = self._row % max(1, len(matches))
        first = min(50, max((len(entry.name) for entry in matches), default=0) + 1)
        body: list[Row] = [
            [
                (
                    f"{'▸' if n == row else ' '}{pad(matches[n].name, first)}",
                    CURSOR if n == row else PLAIN,
                ),
                (f" {matches[n].does}", DIM),
            ]
            for n in window(len(matches), row, height - 2)
        ]
        foot = [(f"{len(matches)} of {len(self._entries)}", DIM)]
        return box([("commands", ACCENT)], body, width, height, chosen=True, foot=foot)

    def _matches(self) -> list[Entry]:
        words = self.text.lower().split()
        found = [e for e in self._entries if all(w in f"{e.name} {e.does}".lower() for w in words)]
        return sorted(
            found, key=lambda entry: not all(word in entry.name.lower() for word in words)
        )

    def _offers(self) -> Iterator[Entry]:
        desk = self.desk
        for chip in sorted(desk.snapshot.chips, key=lambda chip: chip is not desk.chip):
            name = chip.setup.name
            for verb in verbs_for(chip.setup.profile).values():
                yield self._command(f"{name} {verb.usage}", verb.summary, f"{name} {verb.name}")
        for form, does in BENCH_VERBS.items():
            yield self._command(form, does, form.split()[0])
        for kind in ("script", "c", "vcd", "csv"):
            yield Entry(
                f"export {kind}", "write the record to this folder", partial(self._export, kind)
            )
        if desk.snapshot.simulated:
            setup = desk.chip.setup
            name, first = setup.name, setup.profile.backlight.outputs[0]
            faults = {
                "vin 3.1V": "a sagging battery",
                "vin 1.8V": "under-voltage lockout",
                f"heat {name} 170C": "thermal shutdown",
                f"open {name} {first}": "an open LED",
                f"open {name} all": "every LED open",
                f"short {name}": "a shorted output",
                **({f"stall {name} 3": "a stalled pulse train"} if setup.profile.sempulse else {}),
                f"nack {name}": "a chip that stops answering",
                "unplug": "an unplugged adapter",
                "clear": "all gone again",
            }
            yield from (
                self._command(f"sim {f}", f"fault: {does}", f"sim {f}")
                for f, does in faults.items()
            )

    def _command(self, form: str, does: str, start: str) -> Entry:
        """Run if it is whole, else begun on the command line."""
        if form == start:
            return Entry(form, does, lambda: self.desk.send(form))
        return Entry(form, does, lambda: self.stack.push(CommandLine(self.stack, f"{start} ")))

    def _export(self, kind: str) -> None:
        if self._feed.record is None:
            self.desk.complain("there is no record to export. Start with --record FILE.")
        else:
            threading.Thread(target=_export, args=(self._feed, self._feed.record, kind)).start()


def _export(feed: LiveFeed, record: Path, kind: str) -> None:
    from ...drivers.records.export import export_beside

    stream = feed.session.stream
    stream.flush()

    def note(message: str) -> None:
        stream.emit(Note(feed.now(), message))

    try:
        path = export_beside(record, kind, Path.cwd(), lambda text: note(f"warning: {text}"))
        note(f"exported to {path}")
    except LedbenchError as error:
        stream.emit(Problem(feed.now(), str(error)))
