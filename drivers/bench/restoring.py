"""Bringing several chips to given states, with their rails in order and their patterns in phase."""

from collections.abc import Mapping

from ..chips.chip_state import Rail, States
from ..chips.phases import phase_shift
from ..control.draft import Draft
from ..control.driver import Driver
from ..control.state_change import StateChange

_IN_PHASE_S = 1e-4


def bring_back(
    drivers: Mapping[str, Driver], old: States, new: States, off: list[Rail], on: list[Rail]
) -> None:
    """Send what differs. If a guard refuses any of it, nothing is sent."""
    shift_s, out_of_phase = phase_shift(old, new, _IN_PHASE_S)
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
