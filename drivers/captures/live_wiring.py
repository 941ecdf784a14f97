"""Which chips a live capture shows. Their panes are needed before its first sample comes."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import msgspec

from ...profiles.bench import FORMAT, BenchConfig
from ..config.bench_file import check_bench
from ..config.declarations import Declaration, parse_declarations
from ..config.document import TomlDocument
from ..errors import UsageError
from .capture import Capture
from .channels import Declarations, Wiring, find_wiring
from .readers.stream import Pipe, RawSamples, open_stream


class LiveWiring(NamedTuple):
    shown: BenchConfig  # the chips that get a pane
    open: Callable[[], tuple[Capture, Wiring]]  # may wait for the stream's header


def wiring_before_header(name: str, pipe: Pipe, given: Declarations) -> LiveWiring | None:
    """Wire a live VCD from the options alone. None if only its header can name the chips."""
    known = given.bench.chips if given.bench else {}
    declared = {} if known else parse_declarations(given.chips, {})
    if not declared and (given.chips or not known):
        return None
    # The names on screen must not change when the header gives its own.
    given_as = zip(declared, map(Declaration.of, given.chips), strict=False)
    named = [str(declaration._replace(name=name)) for name, declaration in given_as]

    def open_later() -> tuple[Capture, Wiring]:
        capture = open_stream(name, pipe, None)
        return capture, find_wiring(capture, replace(given, chips=named))

    config = given.bench or BenchConfig(FORMAT, "sim", chips=declared)
    return LiveWiring(without_pins(config), open_later)


def wiring_of_open(capture: Capture, given: Declarations) -> LiveWiring:
    """The wiring of a live capture whose channels are known already."""
    if isinstance(capture, RawSamples):
        for name, chip in parse_declarations(given.chips, {}).items():
            if chip.profile.sempulse and not chip.spif:
                remedy = f"Say which, as in --chip {chip.part}@{capture.channels[0]}."
                raise UsageError(f"{name} has no channel", remedy)
    wiring = find_wiring(capture, given)
    chips = wiring.config.chips
    # Both I2C chips are decoded. Where the user has named some chips, only those get a pane.
    named = wiring.declared
    on_bus = {name for name, chip in chips.items() if not chip.spif}
    hidden = on_bus - named if on_bus & named else set[str]()
    if not (shown := {name: chip for name, chip in chips.items() if name not in hidden}):
        raise capture.bad("there is no chip to show", "Declare one with --chip.")
    config = msgspec.structs.replace(wiring.config, chips=shown)
    return LiveWiring(without_pins(config), lambda: (capture, wiring))


def without_pins(config: BenchConfig) -> BenchConfig:
    """The bench without its pins, for a record's header: channels are not an adapter's pins."""
    chips = {name: chip.without_pins() for name, chip in config.chips.items()}
    return check_bench(
        BenchConfig(FORMAT, "sim", power=config.power, chips=chips), TomlDocument("", "--chip")
    )
