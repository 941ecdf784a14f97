"""`ledbench detect`, `init` and `doctor`."""

import os
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from ...drivers.bench.survey import Survey, survey
from ...drivers.describe import describe
from ...drivers.events import Adapter, Chip, Event, Problem
from ...drivers.records.automatic import records_folder
from ...profiles.bench import ChipConfig
from ...profiles.benchfile import LOCAL_FILE
from ...profiles.errors import LedbenchError, UsageError
from ...profiles.template import bench_text
from ...profiles.text import file_error
from ..charset import locale_is_ascii
from ..keys import load_keymap
from .output import Printer

_HOW_SURE = {
    "identified": "every register holds its reset value",
    "answering": "plausible, but not proof of the part",
    "declared": "SemPulse cannot be read, so this is your word",
}


def _finding(event: Event) -> str:
    if isinstance(event, Chip):
        return f"{event.chip}: {describe(event).meaning} ({_HOW_SURE[event.presence]})"
    chip = getattr(event, "chip", None)
    return f"{chip}: {describe(event).meaning}" if chip else describe(event).meaning


def _survey_aloud(bench: str | None, chips: Sequence[str], *, as_json: bool = False) -> Survey:
    found, printer = survey(bench, chips), Printer(as_json=as_json)
    for event in found.events:
        if as_json:
            printer.event(event)
        else:
            printer.text(_finding(event))
    if found.error:
        raise found.error
    return found


def detect(bench: str | None, chips: Sequence[str], *, as_json: bool) -> int:
    _survey_aloud(bench, chips, as_json=as_json)
    return 0


def init(bench: str | None, chips: Sequence[str]) -> int:
    if os.path.lexists(LOCAL_FILE):
        raise UsageError(
            f"{LOCAL_FILE} exists and is never overwritten", "Edit it, or move it away."
        )
    found = _survey_aloud(bench, chips)
    extra = [chip for chip in found.chips if chip.chip not in found.config.chips]
    sure = {chip.chip: ChipConfig(chip.part) for chip in extra if chip.presence == "identified"}
    unproven = {chip.chip: chip.part for chip in extra if chip.chip not in sure}
    text = bench_text(replace(found.config, chips=found.config.chips | sure), unproven)
    try:
        with LOCAL_FILE.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise file_error(LOCAL_FILE, error, "write") from None
    Printer().text(f"Wrote {LOCAL_FILE}. Give it your LEDs' limits, then run `ledbench`.")
    return 0


def doctor(bench: str | None, chips: Sequence[str]) -> int:
    printer, faults = Printer(), list[LedbenchError]()

    def say(verdict: str, text: str) -> None:
        printer.text(f"{verdict:<6}{text}")

    def fail(error: LedbenchError) -> None:
        faults.append(error)
        say("FAULT", f"{error.where}: {error.cause}" if error.where else error.cause)
        say("", f"fix: {error.remedy}")

    say("ok", f"Python {sys.version.split()[0]} on {sys.platform}")
    for verdict, text in _surroundings():
        say(verdict, text)
    try:
        load_keymap(None)
    except LedbenchError as error:
        fail(error)
    try:
        found = survey(bench, chips)
    except LedbenchError as error:
        fail(error)
    else:
        for event in found.events:
            say(
                "ok"
                if isinstance(event, Adapter | Chip)
                else "warn"
                if isinstance(event, Problem)
                else "note",
                _finding(event),
            )
        if found.error:
            fail(found.error)
        elif any(setup.on_gpio for setup in found.config.setups().values()):
            say("note", "SemPulse on a GPIO is checked, not guaranteed; the UART is safer")
    if faults:
        raise faults[-1]
    printer.text("No faults.")
    return 0


def _surroundings() -> list[tuple[str, str]]:
    found: list[tuple[str, str]] = []
    columns, lines = shutil.get_terminal_size()
    if columns < 80 or lines < 24:
        found.append(("warn", f"the terminal is {columns} by {lines}; make it 80 by 24 or more"))
    if locale_is_ascii():
        found.append(("note", "the locale is not UTF-8, so the app is ASCII; set LANG=C.UTF-8"))
    folder = records_folder()
    nearest: Path = next(path for path in (folder, *folder.parents) if path.exists())
    if nearest.is_dir() and os.access(nearest, os.W_OK):
        return [*found, ("ok", f"records go to {folder}")]
    return [*found, ("warn", f"records cannot go to {folder}; make it writable, or use --record")]
