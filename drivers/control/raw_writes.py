"""A user's own write to a register: its guards, and the work that it ends."""

from ..chips.guards import lit_outputs
from ..chips.model import Model
from ..chips.rules import cautions
from ..commands.registers import RawWrite
from .draft import needs_setup
from .flash import FlashOutput
from .found_limits import FoundLimits
from .lights import Lights
from .repeated_tests import RepeatedTests


def write_raw(
    command: RawWrite,
    lights: Lights,
    flash: FlashOutput | None,
    tests: RepeatedTests,
    limits: FoundLimits,
    *,
    is_planned: bool = False,
) -> None:
    """Send one write. If it `is_planned`, the guards have passed its command as a whole."""
    port, profile = lights.port, lights.profile
    register, value, force = command.register, command.value, command.force
    draft = port.draft()
    is_own = not (force or is_planned)
    if is_own and needs_setup(port.model) and _would_light(port.model, register, value):
        draft.set_up()
    if not force:
        port.vet([*draft.plan, (register, value)])
    if is_own:
        port.vet_raw_only(register, value)
        lights.vet_joining(register, value)
    if flash and register == profile.flash_register:
        flash.raw(value, forced=force)
        return
    for write in draft.plan:
        port.write(*write)
    model, before = port.model, port.model.copy()
    if lights.curves.runs:
        _end_curves(lights, register, value)
    beyond = limits.beyond() if force else None
    port.write(register, value, forced=force)
    if beyond is not None:
        limits.excuse(beyond)
        for caution in cautions(before, model, port.now()):
            port.warn("caution", caution.cause)
    taken = [
        bank
        for bank in profile.backlight.banks
        if profile.slots[bank.level].register == register
        or (
            register in profile.switches.registers
            and not profile.switches.are_levels
            and not (model.enabled(bank) or bank in lights.curves.runs)
        )
    ]
    lights.cancel(taken)
    tests.stop_on(bank.name for bank in taken)


def _would_light(model: Model, register: int, value: int) -> bool:
    (after := model.copy()).write(0.0, register, value)
    return bool(lit_outputs(after) - lit_outputs(model))


def _end_curves(lights: Lights, register: int, value: int) -> None:
    """End each curve whose fields a raw write is about to change."""
    before, profile, curves = lights.port.model.copy(), lights.profile, lights.curves
    (model := before.copy()).write(lights.port.now(), register, value)
    shared = [profile.backlight.layout, profile.dimming.field]
    for bank, run in list(curves.runs.items()):
        fields = filter(None, [*shared, bank.fade_rate, bank.fade_enable])
        changed = any(before.field(name) != model.field(name) for name in fields)
        if register in profile.switches.registers and not profile.switches.are_levels:
            has_outputs = any(track.outputs for track in run.tracks if track.bank == bank)
            moved = ((before.enables or 0) ^ (model.enables or 0)) & (model.mask(bank) or 0)
            if moved or (has_outputs and not model.enabled(bank)):
                curves.stop([bank], replaced=True)
        if changed:
            curves.stop([bank], replaced=profile.slots[bank.level].register == register)
