"""Rows of styled text. No markup is ever parsed, so users' brackets stay brackets."""

import textwrap
from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size

Span = tuple[str, str]  # text, and a Rich style
Row = list[Span]

# The terminal's own 16 colours, so that they suit its background. Yellow is unreadable as text
# on white, so it only fills.
PLAIN, DIM, STRONG, CURSOR = "", "dim", "bold", "reverse"
LIT, MOVING, ACCENT, ALARM, HOT = "green", "cyan", "bold cyan", "bold red", "yellow"
PICKED, BADGE = "bold magenta", "bold black on yellow"

_HEIGHTS = " ▁▂▃▄▅▆▇█"


def width_of(row: Row) -> int:
    return sum(cell_len(text) for text, _ in row)


def fit(row: Row, width: int, fill: Span = (" ", PLAIN)) -> Row:
    """Exactly this wide."""
    fitted, room = list[Span](), max(0, width)
    overflows = width_of(row) > room
    for text, style in row:
        size = cell_len(text)
        if overflows and size >= room:
            return [*fitted, (set_cell_size(text, room - 1) + "…", style)] if room else fitted
        fitted.append((text, style))
        room -= size
    return [*fitted, (fill[0] * room, fill[1])] if room else fitted


def spread(left: Row, right: Row, width: int, fill: Span = (" ", PLAIN)) -> Row:
    """The right part is dropped before the left is cut."""
    if width_of(left) + width_of(right) > width:
        return fit(left, width, fill)
    return fit(left, width - width_of(right), fill) + right


def pad(text: str, width: int) -> str:
    return text + " " * (width - cell_len(text))


def wrap(text: str, width: int, style: str = PLAIN) -> list[Row]:
    return [[(line, style)] for line in textwrap.wrap(text, max(1, width), break_on_hyphens=False)]


def bar(fraction: float, width: int, style: str) -> Row:
    """Not of full height, so that bars in neighbouring rows stay apart."""
    quarters = round(min(1, max(0, fraction)) * width * 4) or int(fraction > 0)
    filled = "▆" * (quarters // 4) + " ▂▃▄"[quarters % 4].strip()
    return [(filled, style), ("▁" * (width - len(filled)), DIM)]


def column(fraction: float, rows: int = 1) -> str:
    """A column of a chart, from its top cell down."""
    eighths = max(1, round(fraction * rows * 8))
    return "".join(_HEIGHTS[min(8, max(0, eighths - 8 * n))] for n in reversed(range(rows)))


def box(
    title: Row,
    body: Sequence[Row],
    width: int,
    height: int,
    *,
    chosen: bool = False,
    corner: Row | None = None,
    foot: Row | None = None,
) -> list[Row]:
    """The chosen box has a heavy line, so that colour is not the only sign."""
    marks, style = ("┏┓┗┛━┃", MOVING) if chosen else ("╭╮╰╯─│", DIM)
    line, side, gap = (marks[4], style), (marks[5], style), (" ", PLAIN)

    def edge(left: str, right: str, text: Row | None, far: Row | None = None) -> Row:
        inner = spread(
            [line, gap, *text, gap] if text else [],
            [gap, *far, gap, line] if far else [],
            width - 2,
            line,
        )
        return [(left, style), *inner, (right, style)]

    rows = [*body, *[Row()] * height][: max(0, height - 2)]
    middle = [[side, *fit(row, width - 2), side] for row in rows]
    return [edge(marks[0], marks[1], title, corner), *middle, edge(marks[2], marks[3], foot)]


def window(count: int, cursor: int, height: int) -> range:
    """The rows to show so that the cursor is among them."""
    first = max(0, min(cursor - height // 2, count - height))
    return range(first, min(count, first + height))


def packed(notes: Sequence[Span], width: int, height: int) -> list[Row]:
    """A line each where there is room, else side by side, and a count of any that are left."""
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
