"""The bottom line: the keys that matter now. Help and quit are there at every size."""

from ..modes.mode import Hints
from ..views.text import ACCENT, PLAIN, Row, spread, width_of
from .canvas import Canvas


def _hint(key: str, label: str) -> Row:
    return [(f" {key}", ACCENT), (f" {label} ", PLAIN)]


class KeyBar(Canvas):
    def draw(self, hints: Hints, lasting: Hints, width: int) -> None:
        """`lasting` hints are the last to go, from the front."""
        kept = [_hint(*hint) for hint in lasting]
        while len(kept) > 2 and sum(map(width_of, kept)) > width:
            del kept[0]
        right = [span for hint in kept for span in hint]
        left: Row = []
        for hint in hints:
            if width_of([*left, *_hint(*hint), *right]) <= width:
                left += _hint(*hint)
        self.show([spread(left, right, width) if left else right], width)
