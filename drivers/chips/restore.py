"""Bringing a chip from any state to a given one, with no output brighter on the way."""

from ...profiles.chip import Profile
from .guards import Plan

# How long a reset holds the SemPulse line or EN low: twice the datasheets' shutdown time.
SHUTDOWN_S = 0.02
WAKE_S = 0.002  # twice the longest start-up time


def restore_plan(profile: Profile, target: dict[int, int]) -> Plan:
    """The writes that bring every register in `target` to its value, except the flash register."""
    enable = profile.enable_register
    switches: dict[int, int] = {}
    for bank in profile.backlight.banks:
        if name := bank.fade_enable or bank.fade_rate:
            slot = profile.slots[name]
            switches[slot.register] = switches.get(slot.register, 0) | slot.mask
    settings = [r for r in sorted(target) if r not in (enable, profile.flash_register)]
    # The fade switches go first, so that the levels after them take effect at once.
    settings.sort(key=lambda register: register not in switches)
    # Outputs off, fades off, settings, outputs on, fades on.
    plan = [(enable, 0)] if enable in target else []
    plan += [(r, target[r] & ~switches.get(r, 0)) for r in settings]
    if target.get(enable):
        plan.append((enable, target[enable]))
    return plan + [(r, target[r]) for r in settings if target[r] & switches.get(r, 0)]
