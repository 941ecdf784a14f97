"""`ledbench verify`, which checks each chip with its meter or with the user's eye."""

import os
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from ...drivers.account.verdict import CHECK, as_error
from ...drivers.bench.link import BenchLink
from ...drivers.commands.checks import Verify
from ...drivers.commands.command import Line
from ...drivers.commands.words import choose
from ...drivers.errors import UsageError
from ...drivers.events import Event, Note
from ...drivers.files.paths import file_error
from ...drivers.files.writing import replacing
from ...drivers.text.spreadsheet_cell import text_cell
from ...drivers.verify.board_rows import board_rows
from ...drivers.verify.board_table import add_rows, is_board_table, require_board_table
from ...drivers.verify.plan import planned_checks
from ...drivers.verify.report import report_html
from ...drivers.verify.results import BoardResult
from ...drivers.verify.serial import checked_serial, with_serial
from ...profiles.bench import BenchConfig, ChipSetup
from .check_table import CheckTable, QuestionTable
from .headless import HeadlessRun
from .output import Printer, Progress, report, require_replaceable, tell, warn

_LAMP_FRAME_S = 0.03


class VerifyFiles(NamedTuple):
    """What `verify` is to write, and the serial that names the board there."""

    report: Path | None = None
    record: Path | None = None
    results: Path | None = None
    serial: str | None = None


def verify_bench(
    session: BenchLink,
    chip: str | None,
    commands: Sequence[str],
    printer: Printer,
    files: VerifyFiles,
    allowed: Collection[str],
    *,
    by_eye: bool = False,
) -> int:
    """Verify the chips, and write the report, the record and the results. Returns the status."""
    config = session.config
    setups, files = _chips_to_verify(config, chip, by_eye=by_eye), _checked_files(files)
    script = session.parser.long_script("\n".join(commands).split("\n"), "-c")
    for name in (setup.name for setup in setups):
        command = Verify(name, must_pass=False, by_eye=by_eye)
        script.add(0, Line(command, text=f"{name} verify{' by-eye' * by_eye}"))
    with Progress("verifying") as progress:

        def show(events: Sequence[Event]) -> None:
            printer.events(events) if printer.as_json else table.show(events)

        run = HeadlessRun(session, show, None, files.record)
        if by_eye:
            table = QuestionTable(printer, progress, session, run.answers)
            run.idle_s = _LAMP_FRAME_S
        else:
            table = CheckTable(printer, progress, sum(len(planned_checks(s)) for s in setups))
        run.when_idle = table.show_progress
        status = run.run(script, allowed)
    # A failed check is in the board's result. Anything else keeps that from being a pass.
    failed = any(each.code == CHECK for each in run.findings)
    trouble = str(run.error or session.failure or f"exit status {status}") if status else ""
    problems = ""
    if run.findings and not (status or failed):
        status = report(error := as_error(run.findings, "--allow {}"))
        problems = str(error).replace("\n", "; ")
    results = list({v.setup.name: v for v in run.reply.verifications}.values())
    if not results and (not files.results or status == UsageError.status):
        return status or 1
    begun, asked = {result.setup.name for result in results}, [setup.name for setup in setups]
    bench = session.snapshot()
    others = [c.setup.name for c in bench.chips if c.setup.name not in (*begun, *asked)]
    board = BoardResult(
        results,
        trouble=trouble,
        problems=problems,
        unreached=[name for name in asked if name not in begun],
        unmetered=others if chip is None and not by_eye else (),
        undeclared=others if chip is None and by_eye else (),
        unasked=() if chip is None else others,
        serial=files.serial or "",
    )
    # The rows come first, as a signal leaves little time and the terminal may be stuck.
    now = datetime.now().astimezone()
    unsaved = _add_results(files.results, board, config, now) if files.results else None
    with suppress(OSError):
        for name in (*board.unreached, *board.unmetered, *board.undeclared):
            why = f"not tested, because {board.not_tested[name]}"
            show([Note(session.now(), why, name, code="not-tested")])
        if not printer.as_json:
            printer.text(f"\n{board.summary}")
        elif board.serial or by_eye:
            show([Note(session.now(), board.summary, code="board")])
        sys.stdout.flush()  # so that a log of both streams has the summary before the files
    if unsaved:
        report(unsaved)
        status = status or 1
    elif files.results:
        tell(f"The rows of {board.serial} were added to {files.results}")
    if files.report:
        status = _write_report(files.report, board, bench.title, now) or status
    return status or board.status


