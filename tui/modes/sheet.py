"""Pages that are only read: the help, and one log row in full."""

from collections.abc import Callable

from ...drivers.commands.verbs import BENCH_VERBS, SIM_VERBS, verbs_for
from ...drivers.events import Event, chip_of
from ...profiles.text import printable
from ..feeds import LiveFeed
from ..views.text import ACCENT, DIM, PLAIN, STRONG, Row, box, pad, wrap
from ..views.waveform import event_sheet
from .mode import Hints, Mode, Stack

_SENDS = ("off", "command", "palette", "export")
_LEGEND = (
    "A pane's corner says how it knows: read from the chip, or only sent to it. ~ and est. mark "
    "an estimate, ? what is unknown, and ≠ a difference. An output is ● on, ○ off or × not wired; "
    "the letter after it is its bank. ✓ marks a write that was read back."
)


class Sheet(Mode):
    scope = "sheet"

    def __init__(self, stack: Stack) -> None:
        super().__init__(stack)
        self._top = 0
        self._page = 1

    def content(self, width: int) -> list[Row]:
        raise NotImplementedError

    def actions(self) -> dict[str, Callable[[], None]]:
        return {
            "up": lambda: self._scroll(-1),
            "down": lambda: self._scroll(1),
            "page_up": lambda: self._scroll(-self._page),
            "page_down": lambda: self._scroll(self._page),
            "enter": self.stack.pop,
        }

    def hints(self) -> Hints:
        return [
            self.hint("scroll", "up", "down"),
            self.hint("page", "page_up", "page_down"),
            self.hint("close", "enter"),
        ]

    def sheet(self, width: int, height: int) -> list[Row]:
        rows, self._page = self.content(width - 4), max(1, height - 2)
        self._top = max(0, min(self._top, len(rows) - self._page))
        shown = [[(" ", PLAIN), *row] for row in rows[self._top : self._top + self._page]]
        below = len(rows) - self._top - len(shown)
        foot = [(f"↓ {below} more", STRONG)] if below else None
        return box([(self.title, ACCENT)], shown, width, height, chosen=True, foot=foot)

    def _scroll(self, rows: int) -> None:
        self._top = max(0, self._top + rows)


class EventSheet(Sheet):
    def __init__(self, stack: Stack, event: Event) -> None:
        super().__init__(stack)
        self._event = event
        self.title = printable(f"{event.t:.6f} s {chip_of(event) or ''}".strip())

    def content(self, width: int) -> list[Row]:
        chips = (c for c in self.desk.snapshot.chips if c.setup.name == chip_of(self._event))
        return event_sheet(
            self._event, width, next((c.setup.profile.sempulse for c in chips), None)
        )


class Help(Sheet):
    """For the mode that had the keys, and the chosen chip."""

    def __init__(self, stack: Stack, about: Mode) -> None:
        super().__init__(stack)
        self._about = about
        self.title = f"help: {self.desk.chip.setup.name if about.scope == 'pane' else about.scope}"

    def content(self, width: int) -> list[Row]:
        keymap, works = self.desk.keymap, self._about.actions()
        keys = [("1-9", "choose a chip")]
        live = isinstance(self.desk.feed, LiveFeed)
        keys += (
            (keymap.shown(action.name), action.help)
            for action in keymap.within(self._about.scope)
            if action.name in works
            or (action.scopes == "all" and (live or action.name not in _SENDS))
        )
        rows = [*_table(keys, width), [], *wrap(_LEGEND, width, DIM)]
        if live:
            setup = self.desk.chip.setup
            verbs = [(verb.usage, verb.summary) for verb in verbs_for(setup.profile).values()]
            sim = [(f"sim {form}", does) for form, does in SIM_VERBS.items()]
            rows += [
                [],
                [(f"Commands that begin with {setup.name}", STRONG)],
                *_table(verbs, width),
            ]
            rows += [[], [("Commands for the bench", STRONG)]]
            rows += _table([*BENCH_VERBS.items(), *sim * self.desk.snapshot.simulated], width)
        return rows


def _table(entries: list[tuple[str, str]], width: int) -> list[Row]:
    """In two columns where they fit."""
    first = max(len(name) for name, _ in entries) + 2
    rows: list[Row] = [[(pad(name, first), ACCENT), (text, PLAIN)] for name, text in entries]
    half = width // 2
    if first + max(len(text) for _, text in entries) > half:
        return rows
    count = -(-len(rows) // 2)
    left = [[name, (pad(text, half - first), style)] for name, (text, style) in rows[:count]]
    return [a + b for a, b in zip(left, [*rows[count:], Row()], strict=False)]
