"""The commands that were given, as the script that a person would have written for them."""

import os
from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from math import inf
from pathlib import Path

from ...profiles.bench import ChipSetup
from ..chips.model import Model
from ..chips.snapshot import ChipSnapshot
from ..commands import kinds
from ..commands.kinds import Command
from ..commands.script import every_line
from ..commands.words import typed
from ..errors import UsageError
from ..text.units import bank_title, numbers_in, ranges
from .given_commands import Given, lamps_of
from .waits import KeptLine, is_endless, with_waits

_WAITS = (kinds.Wait, kinds.WaitIdle)
_SETTINGS = (kinds.Level, kinds.PlayPattern, kinds.SetField)  # whose order does not matter
_LONGEST_SEARCH = 64  # steps back, for an earlier adjustment of the same thing
_ENDLESS = "# `ledbench run` stops an endless pattern or test here, unless you add `wait 1min`."
_STOPPED = "# This loop was stopped early, and here runs to its end."
_OVERLAPPED = "# Some of the commands after this loop were given while it ran."


def kept_script(
    given: Sequence[Given], before: Sequence[ChipSnapshot], path: Path, confirmed: Collection[str]
) -> list[str]:
    """The lines of a script at `path`, or none if there is nothing to keep.

    `before` is the bench ahead of the first command, when the user had `confirmed` those chips.
    """
    chips = {chip.setup.name: chip.setup for chip in before}
    steps = _without_adjustments(_in_order(given, path), chips)
    if all(isinstance(step.given.command, _WAITS) for step in steps):
        return []
    parts = [part for step in steps for part in step.parts]
    commands = [command for part in parts for command in part.commands]
    setting = [line for chip in before for line in _setting(chip, commands, confirmed)]
    head = ["# As the bench was before these commands.", *setting, ""] if setting else []
    patterns = (part for part in parts if is_endless(part.command))
    goes_on = any(motion.end == inf for part in patterns for motion in part.motions.values())
    body = (line for text in with_waits(steps, chips) for line in text.split("\n"))
    return [*head, *body, *([_ENDLESS] if goes_on else [])]


def _in_order(given: Sequence[Given], path: Path) -> list[Given]:
    """The commands by their time. A block stays whole only if it can be played as it was."""
    found: list[Given] = []
    for each, overlapped in _with_overlaps(given):
        play = each.command
        if not isinstance(play, kinds.Block):
            found.append(each)
        elif isinstance(play, kinds.Play) and not (
            each.cut_short or overlapped or _plays(play, path)
        ):
            found.append(replace(each, text=typed(["play", _path_from(path, play.path)])))
        elif isinstance(play, kinds.Repeat) and not (each.failed or _plays(play, path)):
            lines = _written(kinds.Line(play, text=each.text), path)
            remarks = [_STOPPED] if each.cut_short else [_OVERLAPPED] if overlapped else []
            found.append(replace(each, text="\n".join([*remarks, *lines])))
        elif each.inner_lost:
            cause = f"`{each.text}` cannot be kept as that line, and ran too many commands to list"
            raise UsageError(cause, "The record has them all: export it as a script.")
        else:
            found += (part for part in each.inner if not isinstance(part.command, kinds.Block))
    # A wait held up only its own line, so it is no wait for the commands that came meanwhile.
    return [
        each
        for each, overlapped in _with_overlaps(found)
        if not (overlapped and isinstance(each.command, _WAITS))
    ]


def _written(line: kinds.Line, path: Path) -> Iterator[str]:
    """A command as the lines of a script at `path`, with a loop's own indented."""
    match line.command:
        case kinds.Play(path=played):
            yield typed(["play", _path_from(path, played)])
        case kinds.Repeat(body=body):
            yield line.text
            yield from (f"  {text}" for inner in body for text in _written(inner, path))
            yield "end"
        case _ if line.text:  # a shared label makes several commands, of which the first has it
            yield line.text
        case _:
            pass


def _with_overlaps(given: Sequence[Given]) -> Iterator[tuple[Given, bool]]:
    """The commands in order, each with whether another came before it had ended."""
    ordered = sorted(given, key=lambda each: (each.t, each.serial))
    times = [each.t for each in ordered]
    for each in ordered:
        following = bisect_right(times, each.t)
        yield each, following < len(times) and times[following] < each.ended


