"""The log. Only the rows in view are ever drawn, so its length costs nothing."""

from textual.geometry import Offset

from ...drivers import events
from ...drivers.account.describe import describe
from ...drivers.events import Event, Write
from ...drivers.text.printable import printable
from ..state.log_groups import CommandGroup, Group
from ..state.logbook import Logbook
from ..views import text
from ..views.log_words import tally, time_text
from ..views.text import ACCENT, ALARM, CURSOR, DIM, GOOD, MOVING, PICKED, PLAIN, STRONG, Row
from ..views.waveform import small_wave
from .rows import LineWidget

_WHAT_WIDTH, _COUNTS_WIDTH = 10, 6
_LEGEND = "2+5 = address edges + data edges"
_FOLDED, _UNFOLDED, _WITHIN = "▸ ", "↓ ", "│ "
_TALLY_END = 49  # so that the counts of most commands are in line
_LEAST_PROBLEM = 32  # columns for its words, before its figures get any
_LEAST_LAST = 20  # columns for what a command last wrote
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
        if gone := log.dropped + state.feed.lost + (log.dropped_folded if log.has_unfolded else 0):
            title.append((f" · {gone:,} older rows have left the log", DIM))
        in_view = [log[number] for number in numbers]
        leads = [
            self._lead(n, e, names, n == cursor) for n, e in zip(numbers, in_view, strict=True)
        ]
        wire_width = _wire_width(in_view, leads, width)
        has_counts = any(map(_is_pulsed, in_view)) and 0 < wire_width <= 30
        self.set_titles(title, [(_LEGEND if has_counts and width >= 64 else "", DIM)])
        rows: list[Row] = []
        for number, event, row in zip(numbers, in_view, leads, strict=True):
            if group := log.group(number):
                figures = tally(group, state.now, brief=width < 100)
                row += _group_cells(group, event, figures, width - text.width_of(row))
            else:
                row += _event_cells(event, log.verified(number), wire_width)
            rows.append([(s, CURSOR) for s, _ in text.fit(row, width)] if number == cursor else row)
        return rows or [[(" no problems" if log.problems_only else " nothing yet", DIM)]]

    def _lead(self, number: int, event: Event, name_width: int, selected: bool) -> Row:
        """The start of a row: its time, its chip, and the mark of a row that was unfolded."""
        when = time_text(self.state.feed.clock, self.state.latest, event.t)
        name = text.fit([(printable(events.chip_of(event) or ""), PLAIN)], name_width)
        row: Row = [(f"{'▸' if selected else ' '}{when:>9} ", DIM), *name, (" ", PLAIN)]
        return [*row, (_WITHIN, DIM)] if self.state.log.parent(number) else row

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
        states.append(f"PAUSED, {newer:,} newer row{'s' * (newer > 1)}" if newer else "PAUSED")
    return states


def _wire_width(in_view: list[Event], leads: list[Row], width: int) -> int:
    """The width of the waveforms' column: what the longest meaning of a write in view leaves."""
    needs = (
        text.width_of([*lead, (describe(event).meaning if type(event) is Write else "", PLAIN)])
        for event, lead in zip(in_view, leads, strict=True)
    )
    room = width - _WHAT_WIDTH - max(needs, default=0)
    if width < 64 and room < _COUNTS_WIDTH:
        return 0
    return max(_COUNTS_WIDTH, min(room, 64 if width >= 150 else 37 if width >= 100 else 21))


def _event_cells(event: Event, verified: bool, wire_width: int) -> Row:
    meaning, what, wire = describe(event)
    row: Row = []
    if isinstance(event, events.CommandGiven):
        meaning = meaning.removeprefix(f"{event.chip} ")  # which has a column of its own
    if what:
        row.append((text.pad(what, _WHAT_WIDTH), STRONG if isinstance(event, Write) else PLAIN))
    if wire and wire_width:
        row += _wire(event, wire, verified, wire_width)
    return [*row, (meaning, _style(event))]


def _group_cells(group: Group, event: Event, figures: str, room: int) -> Row:
    """A command or an episode. Its words give way to its figures, up to a point."""
    words, style = describe(event).meaning, _style(event)
    mark = (_UNFOLDED if group.is_unfolded else _FOLDED) * group.has_rows
    if not isinstance(group, CommandGroup):
        tail = f" · {figures}" if figures and room - len(figures) >= _LEAST_PROBLEM else ""
        return [*text.clipped([(mark + words, style)], room - len(tail)), (tail, PLAIN)]
    words = mark + words.removeprefix(f"{group.command.chip} ")
    wanted = max(text.width_of([(words, style)]), _TALLY_END - len(figures))
    row = text.fit([(words, style)], min(wanted, max(room // 2, room - len(figures) - 2)))
    row.append((f"  {figures}", PLAIN))
    if group.last_written and (spare := room - text.width_of(row)) >= _LEAST_LAST:
        row += text.clipped([(f" · last: {printable(group.last_written)}", DIM)], spare)
    return row


def _is_pulsed(event: Event) -> bool:
    return event.address is None if isinstance(event, Write) else isinstance(event, events.Spoiled)


def _wire(event: Event, wire: str, verified: bool, width: int) -> Row:
    if _is_pulsed(event):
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
    if isinstance(event, Write) and (event.forced or event.uncertain):
        return ALARM
    if isinstance(event, events.Read) and event.wrote is not None:
        return ALARM
    if isinstance(event, events.Caption | events.CommandGiven):
        return ACCENT
    return PLAIN if isinstance(event, Write) else DIM
