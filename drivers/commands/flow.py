"""The commands that steer a script or the whole bench."""

from pathlib import Path
from typing import Self

from msgspec.structs import replace

from ..errors import UsageError
from ..text.printable import printable
from . import arguments
from .command import BenchVerb, Command, Line, Trait, bench_verb, plain_verb
from .lights import WaitIdle
from .options import ENDINGS, read_count, read_options, required_ending
from .words import Words

MAX_DEPTH = 20
MAX_BLOCK_COMMANDS = 1_000_000


class Off(Command, frozen=True):
    traits = Trait.ON_CHIP | Trait.REPLACES
    chip: str | None = None


off = plain_verb(Off, "off", "darken this chip's LEDs")
all_off = BenchVerb("off", "cancel all pending work and darken every LED", lambda _: Off())


class Wait(Command, frozen=True):
    traits = Trait.WAITS
    seconds: float


@bench_verb("wait TIME|idle", "wait for a time, or until no fade or flash runs")
def wait(words: Words) -> Command:
    if words.flag("idle"):
        return WaitIdle()
    return Wait(arguments.duration_s(words.quantity("time", "ms")))


class Block(Command, frozen=True, kw_only=True):
    """A command that holds others."""

    body: tuple[Line, ...] = ()
    size: int = 0  # of its body, with each inner block written out
    depth: int = 0

    def holding(self, body: tuple[Line, ...]) -> Self:
        """The block with this body. Raises UsageError if that makes it too deep or too large."""
        inner = [line.command for line in body if isinstance(line.command, Block)]
        size = len(body) + sum(block.size for block in inner)
        depth = 1 + max((block.depth for block in inner), default=0)
        check_block(size, depth)
        return replace(self, body=body, size=size, depth=depth)


def check_block(size: int, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise UsageError(f"`repeat` and `play` nest more than {MAX_DEPTH} deep", "Join some.")
    if size > MAX_BLOCK_COMMANDS:
        raise UsageError(
            f"this holds more than the limit of {MAX_BLOCK_COMMANDS} commands, counting those of "
            "each script that it plays",
            "Split it, or use `repeat` for what comes again.",
        )


class Repeat(Block, frozen=True):
    """A block that runs again until its count is reached, or its time has passed."""

    traits = Trait.INSTANT
    times: int | None
    for_s: float | None

    def goes_on(self, done: int, passed_s: float) -> bool:
        """Whether another round begins after this many, and this much time."""
        return done != self.times and (self.for_s is None or passed_s < self.for_s - 1e-9)


@bench_verb("repeat N|for TIME", "repeat the commands up to `end`")
def repeat(words: Words) -> Command:
    if words and words.peek() not in ENDINGS:
        times = read_count(words)
        words.flag("times")  # as in `repeat 5 times`
        return Repeat(times, None)
    return Repeat(*required_ending(words, read_options(words, *ENDINGS)))


class EndBlock(Command, frozen=True):
    """The word `end`. It never reaches a bench, since the script's reader closes the block."""

    traits = Trait.INSTANT


end = BenchVerb("end", "close a `repeat`", lambda _: EndBlock())


class Play(Block, frozen=True):
    traits = Trait.INSTANT
    path: Path


play = BenchVerb("play FILE", "run a script", lambda words: Play(words.path()))


class Keep(Command, frozen=True):
    """Write the commands that were given as a script. The app does that, and not the bench."""

    traits = Trait.REPORTS
    path: Path
    force: bool


@bench_verb(
    "keep FILE [force]", "export your design: the commands since the last keep, as a script"
)
def keep(words: Words) -> Command:
    return Keep(words.path(), words.flag("force"))


class Detect(Command, frozen=True):
    traits = Trait.REPORTS


detect = BenchVerb("detect", "look for I2C chips again", lambda _: Detect())


class Say(Command, frozen=True):
    traits = Trait.INSTANT
    message: str


@bench_verb("say TEXT", "show a caption on the screen")
def say(words: Words) -> Command:
    return Say(printable(words.rest()))
