"""The datasheets' ratings, held against an estimate. These warn, and never refuse."""

from collections.abc import Iterator

from ...profiles.bench import ChipSetup
from ...profiles.chip import Ldo, PowerSpec
from ..units import milliamps, volts
from .outputs import Outputs
from .power import MODES, Estimate, anode_v, forward_v, lacks_headroom

Excess = tuple[str, str]  # a key that stays the same while it lasts, and a message


def exceeded(setup: ChipSetup, outputs: Outputs, power: Estimate) -> Iterator[Excess]:
    rated, vin, ambient_c = setup.profile.power, power.supply_v, setup.supply.ambient_c
    if rated is None:
        return
    if not rated.supply_v[0] <= vin <= rated.supply_v[1]:
        least, most = rated.supply_v
        yield "supply", f"the supply of {volts(vin)} is outside {least:g} to {most:g} V"
    if not rated.ambient_c[0] <= ambient_c <= rated.ambient_c[1]:
        least, most = rated.ambient_c
        yield "ambient", f"an ambient of {ambient_c:g} °C is outside {least:g} to {most:g} °C"
    yield from _ldos(setup, outputs, vin)
    yield from _sinks(setup, rated, outputs, power)
    yield from _pump(setup, power)
    if power.led_ma > rated.max_total_ma:
        yield "total", f"{milliamps(power.led_ma)} is above the rating of {rated.max_total_ma:g} mA"
    flash = setup.profile.flash
    if flash and (outputs[flash.output] or 0) > max(flash.spot_ma) and vin <= rated.flash_needs_v:
        total, least = milliamps(power.led_ma), volts(rated.flash_needs_v)
        yield "total", f"a total of {total} is beyond the rating, which needs over {least}"
    if rated.max_package_mw and power.dissipation_mw > rated.max_package_mw:
        lost, most = power.dissipation_mw / 1000, rated.max_package_mw / 1000
        yield "package", f"{lost:.2f} W is above the package's limit of {most:g} W"
    if power.junction_c > rated.max_junction_c:
        hot = f"{power.junction_c:.0f} °C"
        yield "heat", f"a junction at {hot} is above the rating of {rated.max_junction_c:g} °C"


def unreached(setup: ChipSetup, outputs: Outputs, vin: float) -> dict[str, str]:
    """The outputs that may be below the value that they are set to, each with the reason."""
    profile = setup.profile
    starved = profile.led_names if lacks_headroom(setup, vin) else ()
    rails = {o.name: "in dropout" for o in profile.ldos if _in_dropout(o, outputs[o.name], vin)}
    return {name: "no headroom" for name in starved if outputs[name]} | rails


def _in_dropout(ldo: Ldo, v: float | None, vin: float) -> bool:
    return bool(v and vin < v + ldo.dropout_v - 1e-9)


def _ldos(setup: ChipSetup, outputs: Outputs, vin: float) -> Iterator[Excess]:
    for ldo in setup.profile.ldos:
        v, load_ma = outputs[ldo.name], setup.config.ldo_load_ma.get(ldo.name, 0)
        if v and _in_dropout(ldo, v, vin):
            needed = volts(round(v + ldo.dropout_v, 3))
            yield ldo.name, f"{ldo.name} is in dropout: {volts(v)} needs a supply of {needed}"
        if v and load_ma > ldo.max_ma > 0:
            yield f"{ldo.name} load", f"{ldo.name}'s load is above its rating of {ldo.max_ma:g} mA"


def _sinks(
    setup: ChipSetup, rated: PowerSpec, outputs: Outputs, power: Estimate
) -> Iterator[Excess]:
    vin = power.supply_v
    anodes = anode_v(setup, vin)
    if rated.sink_v and power.led_ma:
        sink_v, least, most = anodes - forward_v(setup), rated.sink_v[0], vin - rated.sink_v[1]
        if not least - 1e-9 <= sink_v <= most + 1e-9:
            yield "sink", f"the sinks are at {sink_v:.2f} V, outside {least:g} to {most:.2f} V"
    if rated.pin_above_supply_v is None or anodes <= (most := vin + rated.pin_above_supply_v):
        return
    # An LED that carries no current drops far less than its forward voltage.
    names = enumerate(setup.profile.backlight.outputs)
    if any(setup.wired_mask >> bit & 1 and not outputs[name] for bit, name in names):
        rising = f"a dark LED's pin can rise toward {volts(anodes)}"
        yield "pins", f"{rising}, above its rating of {volts(round(most, 3))}: turn that rail off"


def _pump(setup: ChipSetup, power: Estimate) -> Iterator[Excess]:
    if not ((pump := setup.profile.pump) and power.led_ma):
        return
    vf = forward_v(setup)
    out_v, leds = vf + pump.headroom_v - 1e-9, f"LEDs of {volts(vf)}"
    if out_v > pump.max_out_v:
        yield "pump", f"{leds} are beyond the pump's rating of {volts(pump.max_out_v)}"
    elif out_v > MODES[-1] * power.supply_v:
        yield "pump", f"{leds} are beyond what the pump can make of {volts(power.supply_v)}"
    elif pump.full_current_out_v and out_v > pump.full_current_out_v:
        most = volts(pump.full_current_out_v)
        yield "pump current", f"{leds} are above the {most} up to which the pump's current is rated"
