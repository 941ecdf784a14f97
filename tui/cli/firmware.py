"""`ledbench firmware`, which writes a C driver for the bench."""

from collections.abc import Sequence
from pathlib import Path

from ...drivers.config.bench_file import LOCAL_FILE, fallback_warning, has_local_file, load_bench
from ...drivers.files.paths import user_path
from ...drivers.firmware.generate import write_firmware
from ...drivers.records.automatic import last_record
from ...drivers.records.recognise import is_record
from ...drivers.records.record import read_record
from ...drivers.text.printable import printable
from ...profiles.bench import BenchConfig
from .output import Printer, warn


def generate(
    sources: Sequence[str],
    folder: Path,
    *,
    bench: str | None,
    chips: Sequence[str],
    prefix: str,
) -> int:
    # A user's own file called `last` comes first.
    given = [str(last_record()) if s == "last" and not Path(s).is_file() else s for s in sources]
    config, origin = _bench(given, bench, chips)
    printer = Printer()
    for sequence in write_firmware(config, given, folder, warn, prefix):
        about = f"{sequence.size}, from {sequence.title}"
        printer.text(printable(f"{prefix}_play_{sequence.name}(): {about}"))
        if sequence.patterns:
            call = f"{prefix}_pattern({f'{prefix}_pattern_{sequence.name}'.upper()})"
            printer.text(f"{call}: its patterns alone. They move only while you call {prefix}_poll")
    printer.text(printable(f"Wrote {folder / prefix}.h and {folder / prefix}.c for {origin}."))
    return 0


def _bench(
    sources: Sequence[str], bench: str | None, chips: Sequence[str]
) -> tuple[BenchConfig, str]:
    """The bench and its description. If no bench is named or in this folder, a record gives it."""
    if bench is not None or has_local_file():
        return load_bench(bench, chips), str(bench or LOCAL_FILE)
    records = [path for path in map(user_path, sources) if is_record(path)]
    if records and not chips:
        return read_record(records[0]).config, f"the bench in {records[0].name}"
    if warning := fallback_warning():
        warn(f"{warning}. Give --bench that path, or sim.")
    return load_bench(None, chips), (
        "the simulator's bench, which has none of your LEDs' limits. A bench file with only "
        "your chips makes a safer and smaller driver"
    )
