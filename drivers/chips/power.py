"""Estimates of pump mode, input current and heat. docs/power.md gives the formulas."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...profiles.bench import ChipSetup
from ...profiles.chip import Power, Pump, Transition
from ..units import milliamps, volts
from .outputs import Outputs


@dataclass(frozen=True)
class Estimate:
    state: str  # shutdown, sleep or active
    supply_v: float
    pump: float | None
    led_ma: float
    input_ma: float
    efficiency: float | None
    dissipation_mw: float
    junction_c: float


def estimate(
    setup: ChipSetup,
    outputs: Outputs,
    *,
    awake: bool = True,
    supply_v: float | None = None,
    last_pump: float | None = None,
    shorted: bool = False,
) -> Estimate | None:
    """None unless every output is known. `last_pump` decides within the hysteresis."""
    if None in outputs.values():
        return None
    profile, power, vf = setup.profile, setup.profile.power, _forward_v(setup)
    vin = setup.supply.supply_v if supply_v is None else supply_v
    backlight_ma = sum(outputs[name] or 0 for name in profile.backlight.outputs)
    led_ma = backlight_ma + ((outputs[profile.flash.output] or 0) if profile.flash else 0)
    rails = [
        (min(v, vin), setup.config.ldo_load_ma.get(ldo.name, 0))
        for ldo in profile.ldos
        if (v := outputs[ldo.name])
    ]
    pump = pump_mode(profile.pump, vin, vf, led_ma, last_pump) if profile.pump and led_ma else None
    if not awake:
        state, quiescent_ma = "shutdown", power.shutdown_ma
    elif led_ma or shorted:
        pumping_ma = power.pumping_ma if (pump or 1) > 1 else 0
        state, quiescent_ma = "active", _active_ma(power, backlight_ma) + pumping_ma
    else:
        state, quiescent_ma = "sleep", power.sleep_ma
    own_ma = quiescent_ma + sum(load + power.ldos_ma / len(profile.ldos) for _, load in rails)
    if shorted and profile.pump:
        own_ma += profile.pump.short_ma
    input_ma = own_ma + led_ma * (pump or 1)
    anode_v = _anode_v(setup, vin)
    in_mw = own_ma * vin + led_ma * (pump or 1) * anode_v
    out_mw = min(in_mw, led_ma * vf + sum(v * load for v, load in rails))
    # A sink with no headroom passes less than it is set to, by an amount that is not known.
    starved = power.sink_v is not None and anode_v - vf < power.sink_v[0] - 1e-9
    return Estimate(
        state,
        vin,
        pump,
        led_ma,
        input_ma,
        out_mw / in_mw if out_mw and not starved else None,
        in_mw - out_mw,
        setup.supply.ambient_c + power.theta_ja * (in_mw - out_mw) / 1000,
    )


def pump_mode(pump: Pump, vin: float, vf: float, load_ma: float, last: float | None) -> float:
    def holds(gain: float, point: Transition) -> bool:
        ohms = (gain * point.vin - point.vout) / point.load_ma
        falling_v = (vf + pump.headroom_v + ohms * load_ma) / gain
        return vin >= falling_v + (point.hysteresis_v if (last or 1) > gain else 0) - 1e-9

    return 1 if holds(1, pump.from_1x) else 1.5 if holds(1.5, pump.from_1x5) else 2


def warnings(setup: ChipSetup, outputs: Outputs, power: Estimate) -> Iterator[tuple[str, str]]:
    """Each rating that is exceeded: a key that stays the same while it lasts, and a message."""
    rated, vin = setup.profile.power, power.supply_v
    if not rated.supply_v[0] <= vin <= rated.supply_v[1]:
        least, most = rated.supply_v
        yield "supply", f"the supply of {volts(vin)} is outside {least:g} to {most:g} V"
    for ldo in setup.profile.ldos:
        v, load_ma = outputs[ldo.name], setup.config.ldo_load_ma.get(ldo.name, 0)
        if v and vin < v + ldo.dropout_v - 1e-9:
            needed = volts(round(v + ldo.dropout_v, 3))
            yield ldo.name, f"{ldo.name} is in dropout: {volts(v)} needs a supply of {needed}"
        if v and load_ma > ldo.max_ma:
            yield f"{ldo.name} load", f"{ldo.name}'s load is above its rating of {ldo.max_ma:g} mA"
    if rated.sink_v and power.led_ma:
        anode_v = _anode_v(setup, vin)
        sink_v, least, most = anode_v - _forward_v(setup), rated.sink_v[0], vin - rated.sink_v[1]
        if not least - 1e-9 <= sink_v <= most + 1e-9:
            yield "sink", f"the sinks are at {sink_v:.2f} V, outside {least:g} to {most:.2f} V"
    if power.led_ma > rated.max_total_ma:
        yield "total", f"{milliamps(power.led_ma)} is above the rating of {rated.max_total_ma:g} mA"
    flash = setup.profile.flash
    if flash and (outputs[flash.output] or 0) > max(flash.spot_ma) and vin <= rated.flash_needs_v:
        total, least = milliamps(power.led_ma), volts(rated.flash_needs_v)
        yield "total", f"a total of {total} is beyond the rating, which needs over {least}"
    if power.junction_c > rated.max_junction_c:
        hot = f"{power.junction_c:.0f} °C"
        yield "heat", f"a junction at {hot} is above the rating of {rated.max_junction_c:g} °C"


def _anode_v(setup: ChipSetup, vin: float) -> float:
    return vin if setup.config.anode_v is None else setup.config.anode_v


def _forward_v(setup: ChipSetup) -> float:
    return setup.supply.led_vf if setup.config.led_vf is None else setup.config.led_vf


def _active_ma(power: Power, backlight_ma: float) -> float:
    """A straight line between the datasheet's two points, and level beyond them."""
    (low_ma, low), (high_ma, high) = power.active_ma[0], power.active_ma[-1]
    return low + (high - low) * min(1, max(0, (backlight_ma - low_ma) / (high_ma - low_ma)))
