"""The log. Only the rows in view are ever drawn, so its length costs nothing."""

from ...drivers.describe import describe
from ...drivers.events import Caption, Event, Problem, Read, Spoiled, Write, chip_of
from ...profiles.text import printable
from ..desk import Desk
from ..feeds import LiveFeed
from ..logbook import Logbook
from ..views.text import (
    ACCENT,
    ALARM,
    CURSOR,
    DIM,
    LIT,
    MOVING,
    PICKED,
    PLAIN,
    STRONG,
    Row,
    box,
    fit,
    pad,
)
from ..views.waveform import small_wave
from .canvas import Canvas

_ROWS_FOR_A_FULL_BORDER = 7


class WireLog(Canvas):
    def draw(self, desk: Desk, width: int, height: int, *, focused: bool) -> None:
        log = desk.log
        # A short log goes without its bottom border.
        tall = height + (height < _ROWS_FOR_A_FULL_BORDER)
        numbers = log.visible(max(0, tall - 2))
        cursor = log.shown[log.place()] if focused and log.shown else None
        names = max((len(chip.setup.name) for chip in desk.snapshot.chips), default=0)
        body = [_row(log, n, width - 2, min(12, names), n == cursor) for n in numbers]
        body = body or [[(" no problems" if log.problems_only else " nothing yet", DIM)]]
        title: Row = [("wire", ACCENT if focused else STRONG)]
        title += ((f" · {state}", PICKED) for state in _states(log, numbers))
        gone = log.dropped + (desk.feed.overflow if isinstance(desk.feed, LiveFeed) else 0)
        if gone:
            title.append((f" · {gone} older rows have left the log", DIM))
        self.show(box(title, body, width, tall, chosen=focused)[:height], width)


def _states(log: Logbook, numbers: list[int]) -> list[str]:
    states = [f"only {log.chip}"] * bool(log.chip) + ["only problems"] * log.problems_only
    if log.cursor is not None:
        newer = len(log.shown) - 1 - log.place() - sum(n > log.cursor for n in numbers)
        states.append(f"PAUSED, {newer} newer" if newer else "PAUSED")
    return states


def _row(log: Logbook, number: int, width: int, name_width: int, selected: bool) -> Row:
    event = log[number]
    meaning, what, wire = describe(event)
    name = fit([(printable(chip_of(event) or ""), PLAIN)], name_width)
    row: Row = [(f"{'▸' if selected else ' '}{event.t:7.3f} ", DIM), *name, (" ", PLAIN)]
    if what:
        row.append((pad(what, 10), STRONG if isinstance(event, Write) else PLAIN))
    if wire and width >= 64:
        row += _wire(event, wire, log.verified(number), 37 if width >= 100 else 21)
    row.append((meaning, _style(event)))
    return [(text, CURSOR) for text, _ in fit(row, width)] if selected else row


def _wire(event: Event, wire: str, verified: bool, width: int) -> Row:
    counts = pad(wire, 12) if width > 30 else pad(wire.removesuffix(" edges"), 6)
    if wave := small_wave(event, width - len(counts) - 1):
        return fit([(counts, PLAIN), (wave, MOVING)], width)
    check = [(" ✓ read back" if width > 30 else " ✓", LIT)] if verified else []
    return [*fit([(wire, DIM), *check], width - 1), (" ", PLAIN)]


def _style(event: Event) -> str:
    if isinstance(event, Problem | Spoiled) or getattr(event, "forced", False):
        return ALARM
    if isinstance(event, Read) and event.wrote is not None:
        return ALARM
    return ACCENT if isinstance(event, Caption) else PLAIN if isinstance(event, Write) else DIM