def _plays(play: kinds.Block, path: Path) -> bool:
    commands = [play, *(line.command for line in every_line(play.body))]
    paths = {command.path for command in commands if isinstance(command, kinds.Play)}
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
            if not all(isinstance(c, _SETTINGS) for c in both) or lamps & lamps_of(both[1], chips):
                break
        steps.append(new)
    return steps


def _corrects(new: Given, old: Given, chips: Mapping[str, ChipSetup], picky: set[str]) -> bool:
    """Whether the new command sets the same thing as the old, and leaves no trace of that."""
    a, b = old.command, new.command
    if type(a) is not type(b) or getattr(a, "chip", None) != getattr(b, "chip", None):
        return False
    match a, b:
        case kinds.Level(), kinds.Level():
            crosses_dark = _lit([a.light]) != _lit([b.light])
            return a.target.members == b.target.members and not (crosses_dark and a.chip in picky)
        case kinds.PlayPattern(), kinds.PlayPattern():
            replaced = all(motion.end >= new.t for motion in old.motions.values())
            crosses_dark = _lit(a.lights) != _lit(b.lights)
            same = a.target.members == b.target.members
            return same and replaced and not (crosses_dark and a.chip in picky)
        case kinds.SetField(), kinds.SetField():
            # A rail that went off and on again has reset what it feeds.
            cycled = a.field in chips[a.chip].profile.ldos_by_name and bool(a.code) != bool(b.code)
            return a.field == b.field and len(old.commands) == len(new.commands) == 1 and not cycled
        case kinds.Enable() | kinds.Banks() | kinds.SetGain(), _:
            return not old.met_motion
        case _:
            return isinstance(a, kinds.Off)


def _lit(lights: Sequence[kinds.Light]) -> list[bool]:
    return [any(currents) for currents in zip(*(light.ma for light in lights), strict=True)]


def _chips_with_chosen_outputs(given: Sequence[Given]) -> set[str]:
    """The chips on which going dark and lighting again may change which outputs are on."""
    picky, used = set[str](), set[str]()
    for command in (part.command for each in given for part in each.inner or [each]):
        if isinstance(command, kinds.LightCommand):
            used.add(command.chip)
        elif isinstance(command, kinds.Enable | kinds.RawWrite | kinds.Load) or (
            isinstance(command, kinds.Banks) and command.chip in used
        ):
            picky.add(command.chip)
    return picky


def _setting(
    chip: ChipSnapshot, commands: Sequence[Command], confirmed: Collection[str]
) -> list[str]:
    """Commands that bring back as much of a chip's earlier state as these commands rest on."""
    name, profile, model = chip.setup.name, chip.setup.profile, chip.model
    own = [c for c in commands if isinstance(c, kinds.ChipCommand) and c.chip == name]
    lines = [f"{name} confirm"] if own and name in confirmed else []
    first: dict[str, Command] = {}  # to meet each bank
    for command in own:
        if isinstance(command, kinds.Reset | kinds.Shutdown | kinds.Load):
            break
        for _, bank in lamps_of(command, {name: chip.setup}):
            if bank in profile.banks:
                first.setdefault(bank, command)
    if not first:
        return lines
    fresh, layout = Model(profile, known=True), profile.backlight.layout
    if layout and (code := model.field(layout)) not in (None, fresh.field(layout)):
        lines.append(f"{name} banks {code}")
    enables = (model.enables or 0) & chip.setup.wired_mask
    used = lit = 0  # the outputs of those banks, and those that come on by a level
    for bank in (bank for bank in profile.backlight.banks if bank.name in first):
        mask, ma = (model.mask(bank) or 0) & chip.setup.wired_mask, model.target_ma(bank)
        used |= mask
        if isinstance(first[bank.name], kinds.Level | kinds.PlayPattern | kinds.Stop):
            lit |= mask if mask & enables else 0
            continue
        comes_on = isinstance(first[bank.name], kinds.Enable) and ma != fresh.target_ma(bank)
        if ma and (mask & enables or comes_on):
            lines.append(f"{name} level {bank_title(bank.name)} {min(ma, chip.setup.max_ma):g}mA")
            lit |= mask
    if lit != enables & used:
        lines.append(f"{name} enable {ranges(numbers_in(enables & used)) or 'none'}")
    return lines
