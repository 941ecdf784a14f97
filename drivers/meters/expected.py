"""What a meter should read, by the datasheet, for what the host has sent."""

from collections.abc import Sequence
from typing import NamedTuple

from ...profiles.bench import ChipSetup
from ...profiles.chip import Profile
from ..chips.model import Model
from ..chips.outputs import Outputs, backlights, led_total_ma, outputs_at
from ..chips.power import MODES, estimate, lit_vf, pump_mode, quiescent_ma, without_headroom

# The datasheets give only typical figures for these two, so their spread is assumed.
VF_DOUBT_V = 0.2
QUIESCENT_DOUBT = 0.5
DIM_MA = 0.5  # the lowest level that every part has


class Band(NamedTuple):
    expected_ma: float
    least_ma: float | None = None  # both limits are None if the chip's accuracy is not known
    most_ma: float | None = None


def spanning(bands: Sequence[Band | None]) -> Band | None:
    """The first of these bands, widened to hold all. None if any of them has no limits."""
    limits = [ma for each in bands for ma in (each[1:] if each else [None])]
    known = [ma for ma in limits if ma is not None]
    if not (bands[0] and known == limits):
        return None
    return Band(bands[0].expected_ma, min(known), max(known))


def possible_modes(
    setup: ChipSetup, vin: float, led_ma: float, last: float | None, vf: float
) -> list[float]:
    """The modes that a good pump may be in, where `vf` is the highest voltage of the lit LEDs.

    `last` decides within the hysteresis.
    """
    if not ((pump := setup.profile.pump) and led_ma):
        return [1.0]
    lowest = pump_mode(pump, vin, vf - VF_DOUBT_V, led_ma, None)
    highest = pump_mode(pump, vin, vf + VF_DOUBT_V, led_ma, last)
    return [mode for mode in MODES if lowest <= mode <= highest]


def most_ma(setup: ChipSetup, *, at_supply: bool) -> float:
    """The most that the bench's limits let through the meter, for choosing its range."""
    profile = setup.profile
    led_ma = 1.1 * (setup.wired_mask.bit_count() * setup.max_ma + setup.max_flash_ma)
    if not at_supply:
        return led_ma
    mode = MODES[-1] if profile.pump else 1.0
    loads_ma = sum(setup.config.ldo_load_ma.values())
    return led_ma * mode + quiescent_ma(profile.power, led_ma, mode) + loads_ma


def dark_limit_ma(profile: Profile, *, at_supply: bool) -> float:
    """The most that may flow with every output off: less than one dim LED would draw."""
    return DIM_MA + (
        profile.power.sleep_ma * (1 + QUIESCENT_DOUBT) if at_supply and profile.power else 0.0
    )


def is_changing(model: Model, began: float, ended: float) -> bool:
    """Whether the chip may have moved by itself in this time."""
    banks = model.profile.banks.values()
    if any(model.enabled(bank) and model.may_be_fading(bank, began) for bank in banks):
        return True
    if not (flash := model.profile.flash) or model.timer_since is None:
        return False
    least_s, _, most_s = flash.timer_s
    return ended >= model.timer_since + least_s and began < model.timer_since + most_s


def band(
    setup: ChipSetup,
    model: Model,
    t: float,
    *,
    at_supply: bool,
    vin: float,
    last_pump: float | None,
) -> Band | None:
    """What a meter should read at `t`, with its limits. None while an output is unknown."""
    profile, outputs = setup.profile, outputs_at(model, t)
    power = estimate(setup, outputs, awake=model.awake, supply_v=vin, last_pump=last_pump)
    if None in outputs.values():
        return None
    led_ma = led_total_ma(model, outputs) or 0.0
    backlight_ma = sum(ma or 0.0 for ma in backlights(model, t).values())
    shares = (
        (backlight_ma, profile.accuracy and profile.accuracy.percent),
        (outputs[profile.flash.output] or 0.0, profile.flash.accuracy_percent)
        if profile.flash
        else (0.0, None),
    )
    if any(ma and percent is None for ma, percent in shares):
        return Band(power.input_ma if power and at_supply else led_ma)
    spread_ma = sum(ma * (percent or 0.0) / 100 for ma, percent in shares)
    unsure_ma = sum(outputs[name] or 0.0 for name in without_headroom(setup, outputs, vin))
    least, most = max(0.0, led_ma - spread_ma - unsure_ma), led_ma + spread_ma
    if not (at_supply and power):
        return Band(led_ma, least, most)
    vf = max(lit_vf(setup, outputs).values(), default=0.0)
    modes = possible_modes(setup, vin, power.led_ma, power.pump, vf)
    own_ma = power.input_ma - power.led_ma * (power.pump or 1)
    return Band(
        power.input_ma,
        least * modes[0] + own_ma * (1 - QUIESCENT_DOUBT),
        most * modes[-1] + own_ma * (1 + QUIESCENT_DOUBT) + _undeclared_loads_ma(setup, outputs),
    )


def _undeclared_loads_ma(setup: ChipSetup, outputs: Outputs) -> float:
    declared = setup.config.ldo_load_ma
    rails = (ldo for ldo in setup.profile.ldos if outputs[ldo.name] and ldo.name not in declared)
    return sum(ldo.max_ma for ldo in rails)
