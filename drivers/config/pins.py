"""Which pins each back end can use for what."""

import os
import re
from collections.abc import Iterable, Iterator

from ..errors import UsageError, quoted


def is_serial(pin: str) -> bool:
    return pin.startswith(("/", ".")) or bool(re.fullmatch(r"(?i)COM\d+", pin))


def tidy_pin(pin: str) -> str:
    """A pin's name in its one standard spelling, so that a double use cannot hide."""
    pin = pin.strip()
    named = re.fullmatch(r"(?i)(AD|ADBUS|GPIO|BCM) ?(\d{1,4})", pin)
    if not named:
        return os.path.expanduser(pin)
    return f"{'AD' if named[1][0] in 'Aa' else 'GPIO'}{int(named[2])}"


def pin_number(pin: str) -> int:
    return int(pin.lstrip("ADGPIO"))


def check_pin(backend: str, role: str, pin: str, with_i2c: bool) -> None:
    if backend == "ftdi":
        _check_ftdi(role, pin)
    elif backend == "pi":
        _check_pi(role, pin, with_i2c)


def _check_ftdi(role: str, pin: str) -> None:
    usable = "AD3, AD4, AD5, AD6 or AD7" if role == "spif" else "AD3, AD5, AD6 or AD7"
    if re.fullmatch(r"AD[0-2]", pin):
        raise UsageError(f"{pin} belongs to I2C", f"Use {usable}.")
    if not re.fullmatch(r"AD[3-7]", pin):
        raise UsageError(f"{quoted(pin)} is not a usable FTDI pin", f"Use {usable}.")
    if pin == "AD4" and role != "spif":
        cause = f"AD4 is driven high whenever the adapter is idle, so it cannot be {role.upper()}"
        raise UsageError(cause, f"Use {usable}.")


def _check_pi(role: str, pin: str, with_i2c: bool) -> None:
    if role == "spif" and is_serial(pin):
        return
    remedy = {
        "spif": "Use a serial port such as /dev/ttyAMA0, or a pin such as GPIO5.",
        "en": "Use a pin such as GPIO17.",
        "flen": "Use a pin that is pulled down at boot, such as GPIO27.",
    }[role]
    if not re.fullmatch(r"GPIO\d+", pin) or pin_number(pin) > 27:
        raise UsageError(f"{quoted(pin)} is not on the header (GPIO0 to GPIO27)", remedy)
    if pin_number(pin) in (2, 3) and with_i2c:
        raise UsageError(f"{pin} belongs to I2C", remedy)
    if role == "flen" and pin_number(pin) in (0, 1, 2, 3):
        raise UsageError(f"{pin} has a resistor that would hold FLEN high", remedy)


def pi_warnings(pins: Iterable[tuple[str, str]]) -> Iterator[str]:
    """Warnings on risky (role, pin) pairs. They are not errors, so that stored benches open."""
    pins = list(pins)
    for pin in (pin for role, pin in pins if role == "flen"):
        if pin_number(pin) <= 8 or pin_number(pin) in (14, 15):
            when = "from boot" if pin_number(pin) <= 8 else "whenever the UART is on"
            yield (
                f"{pin} is high {when}, so FLEN is high while ledbench is not running. "
                "Use a pin that is pulled down, such as GPIO27"
            )
    if {"/dev/serial0", "GPIO14"} <= {pin for _, pin in pins}:
        yield "GPIO14 is the pin of /dev/serial0 on most Pis, so the two will disturb each other"
