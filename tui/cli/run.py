"""`ledbench run`: commands with no screen."""

import sys
from collections.abc import Sequence
from pathlib import Path

from ...drivers.bench.session import Session
from ...drivers.commands.parse import Parser
from ...drivers.commands.reader import MAX_LINE
from ...drivers.commands.script import Script
from ...drivers.errors import UsageError
from ...drivers.text import MAX_SCRIPT_BYTES, decode_lines, file_error, user_path
from ...profiles.bench import BenchConfig
from .headless import HeadlessRun
from .output import Printer, warn


def read_script(parser: Parser, script: str | None, commands: Sequence[str]) -> Script:
    if (script is None) == (not commands):
        raise UsageError("run needs one script", "Give a file, - for standard input, or -c 'A; B'.")
    if script is None:
        return parser.long_script("\n".join(commands).split("\n"), "-c")
    if script != "-":
        return parser.script_file(user_path(script))
    try:
        lines = decode_lines(sys.stdin.buffer, "stdin", MAX_SCRIPT_BYTES, MAX_LINE)
        return parser.long_script(lines, "stdin")
    except OSError as error:
        raise file_error(Path("-"), error, "read") from None


def run_script(
    config: BenchConfig,
    script: str | None,
    commands: Sequence[str],
    printer: Printer,
    vcd: Path | None,
    record: Path | None,
) -> int:
    path = user_path(script or "-")
    if vcd and vcd.exists() and path.exists() and vcd.samefile(path):
        raise UsageError(f"--vcd {vcd} would overwrite the script", "Choose another name.")
    session = Session(config, virtual=config.backend == "sim")
    lines = read_script(session.parser, script, commands)
    if not lines:
        warn("the script has no commands")
    return HeadlessRun(session, printer.event, vcd, record).run(lines)
