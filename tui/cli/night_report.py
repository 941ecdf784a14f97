"""`ledbench report`: a night's verdict, tests and episodes, from its record."""

import shutil
import sys
import textwrap
from collections.abc import Collection
from pathlib import Path

from ...drivers.account.night_summary import NightSummary
from ...drivers.account.verdict import against
from ...drivers.errors import UsageError
from ...drivers.events import Event, Note
from ...drivers.files.writing import replacing
from ...drivers.records.automatic import last_record
from ...drivers.records.night_record import has_command, read_night
from ...drivers.text.printable import printable
from .output import Printer, Progress, require_replaceable, tell

_MOST_LISTED = (500, 30, 12, 9, 6)  # in each section: the first with which all fits on one screen
_SCREEN_ROWS = 60  # where there is no terminal


def report_record(
    source: Path, last_s: float, allowed: Collection[str], page: Path | None, printer: Printer
) -> int:
    is_last = source == Path("last") and not source.is_file()
    path = last_record(has_command, "with a command ") if is_last else source
    if page:
        require_replaceable(page)
        if page == Path("-"):
            raise UsageError("the page needs a file", "Give -o night.html.")
    with Progress("reading") as progress:
        record = read_night(path, last_s, progress)
    summary = NightSummary(record.night, allowed)
    if printer.as_json:
        printer.events(_events(summary))
    else:
        printer.text("\n".join(summary_lines(summary, printable(f"The record is {path}"))))
    sys.stdout.flush()
    if page:
        from ...drivers.exports.night_page import night_html

        with Progress("drawing") as progress:
            html = night_html(record, summary, progress)
        with replacing(page) as file:
            file.write(html)
        tell(f"The page is {page}")
    return 0 if summary.passed else 1


def summary_lines(summary: NightSummary, *about: str) -> list[str]:
    """A night for a terminal. Long lists are cut until it fits on one screen, if it can."""
    is_terminal, size = sys.stdout.isatty(), shutil.get_terminal_size()
    width, rows = (size.columns, size.lines - 2) if is_terminal else (sys.maxsize, _SCREEN_ROWS)

    def wrapped(text: str, lead: str = "") -> list[str]:
        indent = " " * min(len(lead), width // 4)
        return textwrap.wrap(lead + text, width, subsequent_indent=indent, break_on_hyphens=False)

    head = [
        row for text in (summary.verdict, summary.times, *summary.remarks) for row in wrapped(text)
    ]
    lines: list[str] = []
    for most in _MOST_LISTED:
        lines, sections = [*head, *about], summary.sections(most)
        widest = max((len(item.chip) for each in sections for item in each.items), default=0)
        for title, items, more in sections:
            lines += ["", title]
            for item in items:
                lines += wrapped(
                    item.text, f"  {item.clock}  {item.chip:<{widest}}{'  ' * bool(widest)}"
                )
            lines += wrapped(f"and {more}", "  ") if more else []
        if len(lines) <= rows:
            break
    return lines


def _events(summary: NightSummary) -> list[Event]:
    night = summary.night
    failures = [each for each in against(night.findings) if each.answer]
    found = [*night.tests, *night.verifications, *night.episodes, *failures]
    found += [event for each in night.scripts for event in (each.command, each.outcome)]
    code = {"pass": "passed", "fail": "not-passed"}.get(summary.tone, "no-verdict")
    verdict = Note(night.end, f"{summary.verdict} {summary.times}", code=code)
    return [*sorted(found, key=lambda event: event.t), verdict]
