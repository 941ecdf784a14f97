"""The commands that were given, as the script that a person would have written for them."""

import os
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ...profiles.bench import ChipSetup
from ..chips.snapshot import BenchState
from ..commands.command import Line, Trait
from ..commands.flow import Block, Off, Play, Repeat
from ..commands.lights import Level, Light, LightCommand, PlayPattern
from ..commands.marks import GoBack
from ..commands.registers import Load, RawWrite
from ..commands.script import every_line
from ..commands.settings import Banks, Enable, SetFields, SetGain
from ..commands.words import typed
from ..errors import UsageError
from .given_commands import EarlierFade, Given, lamps_of
from .light_lines import opening_lines
from .waits import KeptLine, with_waits

_LONGEST_SEARCH = 64  # steps back, for an earlier adjustment of the same thing
_STOPPED = "# This loop was stopped early, and here runs to its end."
_OVERLAPPED = "# Some of the commands after this loop were given while it ran."


def kept_script(
    given: Sequence[Given],
    before: BenchState,
    chips: Mapping[str, ChipSetup],
    path: Path,
    fades: Sequence[EarlierFade],
) -> list[str]:
    """The lines of a script at `path`, or none if there is nothing to keep.

    `before` is the bench ahead of the first command, and `fades` made some of its light.
    """
    steps = _without_adjustments(_in_order(given, path), chips)
    if all(Trait.WAITS in step.given.command.traits for step in steps):
        return []
    commands = [part.command for step in steps for part in step.given.parts]
    body = (line for text in with_waits(steps, chips) for line in text.split("\n"))
    return [*opening_lines(before, commands, chips, fades), *body]


def _in_order(given: Sequence[Given], path: Path) -> list[Given]:
    """The commands by their time. A block stays whole only if it can be played as it was."""
    found: list[Given] = []
    for each, overlapped in _with_overlaps(given):
        play, cut_short = each.command, each.result != "done"
        goes_back = any(isinstance(inner.command, GoBack) for inner in each.inner)
        if not isinstance(play, Block):
            found.append(each)
        elif goes_back and not each.inner_lost:  # to a mark or a step that the script will not have
            found += (n for n in each.parts if not isinstance(n.command, Block))
        elif isinstance(play, Play) and not (cut_short or overlapped or _plays(play, path)):
            found.append(replace(each, text=typed(["play", _path_from(path, play.path)])))
        elif isinstance(play, Repeat) and not (each.result == "failed" or _plays(play, path)):
            lines = _written(Line(play, text=each.text), path)
            remarks = [_STOPPED] * cut_short + [_OVERLAPPED] * overlapped
            found.append(replace(each, text="\n".join([*remarks, *lines])))
        elif each.inner_lost:
            cause = f"`{each.text}` cannot be kept as that line, and ran too many commands to list"
            raise UsageError(cause, "The record has them all: export it as a script.")
        else:
            found += (n for n in each.parts if not isinstance(n.command, Block))
    # A wait held up only its own line, so it is no wait for the commands that came meanwhile.
    return [
        each
        for each, overlapped in _with_overlaps(found)
        if not (overlapped and Trait.WAITS in each.command.traits)
    ]


def _written(line: Line, path: Path) -> Iterator[str]:
    """A command as the lines of a script at `path`, with a loop's own indented."""
    match line.command:
        case Play(path=played):
            yield typed(["play", _path_from(path, played)])
        case Repeat(body=body):
            yield line.text
            yield from (f"  {text}" for inner in body for text in _written(inner, path))
            yield "end"
        case _:
            yield line.text


def _with_overlaps(given: Sequence[Given]) -> Iterator[tuple[Given, bool]]:
    """The commands in order, each with whether another came before it had ended."""
    ordered = sorted(given, key=lambda each: (each.t, each.request))
    times = [each.t for each in ordered]
    for each in ordered:
        following = bisect_right(times, each.t)
        yield each, following < len(times) and times[following] < each.ended


def _plays(play: Block, path: Path) -> bool:
    commands = [play, *(line.command for line in every_line(play.body))]
    paths = {command.path for command in commands if isinstance(command, Play)}
    return os.path.realpath(path) in map(os.path.realpath, paths)


def _path_from(script: Path, played: Path) -> str:
    if played.is_absolute():
        return str(played)
    real = Path(os.path.realpath(played.parent), played.name)
    try:
        relative = Path(os.path.relpath(real, os.path.realpath(script.parent))).as_posix()
    except ValueError:  # another drive
        return str(real)
    return f"./{relative}" if relative.startswith("~") else relative


def _without_adjustments(given: Sequence[Given], chips: Mapping[str, ChipSetup]) -> list[KeptLine]:
    """Leave out each command that a later one only corrected."""
    steps, picky = list[KeptLine](), _chips_with_chosen_outputs(given)
    for each in given:
        lamps, new = lamps_of(each.command, chips), KeptLine(each, each.t, each.met_motion)
        for back, step in enumerate(reversed(steps[-_LONGEST_SEARCH:]), 1):
            if (back == 1 or not step.met_motion) and _corrects(each, step.given, chips, picky):
                new = KeptLine(each, step.first_t if back == 1 else each.t, step.met_motion)
                del steps[-back]
                break
            both = (each.command, step.given.command)
            if not all(Trait.SETTING in c.traits for c in both) or lamps & lamps_of(both[1], chips):
                break
        steps.append(new)
    return steps


def _corrects(new: Given, old: Given, chips: Mapping[str, ChipSetup], picky: set[str]) -> bool:
    """Whether the new command sets the same thing as the old, and leaves no trace of that."""
    a, b = old.command, new.command
    if type(a) is not type(b) or a.for_chip != b.for_chip:
        return False
    match a, b:
        case Level(), Level():
            crosses_dark = _lit([a.light]) != _lit([b.light])
            return a.target.members == b.target.members and not (crosses_dark and a.chip in picky)
        case PlayPattern(), PlayPattern():
            replaced = old.rests_at >= new.t
            crosses_dark = _lit(a.lights) != _lit(b.lights)
            same = a.target.members == b.target.members
            return same and replaced and not (crosses_dark and a.chip in picky)
        case SetFields(), SetFields():
            # A rail that went off and on again has reset what it feeds.
            rails = a.codes.keys() & b.codes.keys() & chips[a.chip].profile.ldos_by_name.keys()
            cycled = any(bool(a.codes[rail]) != bool(b.codes[rail]) for rail in rails)
            return a.codes.keys() == b.codes.keys() and not cycled
        case Enable() | Banks() | SetGain(), _:
            return not old.met_motion
        case _:
            return isinstance(a, Off)


def _lit(lights: Sequence[Light]) -> list[bool]:
    return [any(currents) for currents in zip(*(light.ma for light in lights), strict=True)]


def _chips_with_chosen_outputs(given: Sequence[Given]) -> set[str]:
    """The chips on which going dark and lighting again may change which outputs are on."""
    picky, used = set[str](), set[str]()
    for command in (part.command for each in given for part in each.parts):
        if isinstance(command, LightCommand):
            used.add(command.chip)
        elif isinstance(command, Enable | RawWrite | Load) or (
            isinstance(command, Banks) and command.chip in used
        ):
            picky.add(command.chip)
    return picky
