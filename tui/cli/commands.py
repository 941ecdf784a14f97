"""Every subcommand and option."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem, get_completion_class

from ...drivers.config.bench_file import fallback_warning, load_bench
from ...drivers.errors import UsageError
from ...drivers.text import printable, user_path
from ...drivers.version import VERSION
from ...profiles.bench import BUILT_IN, BenchConfig
from ...profiles.parts import PARTS
from .output import Printer, warn

F = TypeVar("F", bound=Callable[..., Any])


class _UserPath(click.Path):
    """A path in which a leading ~ is the home folder."""

    def convert(
        self,
        value: str | os.PathLike[str],
        param: click.Parameter | None,
        ctx: click.Context | None,
    ) -> Path:
        return user_path(value)


_FILE = _UserPath()
_EXPORTS = ("script", "c", "vcd", "csv", "svg", "trace")


def _benches(_context: click.Context, _option: click.Parameter, start: str) -> list[CompletionItem]:
    files = (str(path) for path in Path().glob("*.toml"))
    names = [name for name in (*BUILT_IN, *files) if name.startswith(start)]
    return [CompletionItem(name) for name in names] or [CompletionItem(start, type="file")]


def _parts(_context: click.Context, _option: click.Parameter, start: str) -> list[str]:
    return [part for part in PARTS if part.startswith(start)]


def _options(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def apply(function: F) -> F:
        for option in reversed(options):
            function = option(function)
        return function

    return apply


_chip = click.option(
    "--chip",
    "chips",
    multiple=True,
    metavar="PART@WHERE",
    shell_complete=_parts,
    help="Declare a chip, as in sc662@AD3 or sc620. May be repeated.",
)
_bench = _options(
    click.option(
        "--bench",
        metavar="NAME|FILE",
        shell_complete=_benches,
        help=f"A bench file, an ftdi:// address, or one of: {', '.join(BUILT_IN)}. "
        "The default is bench.toml in this folder, or else the simulator.",
    ),
    _chip,
)
_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
_ascii = click.option("--ascii", "ascii_only", is_flag=True, help="Use ASCII characters only.")
_record = click.option(
    "--record", type=_FILE, metavar="FILE", help="Record every event in a new file."
)
_screen = _options(
    _ascii,
    click.option("--keys", type=_FILE, metavar="FILE", help="Remap keys from this file."),
    click.option("--no-mouse", is_flag=True, help="Let the mouse select text as usual."),
)
_wiring = _options(
    click.option(
        "--chip",
        "chips",
        multiple=True,
        metavar="PART@CHANNEL",
        shell_complete=_parts,
        help="Declare a SemPulse chip, as in sc662@D0. May be repeated.",
    ),
    click.option(
        "--bench",
        metavar="FILE",
        shell_complete=_benches,
        help="Take the chips' names, parts and limits from a bench file. The default is bench.toml "
        "in this folder, for those of its chips that are in the capture.",
    ),
    click.option("--i2c", metavar="SCL,SDA", help="The I2C channels, unless named SCL and SDA."),
    click.option("--en", metavar="CHANNEL", help="The EN channel, unless named EN or CHIP_en."),
    click.option("--flen", metavar="CHANNEL", help="The FLEN channel, unless named *FLEN."),
    click.option(
        "--invert",
        multiple=True,
        metavar="CHANNEL",
        help="A line that is seen through an inverter. May be repeated.",
    ),
    click.option(
        "--ignore",
        multiple=True,
        metavar="WHAT",
        help="Pass over a channel, or an I2C address such as 0x70. May be repeated.",
    ),
    click.option("--rate", metavar="RATE", help="The sample rate, where the file has none."),
    click.option(
        "--threshold",
        "threshold_v",
        type=float,
        metavar="VOLTS",
        help="Read an analog trace as high above this voltage, and do not check its levels.",
    ),
)
_capture = _options(click.argument("capture", type=_FILE), _wiring)


def _chosen_bench(bench: str | None, chips: tuple[str, ...]) -> BenchConfig:
    from ...drivers.bench.choose import choose_bench

    config = choose_bench(bench, chips)
    if bench is None and (warning := fallback_warning()):
        warn(f"{warning}. Give --bench that path, or sim.")
    return config


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="ledbench", message="%(prog)s %(version)s")
@_bench
@_record
@_screen
@click.pass_context
def cli(
    context: click.Context,
    bench: str | None,
    chips: tuple[str, ...],
    record: Path | None,
    **screen: Any,
) -> int:
    """A bench for the Semtech SC620, SC621A, SC644 and SC662 LED drivers.

    With no command it opens the app. It uses the bench that --bench names, or else bench.toml in
    this folder, or else the simulator. `ledbench demo` gives a tour.

    The options below are the app's. A command's options come after the command.
    """
    if command := context.invoked_subcommand:
        # Ignoring --bench here would run the command on another bench.
        if bench is not None or chips or record or any(screen.values()):
            raise UsageError("options follow the command", f"Write: ledbench {command} OPTIONS.")
        return 0
    from ...drivers.bench.choose import choose_bench
    from .screen import ScreenOptions, show_bench

    return show_bench(choose_bench(bench, chips), record, ScreenOptions(**screen), demo=False)


@cli.command()
@_record
@_screen
def demo(record: Path | None, **screen: Any) -> int:
    """Play a captioned tour on the simulator. Space pauses it, and any other key takes over."""
    from .screen import ScreenOptions, show_bench

    return show_bench(load_bench("sim"), record, ScreenOptions(**screen), demo=True)


@cli.command()
@click.argument(
    "scripts", nargs=-1, metavar="[SCRIPT]...", type=click.Path(readable=False, allow_dash=True)
)
@click.option("-c", "commands", multiple=True, metavar="'A; B'", help="Run these, not a file.")
@_bench
@click.option("--strict", is_flag=True, help="Fail on any problem, warning or stray reading too.")
@_json
@click.option("--vcd", type=_FILE, metavar="FILE", help="Write the waveforms to this file.")
@_record
@_ascii
def run(
    scripts: tuple[str, ...],
    commands: tuple[str, ...],
    bench: str | None,
    chips: tuple[str, ...],
    strict: bool,
    as_json: bool,
    vcd: Path | None,
    record: Path | None,
    ascii_only: bool,
) -> int:
    """Run commands with no screen.

    SCRIPT is a file of commands, or - for standard input. Several run in order, on one opening of
    the bench. All are checked before anything is sent. For example: ledbench run -c 'sc662 fade
    main 20mA; wait idle; status'
    """
    from .run import run_scripts

    config, printer = _chosen_bench(bench, chips), Printer(as_json=as_json, ascii_only=ascii_only)
    return run_scripts(config, scripts, commands, printer, (vcd, record), strict=strict)


@cli.command()
@click.argument("chip", required=False)
@_bench
@click.option("--report", type=_FILE, metavar="FILE.html", help="Write a page with plots.")
@click.option("--serial", metavar="TEXT", help="The board's serial.")
@click.option("--results", type=_FILE, metavar="FILE.csv", help="Add to a table of boards.")
@click.option("-c", "commands", multiple=True, metavar="'A; B'", help="Commands to run first.")
@_json
@_record
@_ascii
def verify(
    chip: str | None,
    bench: str | None,
    chips: tuple[str, ...],
    report: Path | None,
    serial: str | None,
    results: Path | None,
    commands: tuple[str, ...],
    as_json: bool,
    record: Path | None,
    ascii_only: bool,
) -> int:
    """Check a board against its datasheet, with a meter.

    It checks each chip that has a meter, or only CHIP. It lights the backlight LEDs up to the
    bench's max_ma, and leaves them dark. The simulator supplies its own meters. To see a fault
    found there, add: -c 'sim open sc662 BL2'
    """
    from .verify import VerifyFiles, verify_bench

    config, printer = _chosen_bench(bench, chips), Printer(as_json=as_json, ascii_only=ascii_only)
    return verify_bench(
        config, chip, commands, printer, VerifyFiles(report, record, results, serial)
    )


@cli.command()
@_bench
@_json
def detect(bench: str | None, chips: tuple[str, ...], as_json: bool) -> int:
    """List the adapters and chips that can be found."""
    from . import setup

    return setup.detect(bench, chips, as_json=as_json)


@cli.command()
@_bench
def init(bench: str | None, chips: tuple[str, ...]) -> int:
    """Write a bench.toml for the hardware that is found."""
    from . import setup

    return setup.init(bench, chips)


@cli.command()
@_bench
def doctor(bench: str | None, chips: tuple[str, ...]) -> int:
    """Check the set-up, and give the fix for each fault."""
    from .doctor import doctor

    return doctor(bench, chips)


@cli.command()
@click.argument("capture", type=click.Path(readable=False, allow_dash=True))
@_wiring
@click.option("--strict", is_flag=True, help="Fail on warnings and uncertain writes too.")
@_json
@_ascii
def decode(capture: str, strict: bool, as_json: bool, ascii_only: bool, **options: Any) -> int:
    """List the writes and faults in a capture.

    CAPTURE is a file from a logic analyser or an oscilloscope. With - it is standard input, which
    is decoded as it arrives. That must be a VCD, or with --rate one byte for each sample, whose
    bits are D0 to D7.
    """
    from .captures import CaptureOptions, print_capture, print_input

    printer, given = Printer(as_json=as_json, ascii_only=ascii_only), CaptureOptions(**options)
    if capture == "-":
        return print_input(given, printer, as_json=as_json, strict=strict)
    return print_capture(user_path(capture), given, printer, as_json=as_json, strict=strict)


@cli.command()
@click.argument("source", type=click.Path(readable=False))
@_wiring
@_record
@_screen
def watch(
    source: str,
    record: Path | None,
    ascii_only: bool,
    keys: Path | None,
    no_mouse: bool,
    **options: Any,
) -> int:
    """Follow a real board in the panes, through a logic analyser. It sends nothing.

    SOURCE is sigrok:DRIVER, as in sigrok:fx2lafw, or a named pipe that carries what `decode -`
    reads.
    """
    from .captures import CaptureOptions
    from .screen import ScreenOptions
    from .watch import watch_source

    screen = ScreenOptions(ascii_only, keys, no_mouse)
    return watch_source(source, CaptureOptions(**options), record, screen)


@cli.command()
@_capture
@_screen
def replay(
    capture: Path, ascii_only: bool, keys: Path | None, no_mouse: bool, **options: Any
) -> int:
    """Play a capture or a record through the panes. `last` is the app's newest record."""
    from .records import open_recording
    from .screen import ScreenOptions, show_replay

    return show_replay(open_recording(capture, options), ScreenOptions(ascii_only, keys, no_mouse))


