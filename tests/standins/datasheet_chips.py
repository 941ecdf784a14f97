"""The four chips as their datasheets describe them, sharing no code with the product.

Times are in microseconds.
"""

from math import inf
from typing import NamedTuple

from . import datasheets

ADDRESSES = {"sc620": 0x70, "sc621a": 0x37}
_ENABLES = {"sc620": 0, "sc621a": 1, "sc644": 0, "sc662": 0}
_LAYOUT = {"sc644": 0x0A, "sc662": 0x05}
_LEAST_HOLD_US = {"sc644": 500, "sc662": 550}
LONGEST_TIMER_US = 1_250_000


def enabled_outputs(part, registers):
    return [n for n in range(1, 9) if registers[_ENABLES[part]] >> n - 1 & 1]


def _level_register(part, registers, output):
    if part == "sc620":
        return output
    if part == "sc621a":
        return 0
    return 1 + "mst".index(datasheets.LAYOUTS[part][registers[_LAYOUT[part]] & 7][output - 1])


def backlights_ma(part, registers):
    """By output number, where each enabled output's fade ends. None for a reserved code."""
    lit = enabled_outputs(part, registers)
    if part == "sc620":
        step_ma = datasheets.SC620_STEPS_UA[registers[9] & 15] / 1000
        return {n: min(50, registers[n] & 63) * step_ma for n in lit}
    levels = datasheets.LEVELS_MA[part]
    return {n: levels[registers[_level_register(part, registers, n)] & 31] for n in lit}


def rails_v(part, registers):
    """By name. None for a code that must not be used."""
    return {
        name: volts[registers[register] >> shift & len(volts) - 1]
        for owner, name, register, shift, volts in datasheets.LDOS
        if owner == part
    }


def flash_ma(value):
    """The current that a value of the SC621A's flash register selects."""
    return (datasheets.FLASH_MA if value & 1 else datasheets.SPOT_MA)[value >> 1 & 7]


class Chip:
    """Its registers, from its pins and the I2C writes that reach it."""

    def __init__(self, part):
        self.part = part
        self.faults = []  # whatever the datasheet leaves unspecified
        self._high, self._since, self._ready_at = True, -1e9, 0
        self.reset()

    @property
    def awake(self):
        return self._high

    def reset(self):
        self.registers = dict(datasheets.RESET[self.part])
        self._edges, self._address = 0, None

    def write(self, t, register, value):
        if not self._high or t < self._ready_at or register not in self.registers:
            self.faults.append(f"{register:02X}h was written at {t}, and cannot be")
            return
        self.registers[register] = value

    def set_en(self, t, high):
        if high and not self._high:
            self._ready_at = t + 1000
        self._high = high
        if not high:
            self.reset()

    def set_spif(self, t, high):
        self.advance(t)
        if high == self._high:
            return
        width, self._high, self._since = t - self._since, high, t
        if high and width >= 10_000:
            self._ready_at = t + 1000
        elif high:
            self._edges += 1
        in_train = width < 10_000 if high else self._edges
        if in_train and not (0.75 <= width <= 250 and t >= self._ready_at):
            self.faults.append(f"a level of {width} µs ended at {t}")

    def advance(self, t):
        """End the train, the write or all state, if the line has been still for long enough."""
        width = t - self._since
        if self.part in ADDRESSES:
            return
        if not self._high:
            if width >= 10_000:
                self.reset()
            return
        if self._edges and width >= _LEAST_HOLD_US[self.part]:
            number, self._edges = self._edges - 1, 0
            if self._address is None:
                self._address = number
            else:
                address, self._address = self._address, None
                self.write(t, address, number)
        if self._address is not None and not self._edges and width > 5000:
            self.faults.append(f"address {self._address:02X}h got no data by {t}")
            self._address = None


def _fade_steps_us(part, registers):
    """By the level register of each bank that can fade, the time of a step. 0 with fading off."""
    if part == "sc662":
        return {1: 2000 * (registers[4] & 3)}
    if part == "sc644":
        controls = {1: registers[9] & 7, 2: registers[9] >> 3 & 7}
    else:
        controls = {0: registers[0] >> 5} if part == "sc621a" else {}
    # The lowest of the three bits turns fading on, and the others choose 32, 24, 16 or 8 ms.
    return {level: (bits & 1) * (32_000 - 8000 * (bits >> 1)) for level, bits in controls.items()}


class _Fade(NamedTuple):
    """A walk between two rungs, which are level codes or places on the SC662's ladder."""

    start: int
    target: int
    since: float
    step_us: float  # infinite while it is paused

    def rung(self, t):
        steps = min(int((t - self.since) / self.step_us + 1e-6), abs(self.target - self.start))
        return self.start + (steps if self.target > self.start else -steps)


class FadingChip(Chip):
    """A chip that also follows its fades, at their nominal rates."""

    def reset(self):
        super().reset()
        self._fades = {}  # by level register

    def write(self, t, register, value):
        before = dict(self.registers)
        super().write(t, register, value)
        for level, step_us in _fade_steps_us(self.part, self.registers).items():
            fade = self._fades.pop(level, None)
            if step_us:  # turning fading off jumps to the target
                self._fades[level] = self._steer(t, level, step_us, fade, before)

    def sinks_ma(self, t):
        """By output number, what each enabled output sinks at `t`."""
        currents = backlights_ma(self.part, self.registers)
        for n in currents:
            fade = self._fades.get(_level_register(self.part, self.registers, n))
            if fade and (rung := fade.rung(t)) != fade.target:
                currents[n] = self._rung_ma(rung)
        return currents

    def _steer(self, t, level, step_us, fade, before):
        """The bank's fade after a write, from its fade and the registers before that write."""
        old, target = self._rung(before[level]), self._rung(self.registers[level])
        here = fade.rung(t) if fade else old
        if self.part == "sc662":
            lit = enabled_outputs(self.part, before)
            if level not in (_level_register(self.part, before, n) for n in lit):
                return _Fade(0, target, t, step_us)  # a bank that is enabled begins at 0 mA
        elif target != old != here and fade.step_us < inf:
            self.faults.append(f"{level:02X}h got a new level in mid-fade at {t}")
        if self.part == "sc644":
            if target and not old:
                self.faults.append(f"{level:02X}h faded in from off at {t}, against Table 1")
            if not self.registers[0]:
                step_us = inf  # it fades only while some output is enabled
        if fade and (fade.target, fade.step_us) == (target, step_us):
            return fade
        return _Fade(here, target, t, step_us)

    def _rung(self, value):
        return datasheets.SC662_RUNGS[value & 31] if self.part == "sc662" else value & 31

    def _rung_ma(self, rung):
        if self.part == "sc662":
            return datasheets.SC662_LADDER_MA[rung]
        ma = datasheets.LEVELS_MA[self.part][rung]
        return 0.5 if ma is None else ma  # a reserved code is taken as the next level up
