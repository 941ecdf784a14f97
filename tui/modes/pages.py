"""Pages that are only read: help, a log row in full, the results of `verify`, and the summary."""

from typing import Literal

from ...drivers.account.night_summary import NightSummary
from ...drivers.bench.link import BenchLink
from ...drivers.commands.sim_faults import SIM_VERBS
from ...drivers.commands.verbs import BENCH_VERBS, verbs_for
from ...drivers.events import Event, chip_of
from ...drivers.text.printable import printable
from ..state.findings import VerifyRun
from ..state.log_groups import Group
from ..views.log_words import tally, time_text
from ..views.night import night_sheet
from ..views.text import ACCENT, DIM, PLAIN, STRONG, Row, pad, wrap
from ..views.verify_results import results_head, results_sheet
from ..views.waveform import event_sheet
from .mode import Actions, Dialog, Hints, Mode, ModeStack

_SUMMARY_LASTS_S = 1.0
_ROWS_GONE = "It cannot be unfolded, because its rows are older than those that the log holds."
_SENDS = ("off", "command", "palette", "export")
_LEGEND = (
    "A lamp is drawn as bright as its LED looks. ● is an output that is on, ○ one that is off, "
    "and × one that is not wired. ! marks an output that failed verify. "
    "A pane's lower corner says whether its values were read from the chip or only sent to it. "
    "~ and est. mark an estimate, ? an unknown value, and ≠ two values that should be the same. "
    "✓ marks a write that was read back correctly, or a meter that reads what was expected. "
    "In the trace, ▲ is a write, and the dotted line is what will happen next. "
    "The top line counts a problem that keeps coming as one. A click never sends anything."
)


class Page(Mode):
    """A dialog of text that the arrow keys scroll."""

    scope = "sheet"
    kind: Literal["help", "event", "results", "summary"]
    title: str

    def __init__(self, stack: ModeStack) -> None:
        super().__init__(stack)
        self._top = 0
        self._page = 1

    def content(self, width: int) -> list[Row]:
        raise NotImplementedError

    def actions(self) -> Actions:
        return {
            "up": lambda: self.scroll(-1),
            "down": lambda: self.scroll(1),
            "page_up": lambda: self.scroll(-self._page),
            "page_down": lambda: self.scroll(self._page),
            "enter": self.stack.pop,
        }

    def hints(self) -> Hints:
        return [
            self.hint("scroll", "up", "down"),
            self.hint("page", "page_up", "page_down"),
            self.hint("close", "enter"),
        ]

    def dialog(self, width: int, height: int) -> Dialog:
        rows, self._page = self.content(width), max(1, height)
        self._top = max(0, min(self._top, len(rows) - self._page))
        below = len(rows) - self._top - self._page
        foot = f"↓ {below} more" if below > 0 else ""
        return Dialog(self.kind, self.title, [rows], self._top, foot=foot)

    def scroll(self, rows: int) -> None:
        self._top = max(0, self._top + rows)


class EventPage(Page):
    """One row of the log in full."""

    kind = "event"

    def __init__(self, stack: ModeStack, event: Event, group: Group | None = None) -> None:
        super().__init__(stack)
        self._event, self._group = event, group
        when = time_text(self.state.feed.clock, self.state.latest, event.t, decimals=6)
        self.title = printable(f"{when} {chip_of(event) or ''}".strip())

    def content(self, width: int) -> list[Row]:
        chips = (c for c in self.state.snapshot.chips if c.setup.name == chip_of(self._event))
        limits = next((chip.setup.profile.sempulse for chip in chips), None)
        rows = event_sheet(self._event, width, limits)
        if group := self._group:
            rows += wrap(tally(group, self.state.now), width)
            rows += wrap(_ROWS_GONE, width, DIM) if group.has_rows else []
        return rows


