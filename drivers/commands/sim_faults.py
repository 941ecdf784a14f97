"""The `sim` commands, which give the simulator a fault."""

from collections.abc import Mapping

from ...profiles.bench import ChipSetup
from ..errors import UsageError
from ..text.units import quantity
from . import arguments
from .command import Command, Trait
from .words import Words

SIM_VERBS = {
    "vin VOLTS": "set the supply voltage",
    "heat CHIP DEGREES": "hold the junction at a temperature",
    "open CHIP OUTPUT|all": "break an LED's wire",
    "short CHIP": "short the pump's output",
    "stall CHIP PULSES": "stall the next pulse train",
    "nack CHIP": "make a chip stop answering",
    "part CHIP [PART]": "fit the other SemPulse part in its place",
    "gain CHIP PERCENT [OUTPUT]": "give every current, or one, an error",
    "strobe CHIP TIME": "have the camera raise an external FLEN",
    "seed NUMBER": "give the simulated meters other noise",
    "unplug": "take the adapter away",
    "clear": "remove every fault",
}
_USAGES = {usage.split()[0]: usage for usage in SIM_VERBS}


class SimFault(Command, frozen=True):
    traits = Trait.ON_CHIP | Trait.INSTANT
    fault: str
    chip: str = ""
    amount: float = 0.0
    outputs: tuple[str, ...] = ()  # or else `all` alone
    part: str = ""

    @property
    def is_undoable(self) -> bool:
        return False  # only `sim clear` takes a fault away


def sim_fault(words: Words, chips: Mapping[str, ChipSetup]) -> Command:
    words.usage = f"sim {'|'.join(_USAGES)}"
    fault = words.choice("fault", _USAGES)
    words.usage = f"sim {_USAGES[fault]}"
    if fault == "vin":
        return SimFault(fault, amount=_within(words, "voltage", "V", 0, 6))
    if fault == "seed":
        return SimFault(fault, amount=words.integer("seed", 0, 999_999))
    if "CHIP" not in words.usage:
        return SimFault(fault)
    return _chip_fault(words, fault, chips[words.choice("chip", chips)])


def _chip_fault(words: Words, fault: str, chip: ChipSetup) -> Command:
    profile, outputs = chip.profile, [*chip.profile.led_names, "all"]
    if fault in ("stall", "part") and not profile.sempulse:
        lack = "no pulse train to stall" if fault == "stall" else "no twin at its I2C address"
        raise UsageError(f"{chip.name} has {lack}", "Try `sim nack`.")
    if fault == "heat" and not profile.power:
        cause = f"what heat does to {chip.name} is not known"
        raise UsageError(cause, "Give its profile a [power] section.")
    match fault:
        case "heat":
            return SimFault(fault, chip.name, _within(words, "temperature", "C", -65, 300))
        case "open":
            names = arguments.named(chip, words.take("the output"), "output", outputs)
            return SimFault(fault, chip.name, outputs=tuple(names))
        case "gain":
            percent = _within(words, "gain error", "%", -90, 100)
            word = words.take("the output") if words else "all"
            names = arguments.named(chip, word, "output", outputs)
            return SimFault(fault, chip.name, percent, tuple(names))
        case "strobe":
            if not chip.flen_is_external:
                remedy = 'Give it flen = "external" and strobe_ms in the bench file.'
                raise UsageError(f"no camera drives {chip.name}'s FLEN", remedy)
            return SimFault(fault, chip.name, _within(words, "time", "ms", 1, 60_000))
        case "stall":
            return SimFault(fault, chip.name, words.integer("pulse count", 1, 95))
        case "part":
            parts = [*chip.lookalikes, profile.part]
            part = words.choice("part", parts) if words else parts[0]
            return SimFault(fault, chip.name, part=part)
        case _:
            return SimFault(fault, chip.name)


def _within(words: Words, what: str, unit: str, least: float, most: float) -> float:
    value = words.quantity(what, unit)
    if not least <= value <= most:
        given, low, high = (quantity(each, unit) for each in (value, least, most))
        raise UsageError(f"{given} is out of range", f"Use {low} to {high}.")
    return value
