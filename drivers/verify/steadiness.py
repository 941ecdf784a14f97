"""A reading that is repeated between the groups of checks, to show a fault that came in mid-run."""

from itertools import product
from typing import NamedTuple

from ..control.context import Steps
from ..text.units import milliamps
from .base_tester import Halt, LevelCode
from .causes import CommonFault
from .tester import ChipTester
from .trials import are_same


class Baseline(NamedTuple):
    """What some outputs drew at one level, and the layout in which they did."""

    mask: int
    level: LevelCode
    layout: dict[str, int]  # the field and its code, on a chip that has one
    rise_ma: float


def take_baseline(tester: ChipTester, mask: int) -> Steps[Baseline]:
    assert tester.first_light is not None
    level, field = tester.first_light, tester.profile.backlight.layout
    if level.ma > tester.most_ma(mask):
        level = tester.highest(mask) or level
    layout = {field: tester.port.model.field(field) or 0} if field else {}
    return Baseline(mask, level, layout, (yield from _measure(tester, mask, level)))


def require_steady(tester: ChipTester, baseline: Baseline) -> Steps[None]:
    """Halt if the board no longer draws its baseline, and blame that for the failures held."""
    mask, level, layout, before_ma = baseline
    tester.set_fields(layout)
    now_ma, set_ma = (yield from _measure(tester, mask, level)), level.ma * mask.bit_count()
    # A good pump may have changed its mode between the two readings.
    modes = tester.expected_modes(set_ma, mask)
    before, now = (
        [tester.in_mode(ma, set_ma, mask, mode) for mode in modes] for ma in (before_ma, now_ma)
    )
    if not any(are_same(*pair) for pair in product(before, now)):
        tester.causes.append(CommonFault(["steady", *(finding.check for finding in tester.held)]))
        message = (
            f"{tester.names(mask)} at {milliamps(level.ma)} drew {max(0.0, before_ma):.2f} mA "
            f"earlier, and {max(0.0, now_ma):.2f} mA now. Look for a loose wire, a failing supply "
            "or a hot chip"
        )
        raise Halt("steady", "fail", message, "the board changed during the run")


def _measure(tester: ChipTester, mask: int, level: LevelCode) -> Steps[float]:
    """The rise over the dark current. Unlike `read_rise`, it includes any output stuck on."""
    tester.checking = "steady"
    tester.light(mask, level)
    reading = yield from tester.read()
    tester.darken()
    return reading.ma - tester.dark_ma
