"""The summary of the bench so far, as `ledbench report` gives it for a record."""

from rich.cells import cell_len

from ...drivers.account.night_summary import Item, NightSummary
from .text import ALARM, DIM, GOOD, PICKED, PLAIN, STRONG, Row, pad, wrap

_STYLES = {"pass": GOOD, "fail": ALARM, "unsure": PICKED, "plain": PLAIN}
_MOST_LISTED = 30


def night_sheet(summary: NightSummary, width: int) -> list[Row]:
    rows: list[Row] = [
        *wrap(summary.verdict, width, _STYLES[summary.tone]),
        *wrap(summary.times, width, DIM),
    ]
    sections = summary.sections(_MOST_LISTED)
    names = max((cell_len(item.chip) for each in sections for item in each.items), default=0)
    for title, items, more in sections:
        heading: Row = [(title, STRONG)]
        rows += [Row(), heading]
        rows += (row for item in items for row in _item_rows(item, min(names, 12), width))
        rows += wrap(f"and {more}", width, DIM) if more else []
    return rows


def _item_rows(item: Item, name_width: int, width: int) -> list[Row]:
    mark = {"fail": "!", "pass": "✓"}.get(item.tone, " ")
    lead = f"{item.clock} {pad(item.chip, name_width)} "
    indent = min(2 + cell_len(lead), width // 2)
    first, *rest = wrap(item.text, width - indent) or [Row()]
    head: Row = [(f"{mark} ", _STYLES[item.tone]), (lead, DIM)]
    return [head + first, *([(" " * indent, PLAIN), *row] for row in rest)]
