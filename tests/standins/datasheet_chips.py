"""The four chips as their datasheets describe them, sharing no code with the product.

Times are in microseconds.
"""

from . import datasheets

ADDRESSES = {"sc620": 0x70, "sc621a": 0x37}
_ENABLES = {"sc620": 0, "sc621a": 1, "sc644": 0, "sc662": 0}
_LAYOUT = {"sc644": 0x0A, "sc662": 0x05}
_LEAST_HOLD_US = {"sc644": 500, "sc662": 550}
LONGEST_TIMER_US = 1_250_000


def backlights_ma(part, registers):
    """By output number, where each enabled output's fade ends. None for a reserved code."""
    lit = [n for n in range(1, 9) if registers[_ENABLES[part]] >> n - 1 & 1]
    if part == "sc620":
        step_ma = datasheets.SC620_STEPS_UA[registers[9] & 15] / 1000
        return {n: min(50, registers[n] & 63) * step_ma for n in lit}
    levels = datasheets.LEVELS_MA[part]
    if part == "sc621a":
        return dict.fromkeys(lit, levels[registers[0] & 31])
    banks = datasheets.LAYOUTS[part][registers[_LAYOUT[part]] & 7]
    return {n: levels[registers[1 + "mst".index(banks[n - 1])] & 31] for n in lit}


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