def _chips_to_verify(config: BenchConfig, chip: str | None, *, by_eye: bool) -> list[ChipSetup]:
    setups, simulated = config.setups(), config.backend == "sim"
    if by_eye and not setups:
        remedy = "Declare one with --chip, or in a bench file that lists any infrared outputs."
        raise UsageError("this bench declares no chip to verify", remedy)
    if by_eye:
        return [setups[choose(chip, "chip", setups)]] if chip is not None else [*setups.values()]
    metered = [setup for setup in setups.values() if setup.config.meter or simulated]
    if not metered:
        raise UsageError(
            "no chip has a meter, and verify needs one",
            "Use --by-eye, declare one under [chips.NAME.meter], or try --bench sim.",
        )
    if chip is None:
        return metered
    if (setup := setups[choose(chip, "chip", setups)]) not in metered:
        remedy = f"Declare one under [chips.{setup.name}.meter] in the bench file, or use --by-eye."
        raise UsageError(f"{setup.name} has no meter", remedy)
    return [setup]


def _checked_files(files: VerifyFiles) -> VerifyFiles:
    """Fill in the serial, and refuse a bad file before the checks, so that no results are lost."""
    serial = None if files.serial is None else checked_serial(files.serial)
    if files.results and not serial:
        remedy = "Add one that names this board, such as --serial A001."
        raise UsageError("--results needs --serial, to tell the boards apart", remedy)
    page = with_serial(files.report, serial) if files.report and serial else files.report
    named = {"report": page, "record": files.record, "results": files.results}
    given = [(role, path) for role, path in named.items() if path]
    for (role, path), (other_role, other) in combinations(given, 2):
        if _is_one_file(path, other):
            cause = f"{path} is both the {role} and the {other_role}"
            raise UsageError(cause, "Give each its own name.")
    if page:
        _require_writable(page)
    if files.results and serial:
        require_board_table(files.results, serial)
        if (cell := text_cell(serial)) != serial:
            risk = f"a spreadsheet may take the serial {serial} for a number or a date"
            warn(f"{risk}, so the table has it as {cell}")
    if page and not serial and "{serial}" in str(page):
        warn("{serial} stays in the report's name, as there is no --serial.")
    return files._replace(report=page, serial=serial)


def _is_one_file(path: Path, other: Path) -> bool:
    with suppress(OSError):
        return path.samefile(other)
    return Path(os.path.realpath(path)) == Path(os.path.realpath(other))


def _require_writable(page: Path) -> None:
    folder = Path(os.path.realpath(page)).parent
    try:
        require_replaceable(page)
        is_no_file = page.exists() and not page.is_file()
    except OSError as error:  # a long serial can make too long a name
        raise file_error(page, error, "write") from None
    if is_no_file or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise UsageError(f"cannot write {page}", "Name a file in a folder that you can write to.")
    if is_board_table(page):
        cause = f"{page} is a table of boards, and is never overwritten"
        raise UsageError(cause, "Give it to --results, and choose another name for the report.")


def _add_results(
    path: Path, board: BoardResult, config: BenchConfig, now: datetime
) -> UsageError | None:
    """Add the board's rows to the table. Returns the error to report, if they are not there."""
    try:
        add_rows(path, board_rows(board, config, now))
    except UsageError as error:
        cause = f"the rows of {board.serial} were NOT added, and the table is as it was"
        return UsageError(cause, f"Its results are printed above.\n{error}")
    return None


def _write_report(page: Path, board: BoardResult, bench: str, now: datetime) -> int:
    try:
        with replacing(page) as file:
            file.write(report_html(board, bench, now.isoformat(" ", "minutes")))
    except UsageError as error:
        report(error)
        return 1
    tell(f"The report is {page}")
    return 0
