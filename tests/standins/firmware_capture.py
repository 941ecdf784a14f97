"""The log of generated firmware's hooks, as a logic analyser on its pins would have it."""

from .captures import Trace, vcd

_I2C_WRITE_US = 232  # as `Trace.i2c` draws it


def capture_of(firmware, calls):
    """The text of a VCD file. The pins are named as in the header."""
    pins = {
        number: name.removeprefix("LEDS_PIN_").lower()
        for name, number in firmware.defined.items()
        if name.startswith("LEDS_PIN_")
    }
    bus = ["SCL", "SDA"] if any(s.profile.i2c for s in firmware.config.setups().values()) else []
    trace = Trace(**dict.fromkeys([*pins.values(), *bus], 1))
    for kind, t, *numbers in firmware.log(["sleep 1000", *calls]):
        trace.wait(max(0, t - _I2C_WRITE_US * (kind == "i2c") - trace.now))
        if kind == "pin":
            trace.set(pins[numbers[0]], numbers[1])
        elif kind == "i2c":
            trace.i2c(numbers[0], numbers[1:3])
    return vcd(trace)
