"""The top line: which bench this is, its problems, what runs on it, and what it draws."""

from ...drivers.chips.energy import energy
from ...drivers.chips.outputs import led_total_ma
from ...drivers.text.printable import printable
from ...drivers.text.units import counted, elapsed, milliamps, rough_current, run_time
from ..state.timeline import Timeline
from ..views.running import running_in_words
from ..views.text import (
    ALARM,
    BADGE,
    BANNER,
    CURSOR,
    DIM,
    MOVING,
    PICKED,
    PLAIN,
    STRONG,
    Row,
    Span,
    spread,
    width_of,
)
from ..views.timeline_sheet import moment_words
from .rows import TextWidget

# What the line has as the room gets less: the bench's name, what runs in full, and how many totals.
_FORMS = (
    (True, True, 3),
    (True, True, 2),
    (True, True, 1),
    (False, True, 1),
    (False, False, 1),
    (False, False, 0),
)
_FIGURE_WIDTH = 10  # kept for each total, so that a changing one does not change the line's form


class TopBar(TextWidget):
    """Draws the bench's name, its count of problems, what runs on it, and its totals."""

    def rows(self, width: int, height: int) -> list[Row]:
        if self.state.timeline:
            return [self._past(self.state.timeline, width)]
        state, badges, totals = self.state, self._badges(width), self._totals()
        left, right = badges, Row()
        for is_named, in_full, count in _FORMS:
            running = running_in_words(state.snapshot, state.now, in_full=in_full)
            parts = [self._bench_name()] * is_named + [self._problems()]
            parts += [(words, MOVING) for words in running]
            left = badges + [span for part in parts for span in ((" · ", DIM), part)][1:]
            right = [span for total in totals[:count] for span in total]
            kept = (
                len(label) + max(len(n), _FIGURE_WIDTH) for (label, _), (n, _) in totals[:count]
            )
            if width_of(left) + sum(kept) <= width:
                break
        return [spread(left, right, width)]

    def _past(self, timeline: Timeline, width: int) -> Row:
        """The top line while the timeline is open. The count of problems is the last to go."""
        state, feed, gap = self.state, self.state.feed, (" ", PLAIN)
        left: Row = [(" PAST ", BANNER), gap]
        left += [(" SIMULATED ", BADGE), gap] * state.snapshot.simulated
        left += [(" ENDED ", BANNER), gap] * bool(feed.watcher and feed.watcher.ended)
        decimals = 3 if timeline.window.column_s >= 0.001 else 6
        left.append((moment_words(feed.clock, state.now, state.latest, decimals), STRONG))
        if not feed.player:
            left.append((f", {elapsed(max(0.0, timeline.present_t - state.now))} ago", PLAIN))
        back = "esc closes the timeline " if feed.player else "esc returns to the present "
        short = "esc closes " if feed.player else "esc returns "
        name: Row = [(" ledbench ", STRONG)]
        for lead, words in ((name, back), (name, short), (Row(), short), (Row(), "")):
            right: Row = [self._problems(), ("  ", PLAIN), (words, DIM)]
            if width_of(lead + left + right) < width:
                return spread(lead + left, right, width)
        return spread(left, [], width)

    def _bench_name(self) -> Span:
        bench = self.state.snapshot
        named = "" if bench.title == "simulator" else f"{printable(bench.title)} · "
        return f"{named}{counted(len(bench.chips), 'chip')}", DIM

    def _problems(self) -> Span:
        log, overview = self.state.present.log, self.state.feed.overview
        if overview and not overview.survey:
            return "looking for problems", DIM
        count = len(overview.episodes) if overview else log.problem_count
        if not count:
            return "no problems", DIM
        return f"{'at least ' * log.has_gap}{counted(count, 'problem')}", ALARM

    def _badges(self, width: int) -> Row:
        """What must always be seen: the kind of bench, who shares it, and what waits."""
        state, bench, gap = self.state, self.state.snapshot, (" ", PLAIN)
        row: Row = [(" ledbench ", STRONG)] if width >= 24 else []
        if bench.simulated:
            row += [(" SIMULATED ", BADGE), gap]
        if not bench.connected:
            row += [(" DISCONNECTED: retrying ", BANNER), gap]
        if link := state.feed.link:
            others = [name for name in bench.attached if name != link.name]
            if link.name or others:
                row += [(" ATTACHED " if link.name else " SHARED ", CURSOR), gap]
            if others:
                many = len(others) > 2 or (width < 120 and len(others) > 1)
                names = counted(len(others), "other") if many else " and ".join(others)
                row += [(f"with {printable(names)}", PICKED), gap, gap]
        if state.feed.player:
            row += [(" REPLAY ", CURSOR), gap]
            if state.feed.warning:
                row += [(" UNFINISHED ", BANNER), gap]
        if watcher := state.feed.watcher:
            row += [(" WATCHING ", CURSOR), gap]
            if watcher.is_behind:
                row += [(" FELL BEHIND ", BANNER), gap]
            if watcher.ended or not watcher.has_data:
                row += [(" ENDED ", BANNER) if watcher.ended else ("no samples yet", PICKED), gap]
        held = bench.waiting + (state.sender.waiting if state.sender else 0)
        if held and not state.touring:
            waiting = counted(held, "command")
            row += [(f"{waiting} waiting, {state.keymap.shown('off')} cancels", PICKED), gap, gap]
        return row

    def _totals(self) -> list[tuple[Span, Span]]:
        """The bench's totals, each a label and its figure, with the most telling first."""
        state, chips = self.state, self.state.snapshot.chips
        if state.asking.run:  # they would blink with the LED, and so give the answer away
            return []
        totals = [led_total_ma(chip.model, chip.known_outputs(state.now)) for chip in chips]
        total = milliamps(round(sum(ma or 0 for ma in totals), 2))
        unknown = " + unknown" if None in totals else ""
        row: list[tuple[Span, Span]] = [((" LEDs ", DIM), (f"~{total}{unknown} ", STRONG))]
        battery_mah = chips[0].setup.supply.battery_mah
        used = energy(state.now, None, list(map(state.usage, chips)), battery_mah)
        if used.average_ma is not None and None not in totals:
            row += [((" average input ", DIM), (f"~{rough_current(used.average_ma)} ", PLAIN))]
            if used.hours:
                row += [((" battery lasts ", DIM), (f"~{run_time(used.hours)} ", PLAIN))]
        return row
