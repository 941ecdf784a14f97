"""A chip's `verify` in words: a line for its pane, and the page of results."""

from collections.abc import Sequence

from ...drivers.chips.snapshot import ChipSnapshot
from ...drivers.events import Check
from ...drivers.text.printable import printable
from ...drivers.verify.results import BoardResult, Outcome
from ..state.findings import Findings, VerifyRun
from ..state.keymap import Keymap
from .text import ALARM, DIM, GOOD, PICKED, PLAIN, STRONG, Row, Span, pad, wrap

_STYLES = {"fail": ALARM, "unsure": PICKED, "pass": GOOD}  # in the order of the page
_VERDICT_WIDTH = 7


def verify_alert(chip: ChipSnapshot, findings: Findings, keys: Keymap | None) -> Span | None:
    """How far `verify` has come, or how it ended."""
    if not (run := findings.verify):
        return None
    if not run.ended:
        if keys and chip.activity.verifying:
            return f"verify: {run.progress} · {keys.shown('off')} stops", PICKED
        return f"verify has not finished: {run.progress}", PICKED
    result, key = run.result, keys and keys.shown("results")
    more = f" · {key} shows" if key else ""
    if result.passed:
        return f"last verify: {result.outcome.value}{' by eye' * result.by_eye}{more}", GOOD
    names = ", ".join(findings.failed_outputs or [check.name for check in result.shortfalls[:2]])
    about = run.progress if result.outcome is Outcome.NOT_FINISHED else names
    return f"! verify {result.outcome.value}: {about}{more}", ALARM


def results_head(run: VerifyRun) -> Row:
    result = run.result
    style = GOOD if result.passed else ALARM if run.ended else PICKED
    head: Row = [(BoardResult([result]).summary, style)]
    return head if result.finished else [*head, (f" after {run.progress}", PLAIN)]


def results_sheet(run: VerifyRun, width: int) -> list[Row]:
    """Every check with its message: the failed, then the unsure, then the rest."""
    checks = sorted(run.result.checks, key=lambda check: list(_STYLES).index(check.verdict))
    rows = check_rows(checks, width)
    notes = [note.message for note in run.notes]
    if run.result.pending:
        notes.insert(0, f"no result: {', '.join(run.result.pending)}")
    return [*rows, [], *(row for note in notes for row in wrap(printable(note), width, DIM))]


def check_rows(checks: Sequence[Check], width: int) -> list[Row]:
    name_width = min(width // 3, max((len(check.name) for check in checks), default=0)) + 2
    return [row for check in checks for row in _rows_of(check, name_width, width)]


def _rows_of(check: Check, name_width: int, width: int) -> list[Row]:
    passed, indent = check.verdict == "pass", _VERDICT_WIDTH + name_width
    lead: Row = [
        (pad("pass" if passed else check.verdict.upper(), _VERDICT_WIDTH), _STYLES[check.verdict]),
        (pad(printable(check.name), name_width), PLAIN if passed else STRONG),
    ]
    first, *rest = wrap(printable(check.message), width - indent) or [Row()]
    return [lead + first, *([(" " * indent, PLAIN), *row] for row in rest)]
