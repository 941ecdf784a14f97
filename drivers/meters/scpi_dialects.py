"""How each maker's multimeters are set to a fixed range of direct current, and read."""

import re
from dataclasses import dataclass

from .base import MeterSpec


@dataclass(frozen=True)
class Dialect:
    """One maker's commands and ranges."""

    identity: str  # a pattern for the answer to *IDN?
    # Each range in mA, with its word. Higher ones are left out, since they use another terminal.
    ranges: dict[float, str]
    setup: tuple[str, ...] = ("CONF:CURR:DC {}",)
    query: str = "READ?"
    stale_s: float = 0.0  # a meter that runs freely answers with a reading up to this old

    def range_for(self, most_ma: float) -> float:
        return next((ma for ma in self.ranges if ma >= most_ma), max(self.ranges))


_DECADES = {10.0: "0.01", 100.0: "0.1", 1000.0: "1"}
_DIALECTS = (
    Dialect(
        r"rigol.*DM30",
        {20: "2", 200: "3", 2000: "4"},
        (":FUNCtion:CURRent:DC", ":MEASure:CURRent:DC {}"),
        ":MEASure:CURRent:DC?",
        stale_s=1.0,
    ),
    Dialect(
        r"keithley.*DMM[67]5",
        _DECADES,
        (':SENS:FUNC "CURR:DC"', ":SENS:CURR:RANG {}"),
        ":READ?",
    ),
    Dialect(r"XDM[12]", {50: "50E-3", 500: "500E-3"}, query="MEAS1?", stale_s=1.0),
    Dialect(r"siglent", {20: "0.02", 200: "0.2", 2000: "2"}),
    Dialect("", _DECADES),  # Keysight's, which most others follow
)


def dialect_of(identity: str) -> Dialect:
    return next(d for d in _DIALECTS if re.search(d.identity, identity, re.IGNORECASE))


def multimeter_spec(title: str, range_ma: float) -> MeterSpec:
    """The errors are assumed, and are about those of a cheap 5½-digit meter."""
    return MeterSpec(title, range_ma, 2e-4 * range_ma, 4e-5 * range_ma, 0.003)
