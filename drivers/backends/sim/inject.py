"""The `sim` commands."""

from dataclasses import replace

from ....profiles.parts import load_profile
from ...commands.kinds import SimFault
from .backend import SimBackend


def inject(sim: SimBackend, command: SimFault) -> str:
    """Returns what was done, for the log."""
    amount = command.amount
    if command.fault == "vin":
        for chip in sim.chips.values():
            chip.faults = chip.faults.with_supply(chip.model.profile, amount)
        return f"the supply is {amount:g} V"
    if command.fault == "seed":
        sim.seed = int(amount)
        return f"the meters' seed is {sim.seed}"
    if command.fault == "unplug":
        sim.unplugged = True
        return "the adapter is unplugged"
    if command.fault == "clear":
        sim.unplugged, sim.stalls = False, {}
        for chip in sim.chips.values():
            chip.clear_faults()
        return "every fault is gone"
    chip = sim.chips[command.chip]
    profile, faults = chip.model.profile, chip.faults
    match command.fault:
        case "heat":
            chip.faults = faults.with_heat(profile, amount)
            return f"the junction is held at {amount:g} °C"
        case "open":
            broken = set(profile.led_names) if command.output == "all" else {command.output}
            chip.faults = replace(faults, open_outputs=faults.open_outputs | broken)
            return f"{', '.join(sorted(broken))} open"
        case "short":
            chip.faults = replace(faults, shorted=True)
            return "the output is shorted"
        case "gain":
            names = profile.led_names if command.output == "all" else [command.output]
            chip.faults = faults.with_gain_error(names, amount)
            return f"a gain error of {amount:+g}% on {command.output}"
        case "part":
            chip.fit(load_profile(command.part))
            return f"an {command.part.upper()} is fitted"
        case "stall":
            sim.stalls[command.chip] = int(amount)
            return f"the next write will stall after {amount:g} pulses"
        case _:
            chip.faults = replace(faults, mute=True)
            return "the chip ignores its bus"
