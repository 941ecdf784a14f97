"""The top line: which bench this is, its LED current, and what that costs a battery."""

from ...drivers.account.night_summary import background_in_words
from ...drivers.chips.energy import energy
from ...drivers.chips.outputs import led_total_ma
from ...drivers.text.printable import printable
from ...drivers.text.units import counted, milliamps, rough_current, run_time
from ..views.text import (
    BADGE,
    BANNER,
    CURSOR,
    DIM,
    MOVING,
    PICKED,
    PLAIN,
    STRONG,
    Row,
    spread,
    width_of,
)
from .rows import TextWidget


class TopBar(TextWidget):
    """Draws the bench's name and its totals."""

    def rows(self, width: int, height: int) -> list[Row]:
        left = self._bench(width)
        figures = self._figures()
        while len(figures) > 2 and width_of(left + figures) > width:
            del figures[-2:]
        return [spread(left, figures, width)]

    def _bench(self, width: int) -> Row:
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
        if runs := bench.background:
            more = f" and {len(runs) - 1} more" * (len(runs) > 1)
            words = background_in_words(runs[0], state.now, brief=width < 120)
            row += [(f"{printable(words)}{more}", MOVING), gap, gap]
        if player := state.feed.player:
            row += [(" REPLAY ", CURSOR), gap]
            if player.recording.warning:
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
        named = "" if bench.title == "simulator" else f"{printable(bench.title)} · "
        return [*row, (f"{named}{counted(len(bench.chips), 'chip')}", DIM)]

    def _figures(self) -> Row:
        """The bench's totals, as pairs of spans: a label and its figure."""
        state, chips = self.state, self.state.snapshot.chips
        totals = [led_total_ma(chip.model, chip.known_outputs(state.now)) for chip in chips]
        total = milliamps(round(sum(ma or 0 for ma in totals), 2))
        row: Row = [(" LEDs ", DIM), (f"~{total}{' + unknown' if None in totals else ''} ", STRONG)]
        battery_mah = chips[0].setup.supply.battery_mah
        used = energy(state.now, None, list(map(state.usage, chips)), battery_mah)
        if used.average_ma is not None and None not in totals:
            row += [(" average input ", DIM), (f"~{rough_current(used.average_ma)} ", PLAIN)]
            if used.hours:
                row += [(" battery lasts ", DIM), (f"~{run_time(used.hours)} ", PLAIN)]
        return row
