"""Records `ledbench demo` as docs/tour.svg, an animation. It takes as long as the tour.

With the `test` extra installed, on Linux: .venv/bin/python docs/record_tour.py
"""

import re
import sys
import tempfile
import time
from collections import defaultdict
from html import escape
from itertools import groupby
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from standins.terminal import LEDBENCH, Terminal

COLUMNS, ROWS, FRAME_S = 120, 40, 0.2
CELL_W, CELL_H, MARGIN = 8, 16, 10
BACKGROUND, FOREGROUND = "1b1d23", "d7dae0"
COLOURS = {
    "black": "000000",
    "red": "ef6b73",
    "green": "8cc265",
    "brown": "e5c07b",
    "blue": "4aa5f0",
    "magenta": "d18fe8",
    "cyan": "4cc3d3",
    "brightblack": "5c6370",
}
# Blocks and lines are drawn as shapes, which meet whatever the reader's font is.
# Each is rectangles of left, top, width and height within a cell.
SHAPES = {char: [(0, 14 - 2 * n, 8, 2 + 2 * n)] for n, char in enumerate("▁▂▃▄▅▆▇█")} | {
    "▟": [(4, 0, 4, 8), (0, 8, 8, 8)],
    "▙": [(0, 0, 4, 8), (0, 8, 8, 8)],
    "▜": [(0, 0, 8, 8), (4, 8, 4, 8)],
    "▛": [(0, 0, 8, 8), (0, 8, 4, 8)],
    "─": [(0, 8, 8, 1)],
    "━": [(0, 7, 8, 2)],
    "│": [(4, 0, 1, 16)],
    "┃": [(3, 0, 2, 16)],
    "┤": [(4, 0, 1, 16), (0, 8, 4, 1)],
    "┬": [(0, 8, 8, 1), (4, 8, 1, 8)],
    "╭": [(4, 8, 4, 1), (4, 8, 1, 8)],
    "╮": [(0, 8, 4, 1), (4, 8, 1, 8)],
    "╰": [(4, 8, 4, 1), (4, 0, 1, 8)],
    "└": [(4, 8, 4, 1), (4, 0, 1, 8)],
    "╯": [(0, 8, 5, 1), (4, 0, 1, 8)],
    "┘": [(0, 8, 5, 1), (4, 0, 1, 8)],
    "┏": [(3, 7, 5, 2), (3, 7, 2, 9)],
    "┓": [(0, 7, 5, 2), (3, 7, 2, 9)],
    "┗": [(3, 7, 5, 2), (3, 0, 2, 9)],
    "┛": [(0, 7, 5, 2), (3, 0, 2, 9)],
}


class DimmingTerminal(Terminal):
    """pyte has no dim text, so italics stand for it."""

    def show(self, data):
        while re.search(rb"\x1b(\[[\d;]*)?$", data):
            data += self.receive(5)[1]
        super().show(re.sub(rb"(\x1b\[(?:1;)?)2(?=(;[\d;]*)?m)", rb"\g<1>3", data))


def record():
    """The cells of each frame, until the first caption comes round again."""
    frames, captions = [], []
    with tempfile.TemporaryDirectory() as folder:
        env = {"COLORTERM": "truecolor", "XDG_STATE_HOME": folder, "XDG_CONFIG_HOME": folder}
        with DimmingTerminal([*LEDBENCH, "demo"], (COLUMNS, ROWS), env) as terminal:
            terminal.wait_for("Each lamp")
            start = time.monotonic()
            while len(captions) < 3 or captions[-1] != captions[0]:
                while terminal.pump(0.01) or time.monotonic() < start + len(frames) * FRAME_S:
                    pass
                buffer = terminal.screen.buffer
                frames.append([[buffer[y][x] for x in range(COLUMNS)] for y in range(ROWS)])
                if [caption := terminal.screen.display[-2]] != captions[-1:]:
                    captions.append(caption)
    return frames[:-1]


