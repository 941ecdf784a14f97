"""The options that several subcommands share."""

import os
from collections.abc import Callable
from functools import partial
from math import inf
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from ...drivers.codes import CODES
from ...drivers.errors import UsageError, quoted, suggest
from ...drivers.files.paths import user_path
from ...profiles.bench import BUILT_IN
from ...profiles.parts import PARTS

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


FILE = _UserPath()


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


_chip = partial(click.option, "--chip", "chips", multiple=True, shell_complete=_parts)
_bench = partial(click.option, "--bench", shell_complete=_benches)
bench_options = _options(
    _bench(
        metavar="NAME|FILE",
        help=f"A bench file, an ftdi:// address, or one of: {', '.join(BUILT_IN)}. "
        "The default is bench.toml in this folder, or else the simulator.",
    ),
    _chip(metavar="PART@WHERE", help="Declare a chip, as in sc662@AD3 or sc620. May be repeated."),
)


def _known_codes(
    _context: click.Context, _option: click.Parameter, codes: tuple[str, ...]
) -> tuple[str, ...]:
    for code in codes:
        if code not in CODES:
            advice = "A problem's line ends with its code. Give --allow once for each."
            remedy = suggest(code, CODES, advice)
            raise UsageError(f"no problem has the code {quoted(code)}", remedy)
    return codes


def _codes(_context: click.Context, _option: click.Parameter, start: str) -> list[CompletionItem]:
    return [CompletionItem(code, help=CODES[code]) for code in CODES if code.startswith(start)]


allow_option = click.option(
    "--allow",
    "allowed",
    multiple=True,
    metavar="CODE",
    callback=_known_codes,
    shell_complete=_codes,
    help="Do not count problems with this code. May be repeated.",
)


def _seconds(_context: click.Context, _option: click.Parameter, text: str | None) -> float:
    if text is None:
        return inf
    from ...drivers.commands.words import Words

    try:
        words = Words(text.split(), "--since TIME")
        ms = words.quantity("time", "ms")
        words.end()
    except UsageError:
        ms = 0.0
    if ms <= 0:
        raise UsageError(
            f"--since {quoted(text)} is no length of time", "Write 8h, 90min or 1h30min."
        )
    return ms / 1000


since_option = click.option(
    "--since",
    "last_s",
    metavar="TIME",
    callback=_seconds,
    help="Answer for only the last TIME, as in 8h.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
ascii_option = click.option(
    "--ascii", "ascii_only", is_flag=True, help="Use ASCII characters only."
)
record_option = click.option(
    "--record", type=FILE, metavar="FILE", help="Record every event in a new file."
)
screen_options = _options(
    ascii_option,
    click.option("--keys", type=FILE, metavar="FILE", help="Remap keys from this file."),
    click.option("--no-mouse", is_flag=True, help="Let the mouse select text as usual."),
)
wiring_options = _options(
    _chip(metavar="PART@CHANNEL", help="Declare a SemPulse chip, as in sc662@D0. May be repeated."),
    _bench(
        metavar="FILE",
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
attach_option = click.option(
    "--attach", is_flag=True, help="Use the bench that `ledbench serve` or an app has open."
)
