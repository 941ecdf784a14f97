"""Writing leds.h and leds.c into a folder, from a bench and its sources."""

import dataclasses
import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from msgspec.structs import replace

from ...profiles.bench import BenchConfig, ChipSetup
from ..bench.controller import possible_chips
from ..commands.script import every_line
from ..errors import UsageError
from ..exports import Warn
from ..files.paths import file_error, unused_path
from ..files.reading import read_text
from ..files.writing import replacing
from ..records.record import read_record
from .c_chip import c_chips
from .planner import firmware_bench, plan_sequences
from .prefix import DEFAULT_PREFIX, renamed
from .render import render
from .sources import Source, read_source, record_source
from .steps import PlannedSequence
from .supported import require_distinct_names, require_supported
from .timing import timing_warnings

MAX_SOURCES = 200  # a sequence's number is one byte
_STAMP = "/* Written by `ledbench firmware`. Change the sources, not this file. Checksum: {} */\n"
_MOST_BYTES = 16 << 20


def write_firmware(
    config: BenchConfig,
    given: Sequence[str],
    folder: Path,
    warn: Warn,
    prefix: str = DEFAULT_PREFIX,
) -> list[PlannedSequence]:
    """Write the C driver for these sources: all of it or nothing. No hardware is opened."""
    if len(given) > MAX_SOURCES:
        raise UsageError(f"there are more than {MAX_SOURCES} sources", "Leave some out.")
    chips = possible_chips(config)
    sources = [read_source(each, chips, warn) for each in given]
    return _write(config, sources, folder, warn, prefix)


def firmware_beside(record: Path, parent: Path, warn: Warn) -> Path:
    """Write firmware with a running bench's record as the sequence `record`, in a new folder."""
    recording = dataclasses.replace(read_record(record), warning="")
    folder = unused_path(parent, "firmware")
    source = record_source("record", recording, possible_chips(recording.config), warn)
    _write(recording.config, [source], folder, warn)
    return folder


def _write(
    config: BenchConfig,
    sources: Sequence[Source],
    folder: Path,
    warn: Warn,
    prefix: str = DEFAULT_PREFIX,
) -> list[PlannedSequence]:
    # An I2C chip needs no declaring on the bench, so it is enough that a source names it.
    lines = every_line(line for source in sources for line in source.lines)
    named = {getattr(line.command, "chip", None) for line in lines}
    wanted = named | config.chips.keys()
    chips = {name: setup.config for name, setup in possible_chips(config).items() if name in wanted}
    if not chips:
        remedy = "Declare one with --chip or in the bench file, since no hardware is looked at."
        raise UsageError("the bench has no chips", remedy)
    asked = replace(config, chips=chips)
    config = firmware_bench(asked)
    for setup in config.setups().values():
        require_supported(setup)
    sequences = plan_sequences(config, sources, warn)
    texts = render(c_chips(config.setups()), sequences)
    require_distinct_names(texts["leds.h"])
    _save(folder, renamed(texts, prefix))
    for warning in chain.from_iterable(map(_bench_warnings, asked.setups().values())):
        warn(warning)
    return sequences


def _bench_warnings(setup: ChipSetup) -> Iterator[str]:
    """A warning for each setting of the bench file that the C driver does not follow."""
    yield from timing_warnings(setup)
    if setup.flen_is_external:
        yield f"{setup.name}: a camera drives its FLEN, so the driver never selects a flash current"
    if setup.config.on_open == "keep":
        rails = ", which switches its LDOs off" if setup.profile.ldos else ""
        yield f'{setup.name}: on_open = "keep" is for the bench alone. leds_init() resets it{rails}'


def _save(folder: Path, texts: Mapping[str, str]) -> None:
    for name in texts:
        _require_ours(folder / name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as files:
            for name, text in texts.items():
                file = files.enter_context(replacing(folder / name, newline="\n"))
                file.write(_STAMP.format(_checksum(text)) + text)
                file.flush()  # so that a full disk shows before either file is replaced
    except FileExistsError:
        raise UsageError(f"{folder} is not a folder", "Give -o a folder.") from None
    except OSError as error:
        raise file_error(folder, error, "write to") from None


def _require_ours(path: Path) -> None:
    if not os.path.lexists(path):
        return
    try:
        text = read_text(path, _MOST_BYTES) if path.is_file() else ""
    except UsageError:
        text = ""
    first, _, rest = text.partition("\n")
    stamp = re.fullmatch(r"/\* Written by `ledbench firmware`.* Checksum: (\w+) \*/\s*", first)
    if not stamp or stamp[1] != _checksum(rest):
        why = "has been edited since ledbench wrote it" if stamp else "was not written by ledbench"
        remedy = "Move it, or choose another folder."
        raise UsageError(f"{path} {why}, so it is not replaced", remedy)


def _checksum(text: str) -> str:
    """A text's checksum without its white space, so that other line endings are no edit."""
    return hashlib.sha256("".join(text.split()).encode()).hexdigest()[:8]
