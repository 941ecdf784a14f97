"""The bottom line: the keys that work now. Help and quit are there at every size."""

from ..views.text import ACCENT, PLAIN, Row, spread, width_of
from .rows import TextWidget


class KeyBar(TextWidget):
    """Draws the hints of the mode that has the keys."""

    def rows(self, width: int, height: int) -> list[Row]:
        hints, lasting = self.router.hints()
        kept = [_hint(*hint) for hint in lasting]
        while len(kept) > 2 and sum(map(width_of, kept)) > width - 16:
            del kept[0]
        right = [span for hint in kept for span in hint]
        left: Row = []
        for key, label in hints:
            if key and width_of([*left, *_hint(key, label), *right]) <= width:
                left += _hint(key, label)
        return [spread(left, right, width) if left else right]


def _hint(key: str, label: str) -> Row:
    return [(f" {key}", ACCENT), (f" {label} ", PLAIN)]