class ResultsPage(Page):
    """The results of a chip's latest `verify`. A new run replaces them even while this is open."""

    kind = "results"

    def __init__(self, stack: ModeStack, chip: str) -> None:
        super().__init__(stack)
        self._findings = self.state.present.findings[chip]
        self.title = f"verify: {chip}"

    @property
    def _run(self) -> VerifyRun:
        assert self._findings.verify is not None
        return self._findings.verify

    def content(self, width: int) -> list[Row]:
        return results_sheet(self._run, width)

    def dialog(self, width: int, height: int) -> Dialog:
        return super().dialog(width, height - 1)._replace(head=results_head(self._run))


class SummaryPage(Page):
    """The verdict of the bench so far, and below it the chosen chip's last `verify`."""

    kind = "summary"
    title = "the bench so far"
    ticks = True

    def __init__(self, stack: ModeStack, link: BenchLink) -> None:
        super().__init__(stack)
        self._link = link
        self._summary: NightSummary | None = None
        self._ask()

    def content(self, width: int) -> list[Row]:
        if self._answer.done() and not self._answer.exception():
            self._summary = NightSummary(self._answer.result())
            if self.state.now > self._asked_at + _SUMMARY_LASTS_S:
                self._ask()
        rows = night_sheet(self._summary, width) if self._summary else []
        if run := self.state.found(self.state.chip).verify:
            head: Row = [(f"verify: {self.state.chip.setup.name}  ", STRONG), *results_head(run)]
            rows += [Row(), head, *results_sheet(run, width)]
        return rows

    def _ask(self) -> None:
        self._asked_at, self._answer = self.state.now, self._link.night()
        self._answer.add_done_callback(lambda _: self.state.feed.wake())


class Help(Page):
    """The help page: the keys of the mode that it was opened from, and the chip's commands."""

    kind = "help"

    def __init__(self, stack: ModeStack, about: Mode) -> None:
        super().__init__(stack)
        self._about = about
        self.title = f"help: {self.state.chip.setup.name if about.scope == 'pane' else about.scope}"

    def content(self, width: int) -> list[Row]:
        keymap, works = self.state.keymap, self._about.actions()
        keys = [] if self._about.scope == "pattern" else [("1-9", "choose a chip")]
        live = self.state.can_send
        for action in keymap.within(self._about.scope):
            anywhere = action.scopes == "all" and (live or action.name not in _SENDS)
            does = self._about.key_help.get(action.name, action.help)
            if does and action.keys and (anywhere or action.name in works):
                keys.append((keymap.shown(action.name), does))
        rows = [*_table(keys, width), [], *wrap(self._about.legend or _LEGEND, width, DIM)]
        if live:
            setup = self.state.chip.setup
            verbs = [(verb.usage, verb.summary) for verb in verbs_for(setup.profile).values()]
            bench = [(verb.usage, verb.summary) for verb in BENCH_VERBS.values()]
            if self.state.snapshot.simulated:
                bench += ((f"sim {form}", does) for form, does in SIM_VERBS.items())
            for heading, entries in (
                (f"Commands for {setup.name}, or after a name for that chip", verbs),
                ("Commands for the bench", [*bench, ("help, quit", "the same as their keys")]),
            ):
                rows.extend([[], [(heading, STRONG)], *_table(entries, width)])
        return rows


def _table(entries: list[tuple[str, str]], width: int) -> list[Row]:
    """Rows of names and their descriptions, as two tables side by side where those fit."""
    longest_text = max(len(text) for _, text in entries)
    first = min(max(len(name) for name, _ in entries) + 2, max(12, width - longest_text))
    rows: list[Row] = []
    for name, text in entries:
        if len(name) >= first:
            rows.append([(name, ACCENT)])
        rows.append([(pad(name if len(name) < first else "", first), ACCENT), (text, PLAIN)])
    half = width // 2
    if first + longest_text > half:
        return rows
    count = -(-len(rows) // 2)
    for row in rows[:count]:
        row[1] = (pad(row[1][0], half - first), PLAIN)
    return [a + b for a, b in zip(rows[:count], [*rows[count:], Row()], strict=False)]