def colours(cell):
    ink, paper = (
        default if name == "default" else COLOURS.get(name, name)
        for name, default in ((cell.fg, FOREGROUND), (cell.bg, BACKGROUND))
    )
    ink, paper = (paper, ink) if cell.reverse else (ink, paper)
    if cell.italics:
        pairs = zip(bytes.fromhex(ink), bytes.fromhex(paper), strict=True)
        ink = bytes(round(0.6 * a + 0.4 * b) for a, b in pairs).hex()
    return ink, paper


def runs(row, key):
    x = 0
    for value, cells in groupby(row, key):
        text = "".join(cell.data for cell in cells)
        yield x, text, value
        x += len(text)


def elements(frame):
    """Each with its layer: backgrounds go below."""
    for y, row in enumerate(frame):
        top = y * CELL_H
        for x, text, paper in runs(row, lambda cell: colours(cell)[1]):
            if paper != BACKGROUND:
                behind = box(x * CELL_W, top, len(text) * CELL_W, CELL_H)
                yield 0, f'<path fill="#{paper}" d="{behind}"/>'
        for x, text, (ink, bold, is_shape) in runs(
            row, lambda c: (colours(c)[0], c.bold, c.data in SHAPES)
        ):
            if is_shape:
                yield 1, f'<path fill="#{ink}" d="{shapes(x, top, text)}"/>'
                continue
            for words in re.finditer(r"\S+(?: \S+)*", text):
                left, length = (x + words.start()) * CELL_W, len(words[0]) * CELL_W
                place = f'x="{left}" y="{top + 12}" textLength="{length}"'
                weight = ' class="b"' * bold
                yield 1, f'<text {place} fill="#{ink}"{weight}>{escape(words[0])}</text>'


def box(left, top, width, height):
    return f"M{left} {top}h{width}v{height}h-{width}z"


def shapes(x, top, text):
    path = ""
    for char, same in groupby(text):
        count = len(list(same))
        for left, down, width, height in SHAPES[char]:
            starts, wide = ([x], width * count) if width == CELL_W else (range(x, x + count), width)
            path += "".join(box(n * CELL_W + left, top + down, wide, height) for n in starts)
        x += count
    return path


def animation(frames):
    shown_in = defaultdict(list)
    for number, frame in enumerate(frames):
        for element in elements(frame):
            shown_in[element].append(number)
    groups = defaultdict(list)
    for (layer, element), numbers in shown_in.items():
        groups[layer, tuple(numbers)].append(element)
    # A viewer that does not animate shows the middle of the flash.
    still = 1 + next(
        n
        for n, frame in enumerate(frames)
        if any(" FLASH " in "".join(c.data for c in row) for row in frame)
    )
    width, height = COLUMNS * CELL_W + 2 * MARGIN, ROWS * CELL_H + 2 * MARGIN
    yield (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="-{MARGIN} -{MARGIN} {width} {height}" '
        f'width="{width}" font-family="DejaVu Sans Mono,Menlo,Consolas,monospace" font-size="13.3">'
        "<style>.b{font-weight:bold}path{shape-rendering:crispEdges}</style>"
        f'<path fill="#{BACKGROUND}" d="{box(-MARGIN, -MARGIN, width, height)}"/>'
    )
    for (_, numbers), members in sorted(groups.items()):
        shown = set(numbers)
        changes = [n for n in range(len(frames)) if not n or (n in shown) != (n - 1 in shown)]
        values = ";".join("inline" if n in shown else "none" for n in changes)
        times = ";".join(f"{n / len(frames):.4g}" for n in changes)
        animate = (
            f'<animate attributeName="display" values="{values}" keyTimes="{times}" '
            f'calcMode="discrete" dur="{len(frames) * FRAME_S:.1f}s" repeatCount="indefinite"/>'
        )
        hidden = ' display="none"' * (still not in shown)
        yield f"<g{hidden}>{animate * bool(changes[1:])}{''.join(members)}</g>"
    yield "</svg>\n"


if __name__ == "__main__":
    Path(__file__).with_name("tour.svg").write_text("\n".join(animation(record())), "utf-8")
