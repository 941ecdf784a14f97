"""How each maker's multimeters are set to a fixed range of direct current, and read."""

import re
from dataclasses import dataclass

from .base import MeterSpec

_NUMBER = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_MILLIAMPS = {"": 1000.0, "m": 1.0, "u": 1e-3, "µ": 1e-3, "n": 1e-6}
_OVERLOAD_A = 1e8  # makers answer 9.9E37 or 1E9


@dataclass(frozen=True)
class Dialect:
    """One maker's commands and ranges."""

    identity: str  # a pattern for the answer to *IDN?
    # Each range in mA, with its word. Higher ones are left out, since they use another terminal.
    ranges: dict[float, str]
    setup: tuple[str, ...] = ("CONF:CURR:DC {}",)
    query: str = "READ?"
    # These read the set-up back. Most meters give the range with the function.
    function_query: str = "CONF?"
    range_query: str = "CURR:DC:RANG?"
    ranges_are_numbered: bool = False  # and not given in amps
    stale_s: float = 0.0  # a meter that runs freely answers with a reading up to this old

    def range_for(self, most_ma: float) -> float:
        return next((ma for ma in self.ranges if ma >= most_ma), max(self.ranges))

    def range_in(self, answer: str) -> float | None:
        """The range in mA that an answer to a query of the set-up names, if any."""
        if not (found := re.search(rf"(?<![\w.])({_NUMBER}) ?([muµ]?)", answer)):
            return None
        if self.ranges_are_numbered:
            return 0.2 * 10 ** min(9.0, float(found[1]))
        return round(float(found[1]) * _MILLIAMPS[found[2]], 9) or None


_DECADES = {10.0: "0.01", 100.0: "0.1", 1000.0: "1"}
_DIALECTS = (
    Dialect(
        r"rigol.*DM30",
        {20: "2", 200: "3", 2000: "4"},
        (":FUNCtion:CURRent:DC", ":MEASure:CURRent:DC {}"),
        ":MEASure:CURRent:DC?",
        ":FUNCtion?",
        ":MEASure:CURRent:DC:RANGe?",
        ranges_are_numbered=True,
        stale_s=1.0,
    ),
    Dialect(
        r"keithley.*DMM[67]5",
        _DECADES,
        (':SENS:FUNC "CURR:DC"', ":SENS:CURR:RANG {}"),
        ":READ?",
        ":SENS:FUNC?",
        ":SENS:CURR:RANG?",
    ),
    Dialect(
        r"XDM[12]",
        {50: "50E-3", 500: "500E-3"},
        query="MEAS1?",
        function_query="FUNC?",
        range_query="RANGE?",
        stale_s=1.0,
    ),
    Dialect(r"SDM3045", {60: "0.06", 600: "0.6", 6000: "6"}),
    Dialect(r"siglent", {20: "0.02", 200: "0.2", 2000: "2"}),
    Dialect("", _DECADES),  # Keysight's, which most others follow
)


def dialect_of(identity: str) -> Dialect:
    return next(d for d in _DIALECTS if re.search(d.identity, identity, re.IGNORECASE))


def is_direct_current(function: str) -> bool:
    """Whether an answer to `function_query` names direct current."""
    return bool(re.match(r"(?i)\W*(CURR(ENT)?|DCI)\b(?!\W*AC)", function))


def is_reading(answer: str) -> bool:
    """Whether an answer begins as a reading does, in any unit. An identity never does."""
    return bool(re.match(r"[-+]?[0-9]*\.[0-9]|[-+]?[0-9]+([eE][-+]?[0-9]+)?$", answer))


def reading_ma(answer: str) -> float | None:
    """The current in an answer, which may have a unit and further fields. None in overload.

    Raises ValueError for anything but direct current.
    """
    first, more, _ = answer.partition(",")
    found = re.fullmatch(rf"({_NUMBER}) ?(?:([muµn]?)A ?(?:DC)?)?", first.strip())
    if not found or (more and re.fullmatch(r"[-+]?[0-9]+", first)):  # perhaps a decimal comma
        raise ValueError(answer)
    number = float(found[1])
    return number * _MILLIAMPS[found[2] or ""] if abs(number) < _OVERLOAD_A else None


def multimeter_spec(title: str, range_ma: float) -> MeterSpec:
    """A multimeter's spec on this range. Its errors are assumed, as of a cheap 5½-digit meter."""
    return MeterSpec(title, range_ma, 2e-4 * range_ma, 4e-5 * range_ma, 0.003)
