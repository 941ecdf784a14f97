"""The log. Only the rows in view are ever drawn, so its length costs nothing."""

from textual.geometry import Offset

from ...drivers import events
from ...drivers.account.describe import describe
from ...drivers.events import Event
from ...drivers.text.printable import printable
from ..state.logbook import Logbook
from ..views import text
from ..views.text import ACCENT, ALARM, CURSOR, DIM, GOOD, MOVING, PICKED, PLAIN, STRONG, Row
from ..views.waveform import small_wave
from .rows import LineWidget

_TIME_WIDTH, _WHAT_WIDTH, _COUNTS_WIDTH = 11, 10, 6
_LEAST_WAVE = 10  # a shorter one shows nothing of its trains


class WireLog(LineWidget):
    """Draws the log's rows that are in view, and knows which is on each line."""

    _numbers: list[int] = []

    def draw(self, *, at_once: bool = False) -> bool:
        self.set_class(self.router.in_log, "-chosen")
        return super().draw(at_once=at_once)

    def rows(self, width: int, height: int) -> list[Row]:
        state, log, focused = self.state, self.state.log, self.router.in_log
        self._numbers = numbers = log.visible(height)
        cursor = log.shown[log.place()] if focused and log.shown else None
        names = min(12, max(len(chip.setup.name) for chip in state.snapshot.chips))
        title: Row = [("log", ACCENT if focused else STRONG)]
        title += ((f" · {words}", PICKED) for words in _states(log, numbers))
        if gone := log.dropped + state.feed.lost:
            title.append((f" · {gone} older rows have left the log", DIM))
        pulses = any(chip.setup.profile.sempulse for chip in state.snapshot.chips)
        wire_width = _wire_width([log[n] for n in numbers], width, names)
        legend = "2+5 counts a train's edges" if pulses and width >= 64 and wire_width <= 30 else ""
        self.set_titles(title, [(legend, DIM)])
        rows = [_row(log, n, width, names, wire_width, n == cursor) for n in numbers]
        return rows or [[(" no problems" if log.problems_only else " nothing yet", DIM)]]

    def clicked(self, at: Offset) -> None:
        on_row = 0 <= at.y < len(self._numbers)
        self.router.choose_log_row(self._numbers[at.y] if on_row else self.state.log.cursor)

    def wheeled(self, rows: int) -> None:
        self.state.log.scroll(rows, self.size.height)


def _states(log: Logbook, numbers: list[int]) -> list[str]:
    states = [f"only {log.chip}"] if log.chip else []
    if log.problems_only:
        states.append("only problems")
    if log.cursor is not None:
        newer = len(log.shown) - 1 - log.place() - sum(n > log.cursor for n in numbers)
        states.append(f"PAUSED, {newer} newer" if newer else "PAUSED")
    return states


def _wire_width(in_view: list[Event], width: int, name_width: int) -> int:
    """The width of the waveforms' column: what the longest meaning of a write in view leaves."""
    writes = (event for event in in_view if isinstance(event, events.Write))
    needs = (len(f" {e.t:7.3f} s ") + text.width_of([(describe(e).meaning, PLAIN)]) for e in writes)
    room = width - name_width - 1 - _WHAT_WIDTH - max(needs, default=_TIME_WIDTH)
    if width < 64 and room < _COUNTS_WIDTH:
        return 0
    return max(_COUNTS_WIDTH, min(room, 64 if width >= 150 else 37 if width >= 100 else 21))


def _row(
    log: Logbook, number: int, width: int, name_width: int, wire_width: int, selected: bool
) -> Row:
    event = log[number]
    meaning, what, wire = describe(event)
    name = text.fit([(printable(events.chip_of(event) or ""), PLAIN)], name_width)
    row: Row = [(f"{'▸' if selected else ' '}{event.t:7.3f} s ", DIM), *name, (" ", PLAIN)]
    if what:
        style = STRONG if isinstance(event, events.Write) else PLAIN
        row.append((text.pad(what, _WHAT_WIDTH), style))
    if wire and wire_width:
        row += _wire(event, wire, log.verified(number), wire_width)
    row.append((meaning, _style(event)))
    return [(words, CURSOR) for words, _ in text.fit(row, width)] if selected else row


def _wire(event: Event, wire: str, verified: bool, width: int) -> Row:
    is_pulsed = isinstance(event, events.Write) and event.address is None
    if is_pulsed or isinstance(event, events.Spoiled):
        counts = text.pad(f"{wire} ", 12) if width > 30 else f"{wire.removesuffix(' edges'):<5} "
        room = width - len(counts) - 1
        wave = small_wave(event, room) if room >= _LEAST_WAVE else ""
        return text.fit([(counts, PLAIN), (wave, MOVING)], max(width, len(counts)))
    check = (" ✓ read back" if width > 30 else " ✓") if verified else ""
    # The bytes give way to the mark, and are left out where only a stump would show.
    room = width - 1 - len(check)
    shown = text.fit([(wire, DIM)], min(room, len(wire))) if room >= _LEAST_WAVE else []
    return [*text.fit([*shown, (check, GOOD)], width - 1), (" ", PLAIN)]


def _style(event: Event) -> str:
    if events.is_trouble(event) or events.is_warning(event):
        return ALARM
    if isinstance(event, events.Check | events.Measurement):
        return PICKED if isinstance(event, events.Check) and event.verdict == "unsure" else GOOD
    if isinstance(event, events.Write) and (event.forced or event.uncertain):
        return ALARM
    if isinstance(event, events.Read) and event.wrote is not None:
        return ALARM
    if isinstance(event, events.Caption | events.CommandGiven):
        return ACCENT
    return PLAIN if isinstance(event, events.Write) else DIM
