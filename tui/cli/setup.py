"""`ledbench detect` and `init`."""

import os
from collections.abc import Sequence

from msgspec.structs import replace

from ...drivers.account.describe import describe
from ...drivers.bench.survey import HardwareSurvey, survey
from ...drivers.config.bench_file import LOCAL_FILE
from ...drivers.config.bench_template import bench_text
from ...drivers.errors import UsageError
from ...drivers.events import ChipFound, Event, chip_of
from ...drivers.files.writing import replacing
from ...profiles.bench import ChipConfig
from .output import Printer

_HOW_SURE = {
    "identified": "every register holds its reset value",
    "answering": "plausible, but not proof of the part",
    "declared": "SemPulse cannot be read, so this is your word",
}


def finding(event: Event) -> str:
    chip, text = chip_of(event), describe(event).meaning
    how_sure = f" ({_HOW_SURE[event.presence]})" if isinstance(event, ChipFound) else ""
    return f"{chip}: {text}{how_sure}" if chip else text


def survey_aloud(
    bench: str | None, chips: Sequence[str], *, as_json: bool = False
) -> HardwareSurvey:
    """Look for adapters and chips, and print each finding."""
    found, printer = survey(bench, chips), Printer(as_json=as_json)
    for event in found.events:
        if as_json:
            printer.event(event)
        else:
            printer.text(finding(event))
    if found.error:
        raise found.error
    return found


def init(bench: str | None, chips: Sequence[str]) -> int:
    if os.path.lexists(LOCAL_FILE):
        raise UsageError(
            f"{LOCAL_FILE} exists and is never overwritten", "Edit it, or move it away."
        )
    found = survey_aloud(bench, chips)
    extra = [chip for chip in found.chips if chip.chip not in found.config.chips]
    sure = {chip.chip: ChipConfig(chip.part) for chip in extra if chip.presence == "identified"}
    unproven = {chip.chip: chip.part for chip in extra if chip.chip not in sure}
    text = bench_text(replace(found.config, chips=found.config.chips | sure), unproven)
    with replacing(LOCAL_FILE) as file:
        file.write(text)
    Printer().text(f"Wrote {LOCAL_FILE}. Give it your LEDs' limits, then run `ledbench`.")
    return 0
