"""Rows of styled text. No markup is ever parsed, so users' brackets stay brackets."""

import textwrap
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len, set_cell_size


class Glow(NamedTuple):
    """The colour of a lamp's cell. Each part is a brightness from 0 to 1, or None for the board."""

    light: float | None = None
    behind: float | None = None
    flash: bool = False
    colour: tuple[int, int, int] | None = None  # the LED's, at its brightest; None for amber
    ink: bool = False  # only that colour, for a plot on the terminal's own background


Span = tuple[str, str | Glow]  # text, and its role
Row = list[Span]

# The stylesheet gives each role its colour, as `.text--ROLE`.
PLAIN = ""
DIM, STRONG, CURSOR, ACCENT, PICKED = "dim", "strong", "cursor", "accent", "picked"
LIT, MOVING, HOT, RAIL, GOOD = "lit", "moving", "hot", "rail", "good"
ALARM, BADGE, BANNER = "alarm", "badge", "banner"
ROLES = (DIM, STRONG, CURSOR, ACCENT, PICKED, LIT, MOVING, HOT, RAIL, GOOD, ALARM, BADGE, BANNER)

_HEIGHTS = " ▁▂▃▄▅▆▇█"


def width_of(row: Row) -> int:
    return cell_len("".join([text for text, _ in row]))


def fit(row: Row, width: int) -> Row:
    """The row padded, or cut with an ellipsis, to exactly this width."""
    fitted, room = list[Span](), max(0, width)
    if (spare := room - width_of(row)) >= 0:
        return [*row, (" " * spare, PLAIN)] if spare else list(row)
    for text, style in row:
        if (size := cell_len(text)) >= room:
            return [*fitted, (set_cell_size(text, room - 1) + "…", style)] if room else fitted
        fitted.append((text, style))
        room -= size
    return fitted


def clipped(row: Row, width: int) -> Row:
    """The row, cut with an ellipsis if it is wider than this."""
    return fit(row, min(width, width_of(row)))


def spread(left: Row, right: Row, width: int) -> Row:
    """A row with one part at each end. If both do not fit, the right part is dropped."""
    if width_of(left) + width_of(right) > width:
        return fit(left, width)
    return fit(left, width - width_of(right)) + right


def pad(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def wrap(text: str, width: int, style: str | Glow = PLAIN) -> list[Row]:
    return [[(line, style)] for line in textwrap.wrap(text, max(1, width), break_on_hyphens=False)]


def bar(fraction: float, width: int, style: str | Glow) -> Row:
    """A horizontal bar, short of full height so that bars in neighbouring rows stay apart."""
    quarters = round(min(1, max(0, fraction)) * width * 4) or int(fraction * width > 0)
    filled = "▆" * (quarters // 4) + " ▂▃▄"[quarters % 4].strip()
    return [(filled, style), ("▁" * (width - len(filled)), DIM)]


def column(fraction: float, rows: int = 1) -> str:
    """A column of a chart, from its top cell down."""
    eighths = max(1, round(fraction * rows * 8))
    return "".join(_HEIGHTS[min(8, max(0, eighths - 8 * n))] for n in reversed(range(rows)))


def centred(row: Row, width: int) -> Row:
    return fit([(" " * ((width - width_of(row)) // 2), PLAIN), *row], width)


def flowed(parts: Sequence[str], width: int, height: int) -> list[str]:
    """Parts joined on as few lines as they need. The last are dropped if there are too many."""
    lines: list[str] = []
    for part in parts:
        if lines and cell_len(f"{lines[-1]} · {part}") <= width:
            lines[-1] += f" · {part}"
        elif len(lines) < height:
            lines.append(part)
        else:
            break
    return lines


def packed(notes: Sequence[Span], width: int, height: int) -> list[Row]:
    """Notes on a line each, or side by side if rows are few, with a count of any left out."""
    rows: list[Row] = []
    for index, (text, style) in enumerate(notes if height else ()):
        note, left = (f" {text}", style), len(notes) - index
        if rows and left > height - len(rows) and width_of([*rows[-1], note]) + 4 <= width:
            rows[-1] += [(" ", PLAIN), note]
        elif len(rows) < height:
            rows.append([note])
        else:
            rows[-1] = [*fit(rows[-1], width - 3), (f"+{left}".rjust(3), ALARM)]
            break
    return rows