@cli.command()
@click.argument("source", type=_FILE)
@click.option("--as", "kind", required=True, type=click.Choice(_EXPORTS, case_sensitive=False))
@click.option("-o", "--output", type=_FILE, metavar="FILE", help="The default is to print it.")
@_wiring
def export(source: Path, kind: str, output: Path | None, **options: Any) -> int:
    """Turn a record into a script, a plot or a table.

    SOURCE is a record, or `last` for the app's newest. It can become a script, a C table, a VCD, a
    CSV of every event, a plot (svg) or a CSV of each output (trace). For script, csv, svg and
    trace, SOURCE may also be a capture.
    """
    from .records import export_source

    export_source(source, kind, output, options)
    return 0


@cli.command()
@click.argument("a", type=_FILE)
@click.argument("b", type=_FILE)
@click.option("--slack", default="20ms", metavar="TIME", help="How early or late a change may be.")
@click.option("--svg", type=_FILE, metavar="FILE", help="Plot both, with the differences shaded.")
@_wiring
@_json
@_ascii
def diff(
    a: Path, b: Path, slack: str, svg: Path | None, as_json: bool, ascii_only: bool, **options: Any
) -> int:
    """Compare what the outputs did on two sides.

    A and B are each a script, a record or a capture. It compares the light, and not the writes. The
    status is 0 if they are the same, and 1 if they differ or not all was seen. The slack is 20 ms
    by default.
    """
    from .captures import CaptureOptions
    from .diff import diff

    printer = Printer(as_json=as_json, ascii_only=ascii_only)
    return diff((a, b), CaptureOptions(**options), slack, svg, printer)


