"""The trace of the chosen chip's currents."""

from ...drivers.chips.snapshot import ChipSnapshot, Sample
from ...drivers.chips.timeline import samples_after
from ..state.targets import banks_of
from ..views.text import DIM, STRONG, Row, flowed
from ..views.trace import (
    burst_window,
    pattern_window,
    plot_columns,
    reaching,
    trace_rows,
    window_for,
    with_future,
)
from .rows import LineWidget


class TracePlot(LineWidget):
    """Draws the trace, and keeps its rows until the chip or the window changes."""

    _samples: tuple[ChipSnapshot, list[Sample]] | None = None
    _drawn: tuple[object, list[Row]] | None = None

    def rows(self, width: int, height: int) -> list[Row]:
        state, chip = self.state, self.state.chip
        if not chip.history:
            return []
        if not self._samples or self._samples[0] != chip:
            self._samples = chip, with_future(chip, list(samples_after(chip, chip.history[-1].t)))
        samples, player = self._samples[1], state.feed.player
        speed, fade = player.speed if player else 1.0, state.last_fades.get(chip.setup.name)
        item, columns = state.choices(chip).item, plot_columns(width)
        banks = banks_of(chip, item.name)
        if patterns := chip.activity.patterns:
            chosen = [patterns[bank] for bank in banks if bank in patterns]
            period_s = max(each.period_ms for each in chosen or patterns.values()) / 1000
            window = pattern_window(samples, state.now, columns, speed, period_s)
        else:
            usual = window_for(samples, state.now, columns, speed, fade, chip.measured)
            window = burst_window(chip, samples, state.now, columns, speed) or usual
            if player:  # whose trace shows its place, and need not be still to spare a link
                is_burst = window is not usual and state.now < usual.end
                window = window if is_burst else reaching(usual, state.now)
        invitation = f"Dark. Press {state.keymap.shown('fade')} to fade up."
        can_fade = state.can_send and item.kind == "bank" and not state.touring
        when_dark = invitation if can_fade else "Dark."
        clock = state.feed.clock if state.feed.clock.is_used_at(state.latest) else None
        about = (self._samples, window, height, banks, when_dark, clock and clock.marks)
        if not self._drawn or self._drawn[0] != about:
            rows, caption = trace_rows(chip, samples, window, height, banks, when_dark, clock)
            parts = [chip.setup.name, *caption, "estimated"]
            top, *bottom = flowed(parts, width - len("─ trace · ─"), 2)
            self.set_titles([("trace", STRONG), (f" · {top}", DIM)], [("".join(bottom), DIM)])
            self._drawn = about, rows
        return self._drawn[1]
