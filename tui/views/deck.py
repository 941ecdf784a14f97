"""Arranging the panes: all of them where they fit, else one and a line each for the rest."""

from ..choices import items_of
from ..desk import Desk
from ..feeds import LiveFeed
from .pane import Pane
from .summary import summary_rows
from .text import Row

_PANE_WIDTH = 58
_MOST_COLUMNS = 3


def _least_height(pane: Pane) -> int:
    """With its border and one line for alerts."""
    doubled = ("flash",) if pane.chip.setup.profile.gain else ("flash", "bank")
    return 3 + sum(1 + (item.kind in doubled) for item in items_of(pane.chip.setup))


class Deck:
    def __init__(self) -> None:
        self._still: dict[int, tuple[object, list[Row]]] = {}

    def rows(self, desk: Desk, width: int, height: int, *, focused: bool) -> list[Row]:
        """At most `height` rows. When the log has the keys, a small screen gives it the room."""
        live = isinstance(desk.feed, LiveFeed)
        panes = [
            Pane(
                chip,
                n + 1,
                desk.now,
                desk.choices(chip),
                desk.keymap,
                focused and n == desk.chosen,
                live,
            )
            for n, chip in enumerate(desk.snapshot.chips)
        ]
        most = max(1, min(_MOST_COLUMNS, width // _PANE_WIDTH, len(panes)))
        columns = -(-len(panes) // -(-len(panes) // most))  # as even as the rows allow
        bands = [panes[first : first + columns] for first in range(0, len(panes), columns)]
        heights = [max(map(_least_height, band)) for band in bands]
        if sum(heights) <= height:
            spare = min(1, (height - sum(heights)) // len(bands))
            widths = [(width + n) // columns for n in range(columns)]
            rows: list[Row] = []
            for band, least in zip(bands, heights, strict=True):
                drawn = [
                    self._drawn(desk, pane, w, least + spare)
                    for pane, w in zip(band, widths, strict=False)
                ]
                rows += (
                    [span for part in parts for span in part] for parts in zip(*drawn, strict=True)
                )
            return rows
        if not focused:
            return summary_rows(panes, width, height)
        chosen = panes.pop(desk.chosen)
        tall = min(max(_least_height(chosen), height - len(panes)), max(heights) + 1)
        tall = min(tall, height - bool(panes and height > 4))
        others = summary_rows(panes, width, height - tall)
        return (others[: desk.chosen] + chosen.rows(width, tall) + others[desk.chosen :])[:height]

    def _drawn(self, desk: Desk, pane: Pane, width: int, height: int) -> list[Row]:
        """A pane in which nothing moves and no key acts is drawn only once."""
        if pane.chosen or not pane.live or desk.now < desk.still_at(pane.chip):
            self._still.pop(pane.number, None)
            return pane.rows(width, height)
        state = (pane.chip, width, height)
        if self._still.get(pane.number, [None])[0] != state:
            self._still[pane.number] = (state, pane.rows(width, height))
        return self._still[pane.number][1]