@cli.command()
@click.argument("sources", nargs=-1, metavar="[SOURCE]...", type=click.Path(readable=False))
@click.option("-o", "--output", type=_FILE, metavar="FOLDER", required=True, help="Where to write.")
@click.option("--prefix", default="leds", metavar="NAME", help="Names the files and every symbol.")
@click.option(
    "--fixed-order", is_flag=True, help="Smaller code, for sequences that keep their order."
)
@_bench
def firmware(sources: tuple[str, ...], output: Path, **options: Any) -> int:
    """Write a C driver for the bench, as leds.h and leds.c. No hardware is opened.

    Each SOURCE, which is a script, a record or a saved state, becomes a function that plays it.
    The driver also sets levels, fades and patterns that are chosen at run time.
    """
    from .firmware import generate

    return generate(sources, output, **options)


@cli.command()
@click.option(
    "-o", "--output", type=_FILE, metavar="FOLDER", help="The default is your sigrok folder."
)
def pulseview(output: Path | None) -> int:
    """Install a SemPulse decoder for PulseView.

    The same decoder serves sigrok-cli and DSView.
    """
    from ...drivers.captures.pulseview import install_decoder, user_folder

    printer = Printer()
    printer.text(printable(f"The decoder is in {install_decoder(output or user_folder())}"))
    if output and output.resolve() != user_folder().resolve():
        printer.text(printable(f"sigrok finds it if SIGROKDECODE_DIR is {output.resolve()}"))
    printer.text("Restart PulseView, add the decoder SemPulse, and choose its channel and part.")
    return 0


@cli.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> int:
    """Print the shell's completion script.

    For bash, put this in ~/.bashrc: eval "$(ledbench completion bash)"
    """
    kind = get_completion_class(shell)
    assert kind is not None
    click.echo(kind(cli, {}, "ledbench", "_LEDBENCH_COMPLETE").source())
    return 0
