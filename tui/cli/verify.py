"""`ledbench verify`: each metered chip against its datasheet."""

import os
import shutil
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ...drivers.bench.session import Session
from ...drivers.commands import kinds
from ...drivers.commands.build import require_meter
from ...drivers.commands.words import choose
from ...drivers.describe import describe
from ...drivers.errors import UsageError
from ...drivers.events import Check, Event, Note, Problem, chip_of
from ...drivers.text import printable, replacing
from ...drivers.verify.plan import planned_checks
from ...drivers.verify.report import report_html
from ...drivers.verify.results import BoardResult
from ...profiles.bench import BenchConfig, ChipSetup
from .headless import HeadlessRun
from .output import Printer, Progress, report, require_replaceable

_NAME_WIDTH = 15


def verify_bench(
    config: BenchConfig,
    chip: str | None,
    commands: Sequence[str],
    printer: Printer,
    files: tuple[Path | None, Path | None],
) -> int:
    """Verify the chips, and write `files`: the report and the record. Returns the status."""
    (page, record), setups = files, _chips_to_verify(config, chip)
    if page:
        _require_writable(page, record)
    session = Session(config, virtual=config.backend == "sim")
    script = session.parser.long_script("\n".join(commands).split("\n"), "-c")
    for name in (setup.name for setup in setups):
        script.add(0, [kinds.Line(kinds.Verify(name, must_pass=False), text=f"{name} verify")])
    with Progress("verifying") as progress:
        table = _CheckTable(printer, progress, sum(len(planned_checks(s)) for s in setups))
        show = printer.event if printer.as_json else table.show
        run = HeadlessRun(session, show, None, record)
        run.when_idle = table.show_progress
        status = run.run(script)
    if not (results := list({v.setup.name: v for v in run.reply.verifications}.values())):
        return status or 1
    begun, asked = {result.setup.name for result in results}, [setup.name for setup in setups]
    bench = session.snapshot()
    others = [c.setup.name for c in bench.chips if c.setup.name not in (*begun, *asked)]
    board = BoardResult(
        results,
        trouble=str(run.error or session.failure or f"exit status {status}") if status else "",
        unreached=[name for name in asked if name not in begun],
        unmetered=others if chip is None else (),
        unasked=() if chip is None else others,
    )
    with suppress(OSError):
        for name in (*board.unreached, *board.unmetered):
            why = f"not tested, because {board.not_tested[name]}"
            show(Note(session.now(), why, name, code="not-tested"))
        if not printer.as_json:
            printer.text(f"\n{board.summary}")
    if page:
        status = _write_report(page, board, bench.title) or status
    return status or board.status


def _chips_to_verify(config: BenchConfig, chip: str | None) -> list[ChipSetup]:
    setups, simulated = config.setups(), config.backend == "sim"
    metered = [setup for setup in setups.values() if setup.config.meter or simulated]
    if not metered:
        raise UsageError(
            "no chip has a meter, and verify needs one",
            "Declare one under [chips.NAME.meter] in the bench file, or try --bench sim.",
        )
    if chip is None:
        return metered
    require_meter(setup := setups[choose(chip, "chip", setups)], simulated=simulated)
    return [setup]


def _require_writable(page: Path, record: Path | None) -> None:
    """Refuse a bad name for the report before the checks, so that no results are lost to it."""
    require_replaceable(page)
    folder = Path(os.path.realpath(page)).parent
    if record and os.path.realpath(record) == os.path.realpath(page):
        raise UsageError(f"{page} is both the report and the record", "Give each its own name.")
    if (page.exists() and not page.is_file()) or not (
        folder.is_dir() and os.access(folder, os.W_OK)
    ):
        raise UsageError(f"cannot write {page}", "Name a file in a folder that you can write to.")


def _write_report(page: Path, board: BoardResult, bench: str) -> int:
    when = datetime.now().astimezone().isoformat(" ", "minutes")
    try:
        with replacing(page) as file:
            file.write(report_html(board, bench, when))
    except UsageError as error:
        report(error)
        return 1
    with suppress(OSError):
        Printer().text(printable(f"The report is {page}"), error=True)
    return 0


class _CheckTable:
    """Prints each check as it comes, with the notes and problems but none of the writes."""

    def __init__(self, printer: Printer, progress: Progress, planned: int) -> None:
        self._printer, self._progress, self._planned = printer, progress, planned
        self._done = 0
        self._width = shutil.get_terminal_size().columns - 1 if sys.stdout.isatty() else None

    def show(self, event: Event) -> None:
        if isinstance(event, Check):
            self._done += 1
            verdict = event.verdict if event.verdict == "pass" else event.verdict.upper()
            self._print(f"  {verdict:<6} {event.name:<{_NAME_WIDTH}} ", printable(event.message))
        elif isinstance(event, Note | Problem):
            chip = chip_of(event)
            self._print(f"{chip}: " if chip else "", describe(event).meaning)

    def show_progress(self) -> None:
        self._progress(min(0.99, self._done / self._planned))

    def _print(self, lead: str, text: str) -> None:
        self._progress.clear()
        if self._width and self._width > 2 * len(lead):
            wrapper = textwrap.TextWrapper(
                self._width, lead, " " * len(lead), break_on_hyphens=False
            )
            self._printer.text(wrapper.fill(text))
        else:
            self._printer.text(lead + text)
