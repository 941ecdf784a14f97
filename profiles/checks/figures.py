"""The checks of a profile's numbers that need no knowledge of its registers."""

from math import isnan
from typing import cast

import msgspec

from ..chip import Profile
from ..table import KeyPath
from .fault import ProfileFault, ProfileFaults

_MAY_BE_RESERVED = ("levels_ma", "volts")
_MAY_BE_NEGATIVE = ("ambient_c", "other_steps")
_LEAST, _MOST = 1e-6, 1e6


def numbers(profile: Profile) -> ProfileFaults:
    return _numbers(msgspec.to_builtins(profile), ())


def estimates(profile: Profile) -> ProfileFaults:
    if not profile.logic_v[0] < profile.logic_v[1]:
        yield _not_rising(("logic_v",))
    if (accuracy := profile.accuracy) and not (accuracy.at_ma and 0 < accuracy.percent <= 50):
        remedy = "Give a current above 0 and up to 50 percent, or leave [accuracy] out."
        yield ("accuracy",), "the accuracy is out of range", remedy
    if power := profile.power:
        for key in ("supply_v", "lockout_v", "ambient_c"):
            if (pair := getattr(power, key))[0] > pair[1]:
                yield _not_rising(("power", key))
        if len(power.active_ma) != 2 or power.active_ma[0][0] >= power.active_ma[1][0]:
            remedy = "Give [[LED mA, own mA], [LED mA, own mA]], with the lower LED current first."
            yield ("power", "active_ma"), "active_ma needs two different points", remedy
    if pump := profile.pump:
        if not (pump.khz and all(pump.khz)):
            yield ("pump", "khz"), "the pump has no frequency", "Give each one above 0."
        if pump.min_out_v > pump.max_out_v:
            remedy = "Give the lowest voltage at which the output is rated."
            yield ("pump", "min_out_v"), "min_out_v is above max_out_v", remedy
        for key, point in (("from_1x", pump.from_1x), ("from_1x5", pump.from_1x5)):
            if not point.load_ma:
                yield ("pump", key), "load_ma is 0", "Give the load of that test point."


def _numbers(value: object, path: KeyPath) -> ProfileFaults:
    if isinstance(value, dict):
        for key, each in cast(dict[str, object], value).items():
            yield from _numbers(each, (*path, key))
    elif isinstance(value, list | tuple):
        for index, each in enumerate(cast(list[object], value)):
            yield from _numbers(each, (*path, index))
    elif isinstance(value, int | float):
        key = next(part for part in reversed(path) if isinstance(part, str))
        size = abs(value) if key in _MAY_BE_NEGATIVE else value
        is_reserved = key in _MAY_BE_RESERVED and isnan(value)
        if not (size == 0 or _LEAST <= size <= _MOST or is_reserved):
            remedy = "Give the datasheet's figure, in the unit that the key names."
            yield path, f"{key} cannot be {str(value)[:20]}", remedy


def _not_rising(path: KeyPath) -> ProfileFault:
    return path, f"the two figures of {path[-1]} do not rise", "Give the lower one first."
