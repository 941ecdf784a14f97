"""Choosing the waits of a kept script, from when its commands came and what was moving then."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ..commands.arguments import MAX_WAIT_MS
from ..commands.command import Command, Trait
from ..commands.flashes import Arm, Fire, FlashTest
from ..commands.flow import Block, Wait
from ..commands.lights import LightCommand, WaitIdle
from ..text.units import duration, target_name
from .given_commands import Given, Lamp, lamps_of

_LEAST_PAUSE_S, _LONGEST_PAUSE_S = 0.3, 1.0  # for which a still light is shown before it changes
_SHORTEST_WAIT_S = 0.02


@dataclass
class KeptLine:
    """A line of the script. It stands for a run of adjustments that began at `first_t`."""

    given: Given
    first_t: float
    met_motion: bool  # the first of them did, so no other command may come before it
    timed: bool = False  # the time before it is kept, since a motion was cut short by then
    exact: bool = False  # and to the millisecond, since that motion left its light where it was
    phase_s: float = 0.0  # to add, as a retuned pattern starts from its beginning in the script


class _Moving(NamedTuple):
    began: int  # the number of its step
    given: Given


def with_waits(steps: Sequence[KeptLine], chips: Mapping[str, ChipSetup]) -> Iterator[str]:
    """The lines of the steps, with the waits that mattered between them."""
    ended = _Motions(steps, chips).ended_before_each()
    clock, clocks, unseen = 0.0, list[float](), set[Lamp]()  # the clock has only the timed waits
    rested: dict[Lamp, float] = {}
    for index, (step, (over, going)) in enumerate(zip(steps, ended, strict=True)):
        before = steps[index - 1].given.ended if index else step.first_t
        gap_s = (step.given.t + step.phase_s if step.exact else step.first_t) - before
        wait_s = (round(gap_s, 3) if step.exact else _rounded(gap_s)) if step.timed else 0.0
        lamps, waited = _lamps(step.given.parts, chips), list[Lamp]()
        for lamp, (began, given) in over.items():
            left_s = given.rests_at - steps[began].given.ended - (clock - clocks[began])
            if _can_be_waited_for(lamp, given, chips):
                waited += [lamp] if wait_s < left_s - 0.001 else []
            elif left_s > wait_s:
                wait_s = _rounded(left_s * 1.05)
        commands = [part.command for part in step.given.parts]
        if not step.timed and lamps & unseen and any(Trait.REPLACES in c.traits for c in commands):
            still_s = step.first_t - max([before, *(each.given.rests_at for each in over.values())])
            if still_s >= _LEAST_PAUSE_S:
                wait_s = _rounded(wait_s + min(still_s, _LONGEST_PAUSE_S))
        if any(isinstance(command, Fire | FlashTest | Arm) for command in commands[:1]):
            # Or the script would be warned that its flash must wait for the last one's rest.
            rest_s = max((rested.get(lamp, 0.0) for lamp in lamps), default=0.0) - clock
            wait_s = _rounded(rest_s * 1.05) if rest_s > wait_s and not step.exact else wait_s
        timed, for_ends = _timed_waits(round(wait_s * 1000)), _waits_for(waited, going, chips)
        yield from (*timed, *for_ends) if step.timed else (*for_ends, *timed)
        yield step.given.text
        is_wait = isinstance(step.given.command, Wait)
        if is_wait or wait_s >= _LEAST_PAUSE_S:
            unseen.clear()
        unseen |= _lamps(
            [p for p in step.given.parts if isinstance(p.command, LightCommand)], chips
        )
        clock += wait_s + (step.given.ended - step.given.t if is_wait else 0.0)
        clocks.append(clock)
        if isinstance(flash := step.given.command, Fire | Arm):
            rested |= dict.fromkeys(lamps, clock + _until_rested_s(flash, chips[flash.chip]))


def _until_rested_s(flash: Fire | Arm, chip: ChipSetup) -> float:
    """The time from the start of a flash, a burst or an arming to the end of its rest."""
    if isinstance(flash, Fire):
        gaps_ms = sum(pulse.gap_ms for pulse in flash.pulses)
        return (gaps_ms + flash.ms * (1 + chip.flash_rest)) / 1000
    assert chip.profile.flash is not None
    return flash.seconds + min(flash.seconds, chip.profile.flash.timer_s[2]) * chip.flash_rest


class _Motions:
    """Follows what moves from step to step, and marks the steps whose timing matters."""

    def __init__(self, steps: Sequence[KeptLine], chips: Mapping[str, ChipSetup]) -> None:
        self._steps, self._chips = steps, chips
        self._moving: dict[Lamp, _Moving] = {}

    def ended_before_each(self) -> list[tuple[dict[Lamp, _Moving], set[Lamp]]]:
        """For each step, the motions that ran to their end since the last, and those going on."""
        found: list[tuple[dict[Lamp, _Moving], set[Lamp]]] = []
        for index, step in enumerate(self._steps):
            over = {lamp: m for lamp, m in self._moving.items() if self._is_over(lamp, m, step)}
            for lamp in over:
                del self._moving[lamp]
            found.append((over, set(self._moving)))
            for part in step.given.parts:
                self._meet(index, part)
                self._moving |= dict.fromkeys(part.moves, _Moving(index, part))
            if isinstance(step.given.command, Block):  # it has its own waits
                self._moving = {
                    lamp: m
                    for lamp, m in self._moving.items()
                    if m.began < index or m.given.rests_at > step.given.ended
                }
        return found

    def _is_over(self, lamp: Lamp, moving: _Moving, step: KeptLine) -> bool:
        command = step.given.command
        if isinstance(command, WaitIdle) and lamp in lamps_of(command, self._chips):
            return False  # the user's own wait is for it
        return step.first_t > moving.given.rests_at

    def _meet(self, index: int, part: Given) -> None:
        command = part.command
        lamps = _lamps([part], self._chips)
        if isinstance(command, WaitIdle):
            done = {
                k
                for k in lamps & self._moving.keys()
                if self._moving[k].given.rests_at <= part.ended + _SHORTEST_WAIT_S
            }
            self._moving = {lamp: m for lamp, m in self._moving.items() if lamp not in done}
            return
        for lamp in lamps & self._moving.keys():
            began, mover = self._moving[lamp]
            exact = Trait.REPLACES not in command.traits
            for step in self._steps[began + 1 : index + 1]:
                step.timed, step.exact = True, step.exact or exact
            if exact and began < index:
                self._steps[began + 1].phase_s = mover.phase_s
            stopped = mover.outcome and mover.outcome.stopped_by == part.id
            is_over = mover.rests_at <= part.ended + (_SHORTEST_WAIT_S if stopped else 0.0)
            if is_over or (not exact and self._replaces(command, lamp)):
                del self._moving[lamp]

    def _replaces(self, command: Command, lamp: Lamp) -> bool:
        if isinstance(command, LightCommand):  # an output's bank depends on the layout
            layout = self._chips[command.chip].profile.backlight.layout
            return not layout or lamp[1] in command.target.members
        return True


def _lamps(parts: Sequence[Given], chips: Mapping[str, ChipSetup]) -> set[Lamp]:
    return {lamp for part in parts for lamp in lamps_of(part.command, chips)}


def _can_be_waited_for(lamp: Lamp, given: Given, chips: Mapping[str, ChipSetup]) -> bool:
    return lamp[1] in chips[lamp[0]].profile.banks and given.result == "done"


def _timed_waits(ms: int) -> list[str]:
    most = int(MAX_WAIT_MS)
    return [f"wait {duration(min(most, left), '')}" for left in range(ms, 0, -most)]


def _waits_for(
    lamps: Sequence[Lamp], going: set[Lamp], chips: Mapping[str, ChipSetup]
) -> list[str]:
    """The fewest commands that wait for these banks, and for none that was still going."""
    if len(lamps) > 1 and not going:
        return ["wait idle"]
    lines: list[str] = []
    for chip in dict.fromkeys(chip for chip, _ in lamps):
        banks = [target_name(chips[chip].profile, bank) for name, bank in lamps if name == chip]
        whole = len(banks) > 1 and all(name != chip for name, _ in going)
        lines += [f"{chip} wait"] if whole else [f"{chip} wait {b}" for b in banks]
    return lines


def _rounded(seconds: float) -> float:
    """A time to two figures, in whole minutes if it is long, and none if it is too short to see."""
    if not _SHORTEST_WAIT_S <= seconds < inf:
        return 0.0
    return round(seconds / 60) * 60.0 if seconds >= 600 else float(f"{seconds:.2g}")
