"""The top line: which bench this is, and the total LED current."""

from ...drivers.chips.outputs import led_total_ma
from ...drivers.units import counted, milliamps
from ...profiles.text import printable
from ..desk import Desk
from ..feeds import ReplayFeed
from ..views.text import ALARM, BADGE, CURSOR, DIM, PICKED, PLAIN, STRONG, Row, spread
from .canvas import Canvas


class TopBar(Canvas):
    def draw(self, desk: Desk, width: int) -> None:
        bench, gap = desk.snapshot, (" ", PLAIN)
        left: Row = [(" ledbench ", STRONG)] if width >= 24 else []
        if bench.simulated:
            left += [(" SIMULATED ", BADGE), gap]
        if not bench.connected:
            left += [(" DISCONNECTED: retrying ", f"{ALARM} {CURSOR}"), gap]
        if isinstance(desk.feed, ReplayFeed):
            player = desk.feed.player
            state = "ended" if player.finished else "paused" if player.paused else "playing"
            pace = "searching" if player.seeking else f"{state} at {player.speed:g}×"
            left += [(" REPLAY ", CURSOR), (f" {desk.now:.3f} s {pace} ", PLAIN)]
            if player.recording.warning:
                left += [(" UNFINISHED ", f"{ALARM} {CURSOR}"), gap]
        if bench.waiting and not desk.touring:
            waiting = counted(bench.waiting, "command")
            left += [(f"{waiting} waiting, {desk.keymap.shown('off')} cancels", PICKED), gap, gap]
        named = "" if bench.title == "simulator" else f"{printable(bench.title)} · "
        left.append((f"{named}{counted(len(bench.chips), 'chip')}", DIM))
        totals = [led_total_ma(chip.model, chip.known_outputs(desk.now)) for chip in bench.chips]
        total = f"~{milliamps(round(sum(ma or 0 for ma in totals), 2))}"
        unknown = " + unknown" * (None in totals)
        self.show([spread(left, [("LEDs ", DIM), (f"{total}{unknown} ", STRONG)], width)], width)
