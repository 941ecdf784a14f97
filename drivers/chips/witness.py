"""Applying a write to a model and saying what came of it."""

from collections.abc import Iterator

from msgspec.structs import replace

from ...profiles.bench import ChipSetup
from ...profiles.errors import Refused
from ..events import Event, Fade, Problem, Write, if_so, warning
from .guards import vet_limits
from .meaning import register_meaning
from .model import Model
from .outputs import unsure_outputs
from .rules import breaches


def witness_write(model: Model, write: Write) -> tuple[Write, list[Event]]:
    """The write with its meaning, and the breaches and fades that follow from it."""
    before, t = model.copy(), write.t + write.took
    model.write(t, write.register, write.value)
    found = breaches(before, model, t, write.register, write.value, cautious=False)
    events: list[Event] = [Problem(t, breach.cause, write.chip) for breach in found]
    events += _new_fades(before, model, t, write.chip)
    return replace(write, meaning=register_meaning(model, write.register)), events


def witness_captured(setup: ChipSetup, model: Model, write: Write) -> tuple[Write, list[Event]]:
    """The same for a write that no guard has seen, and that may be uncertain."""
    before, t, register = model.copy(), write.t + write.took, write.register
    model.write(t, register, write.value, sure=not write.uncertain)
    events: list[Event] = []
    for breach in breaches(before, model, t, register, write.value, cautious=False):
        problem = Problem(t, breach.cause, write.chip)
        if breach.legal:
            events.append(warning(t, breach.cause, write.chip))
        else:
            doubted = write.uncertain or before.is_unsure(*breach.rests_on)
            events.append(if_so(problem) if doubted else problem)
    if setup.has_limits and register in model.registers:
        try:
            vet_limits(setup, before, model, t, register)
        except Refused as refusal:
            problem = Problem(t, refusal.cause.removeprefix(f"{setup.name}: "), write.chip)
            events.append(if_so(problem) if _limit_is_unsure(model, register) else problem)
    if model.ramps:
        events += _new_fades(before, model, t, write.chip)
    return replace(write, meaning=register_meaning(model, register)), events


def _limit_is_unsure(model: Model, register: int) -> bool:
    """A rail or a flash rests on its own register. A backlight rests on several."""
    profile = model.profile
    own = {profile.flash_register, *(profile.slots[ldo.name].register for ldo in profile.ldos)}
    if register in own or register in model.unsure:
        return register in model.unsure
    return any(name in profile.backlight.outputs for name in unsure_outputs(model))


def _new_fades(before: Model, after: Model, t: float, chip: str) -> Iterator[Fade]:
    ladder = after.profile.ladder
    for bank, ramp in after.ramps.items():
        old = before.ramps.get(bank)
        if not ramp.running or ramp is old:
            continue
        if old and old.running and old.target == ramp.target:
            continue  # only its rate changed
        steps = abs(ramp.target - ramp.start)
        ms = round(steps * ramp.step_s * 1000, 6)
        yield Fade(t, chip, bank, steps, ms, ladder[ramp.start], ladder[ramp.target], "chip")
