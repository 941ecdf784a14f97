"""Checking a profile for mistakes, and for features that ledbench cannot drive."""

from ..chip import Profile
from . import backlight, figures, registers, sections
from .fault import ProfileFault

# Each may take for granted what the earlier ones have checked.
_CHECKS = (
    figures.numbers,
    registers.names,
    registers.bus,
    registers.places,
    registers.roles,
    backlight.layouts,
    backlight.levels,
    backlight.fades,
    sections.rails,
    sections.flash,
    figures.estimates,
)


def first_fault(profile: Profile) -> ProfileFault | None:
    return next((fault for check in _CHECKS for fault in check(profile)), None)
