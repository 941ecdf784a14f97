"""`expect meter`: a reading that must surely lie within its band."""

from math import ceil, floor

from ..chips.outputs import outputs_at
from ..control.context import Steps
from ..control.port import Port
from ..errors import ExpectFailed
from ..events import Measurement
from ..text.units import measured_ma, span_ma
from .chip_meter import ChipMeter
from .expected import dark_limit_ma


def expect_reading(
    meter: ChipMeter, port: Port, limits_ma: tuple[float, float] | None
) -> Steps[Measurement]:
    """Take a reading, and raise unless it is within these limits, or else the datasheet's."""
    found, name = (yield from meter.measure()), port.setup.name
    if (ma := found.ma) is None:
        raise ExpectFailed(f"{name}: the meter is in OVERLOAD", "Look for a short, and its range.")
    least, most = limits_ma or _band(meter, port, found)
    error, seen = found.error_ma, measured_ma(ma, found.error_ma)
    # No current flows backwards, so the meter's error cannot put a reading below a limit of zero.
    if (least + error <= ma or least <= 0 <= ma + error) and ma <= most - error:
        return found
    wanted = f"under {most:.2g} mA" if least < 0 else span_ma(least, most)
    if not least - error <= ma <= most + error:
        raise ExpectFailed(f"{name}: expected {wanted}, but the meter reads {seen}")
    low, high = max(0.0, floor((least - 2 * error) * 10) / 10), ceil((most + 2 * error) * 10) / 10
    raise ExpectFailed(
        f"{name}: cannot tell whether {seen} is {wanted}",
        f"Give two limits that allow for the meter's error: `expect meter {low:g}mA {high:g}mA`.",
    )


def _band(meter: ChipMeter, port: Port, found: Measurement) -> tuple[float, float]:
    name, profile, at_supply = port.setup.name, port.setup.profile, meter.config.at_supply
    if found.changing:
        cause = f"{name}: cannot tell, since the current changed during the reading"
        raise ExpectFailed(cause, "Use `wait idle` or `stop` first.")
    if found.least_ma is None or found.most_ma is None:
        why = "an output is unknown" if found.expected_ma is None else "its accuracy is not known"
        cause = f"{name}: cannot tell, since {why}"
        raise ExpectFailed(cause, "Give two limits, as in `expect meter 55mA 65mA`.")
    outputs = outputs_at(port.model, found.t)
    if any(outputs[each] for each in (profile.output_names if at_supply else profile.led_names)):
        return found.least_ma, found.most_ma
    limit_ma = dark_limit_ma(profile, at_supply=at_supply)
    return -limit_ma, limit_ma
