"""`ledbench diff`: what the outputs did on two sides."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ...drivers.account.verdict import Findings, against
from ...drivers.bench.controller import possible_chips
from ...drivers.commands.parse import Parser
from ...drivers.commands.verbs import BENCH_VERBS, CHIP_VERBS
from ...drivers.commands.words import Words, split_line
from ...drivers.compare.lanes import MOST_TOLERANCE
from ...drivers.compare.leeway import MOST_DRIFT, Leeway, best_comparison, leeway_to_pass
from ...drivers.compare.plot import ComparisonPlot
from ...drivers.compare.report import Report
from ...drivers.compare.script_side import script_side
from ...drivers.compare.side import Side, recorded_side
from ...drivers.config.bench_file import has_local_file, load_bench
from ...drivers.config.declarations import Declaration
from ...drivers.errors import UsageError, quoted
from ...drivers.exports.script import BENCH_CLOCK
from ...drivers.files.reading import MAX_SCRIPT_BYTES, decode_lines
from ...drivers.files.writing import replacing
from ...drivers.records.recognise import is_record
from ...drivers.records.record import read_record
from ...drivers.records.recording import by_time
from ...drivers.text.printable import printable
from ...profiles.bench import ChipSetup
from ...profiles.parts import PARTS
from .capture_recording import read_capture
from .captures import CaptureOptions
from .output import Printer, Progress, require_replaceable
from .records import with_last

_MOST_SLACK_MS = 10_000
_HEAD_LINES, _HEAD_COMMANDS = 5000, 20  # how much of a file must show that it is a script
_LINE_START = 200  # characters


def diff(
    files: tuple[Path, Path],
    options: CaptureOptions,
    leeway: Leeway,
    svg: Path | None,
    printer: Printer,
) -> int:
    paths = [with_last(path) for path in files]
    if svg:
        require_replaceable(svg)
        if svg.exists() and any(path.exists() and svg.samefile(path) for path in paths):
            cause = f"--svg {svg} would overwrite one of the sides"
            raise UsageError(cause, "Choose another name.")
    comparison = best_comparison(*_open_sides(paths, options), leeway)
    if svg and comparison.is_same:  # it has run already, with no plot
        comparison = comparison.afresh()
    report, plot = Report(comparison), svg and ComparisonPlot(comparison)
    for mismatch in by_time(comparison.mismatches()):  # they are found as they end
        report.add(mismatch)
        if plot:
            plot.add(mismatch)
        if printer.as_json:
            printer.event(mismatch)
    end = comparison.sides[0].recording.end
    messages = list(report.messages(end, leeway, leeway_to_pass(comparison, leeway)))
    if svg and plot:
        with replacing(svg) as file:
            file.write(plot.svg(messages[-1].message))
    if printer.as_json:
        printer.events(messages)
    else:
        lines = [*report.differences(), *(each.message for each in messages)]
        printer.text("\n".join(map(printable, lines)))
    findings = Findings()
    for message in messages:
        findings.take(message)
    return 1 if against(findings.all()) else 0


def read_leeway(slack: str, tolerance: str, drift: str) -> Leeway:
    return Leeway(
        _amount("slack", slack, "ms", _MOST_SLACK_MS, "10 s") / 1000,
        _amount("tolerance", tolerance, "%", 100 * MOST_TOLERANCE, "20%") / 100,
        _amount("drift", drift, "%", 100 * MOST_DRIFT, "5%") / 100,
    )


def _amount(name: str, text: str, unit: str, most: float, most_text: str) -> float:
    words = Words(text.split(), f"--{name} {'20ms' if unit == 'ms' else '2%'}")
    amount = words.quantity(name, unit)
    words.end()
    if not 0 <= amount <= most:
        raise UsageError(f"a {name} of {quoted(text)} is out of range", f"Use 0 to {most_text}.")
    return amount


def _open_sides(paths: list[Path], options: CaptureOptions) -> tuple[Side, Side]:
    """Open both. A script comes last, since it may take its chips from the other side."""
    alike = paths[0].name == paths[1].name
    titles, sides = [str(path) if alike else path.name for path in paths], dict[int, Side]()
    for number, path in enumerate(paths):
        if is_record(path):
            with Progress("reading") as progress:
                recording = read_record(path, progress)
        elif not _is_script(path):
            recording = read_capture(path, options, to_compare=True)
        else:
            continue
        sides[number] = recorded_side(replace(recording, title=titles[number]))
    recorded = next(iter(sides.values()), None)
    for number, path in enumerate(paths):
        if number not in sides:
            sides[number] = _open_script(path, titles[number], options, recorded)
    return sides[0], sides[1]


def _open_script(path: Path, title: str, options: CaptureOptions, other: Side | None) -> Side:
    errors: list[UsageError] = []
    reads_back = other is None or BENCH_CLOCK in _head(path) or other.reads_back()
    for chips in _benches(options, other):
        try:
            script = Parser(chips, simulated=True).script_file(path)
        except UsageError as error:
            errors.append(error)
        else:
            return script_side(title, script, chips, reads_back=reads_back)
    raise errors[0]


def _benches(options: CaptureOptions, other: Side | None) -> Iterator[dict[str, ChipSetup]]:
    """The chips that a script may be for: the bench's, the other side's, or the simulator's."""
    named = options.bench is not None or has_local_file()
    if named and (chips := possible_chips(load_bench(options.bench))):
        yield chips
    if other and (chips := possible_chips(other.recording.config)):
        yield chips
    given = [each._replace(where="") for each in map(Declaration.of, options.chips)]
    yield load_bench("sim", [str(d) for d in given if d.name or d.part not in PARTS]).setups()


def _head(path: Path) -> list[str]:
    """The starts of a file's first lines. One that cannot be read is left to be refused."""
    with suppress(OSError, UsageError):
        if path.is_file():
            with path.open("rb") as file:
                lines = decode_lines(file, str(path), MAX_SCRIPT_BYTES, _LINE_START)
                return [line[:_LINE_START].rstrip() for line in islice(lines, _HEAD_LINES)]
    return []


def _is_script(path: Path) -> bool:
    """Whether a file begins as a script does."""
    head = _head(path)
    firsts = {"sim", *CHIP_VERBS, *BENCH_VERBS}
    lines = filter(None, (next(split_line(line), None) for line in head))
    commands = [[*map(str.lower, words), ""] for words, _ in islice(lines, _HEAD_COMMANDS)]
    if not commands:
        return any(re.match(r"\s*#(?!\d| tracer)", line) for line in head)
    return any(words[0] in firsts or words[1] in CHIP_VERBS for words in commands)
