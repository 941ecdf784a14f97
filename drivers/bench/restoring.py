"""Bringing several chips to given states, with their rails in order and their patterns in phase."""

from collections.abc import Mapping, Sequence

from ...profiles.bench import ChipSetup
from ..chips.chip_state import ChipState
from ..chips.state_words import pattern_commands, steady_commands
from ..commands.arguments import ldo_word
from ..control.draft import Draft
from ..control.driver import Driver
from ..control.state_change import StateChange
from ..text.units import digits

States = Mapping[str, ChipState]  # by chip
Rail = tuple[str, str]  # a chip, and one of its LDOs
_IN_PHASE_S = 1e-4


def rails_to_switch(
    old: States, new: States, old_order: Sequence[Rail], new_order: Sequence[Rail]
) -> tuple[list[Rail], list[Rail]]:
    """The rails that go off, the last to have come on first, and the others in their old order."""
    differing = [(c, n) for c in new for n, v in new[c].rails.items() if v != old[c].rails[n]]

    def ordered(rails: list[Rail], order: Sequence[Rail]) -> list[Rail]:
        return sorted(rails, key=lambda rail: order.index(rail) if rail in order else -1)

    off = [(chip, name) for chip, name in differing if not new[chip].rails[name]]
    return ordered(off, old_order)[::-1], ordered([r for r in differing if r not in off], new_order)


def bring_back(
    drivers: Mapping[str, Driver], old: States, new: States, off: list[Rail], on: list[Rail]
) -> None:
    """Send what differs. If a guard refuses any of it, nothing is sent."""
    shift_s, out_of_phase = _phases(old, new)
    changes = {c: StateChange(drivers[c], old[c], new[c], out_of_phase[c]) for c in new}

    def switch(draft: Draft, chip: str, name: str) -> Draft:
        volts = drivers[chip].profile.ldos_by_name[name].volts
        draft.write({name: volts.index(new[chip].rails[name])})
        return draft

    for chip, change in changes.items():
        draft = drivers[chip].port.draft()
        for rail in (rail for rail in (*off, *on) if rail[0] == chip):
            drivers[chip].require_confirmed()
            switch(draft, *rail)
        drivers[chip].port.vet(draft.plan)
        change.vet()

    def send(rails: list[Rail]) -> None:
        for chip, name in rails:
            drivers[chip].port.apply(switch(drivers[chip].port.draft(), chip, name).plan)

    send(off)
    for change in changes.values():
        change.apply()
    send(on)
    patterns = [each for change in changes.values() for each in change.patterns()]
    latest = max((each.origin for each in patterns), default=0.0)
    # The brightest goes first, so that a shared gain moves only once.
    for each in sorted(patterns, key=lambda each: -max(map(max, each.levels_ma.values()))):
        origin = None if shift_s is None else each.origin + shift_s
        shift_s = changes[each.chip].play(each, origin, latest - each.origin) - each.origin


def commands_between(
    setups: Mapping[str, ChipSetup], old: States, new: States, off: list[Rail], on: list[Rail]
) -> list[str]:
    """Ordinary commands that make the same change as `bring_back`."""

    def rails(rails: list[Rail]) -> list[str]:
        volts = (f"{digits(v)}V" if (v := new[c].rails[n]) else "off" for c, n in rails)
        return [f"{c} ldo {ldo_word(n)} {v}" for (c, n), v in zip(rails, volts, strict=True)]

    steady = (line for c in new for line in steady_commands(setups[c], old[c], new[c]))
    patterns = (
        bank.pattern
        for chip, state in new.items()
        for name, bank in state.banks.items()
        if bank.pattern
        and (old[chip].layout != state.layout or not bank.is_like(old[chip].banks[name]))
    )
    return [*rails(off), *steady, *rails(on), *pattern_commands(setups, patterns)]


def _phases(old: States, new: States) -> tuple[float | None, dict[str, set[str]]]:
    """How much later the patterns that still run are now, and the banks that are out of step."""
    shift_s, out_of_phase = None, {chip: set[str]() for chip in new}
    for chip, state in new.items():
        for name, bank in state.banks.items():
            now = old[chip].banks[name]
            if not (bank.pattern and now.pattern and bank.is_like(now)):
                continue
            own_s, period_s = now.pattern.origin - bank.pattern.origin, now.pattern.period_ms / 1000
            shift_s = own_s if shift_s is None else shift_s
            if _IN_PHASE_S < (own_s - shift_s) % period_s < period_s - _IN_PHASE_S:
                out_of_phase[chip].add(name)
    return shift_s, out_of_phase
