"""Expected values, worked out from the datasheets' own descriptions and not from the profiles."""


def _run(first, last, step):
    return [first + n * step for n in range(round((last - first) / step) + 1)]


_UPPER = [*_run(0.5, 5, 0.5), *_run(6, 21, 1), 23, 25]
LEVELS_MA = {
    "sc662": [0, 0.05, 0.1, 0.2, *_UPPER],
    "sc644": [0, None, None, None, *_UPPER],
    "sc621a": [*_run(0.5, 12, 0.5), 13, 14, 15, *_run(17, 25, 2)],
}
# Table 1, the row for a start at 0 mA
SC662_RUNGS = [
    0,
    1,
    2,
    4,
    *range(10, 47, 4),
    54,
    59,
    *range(64, 81, 4),
    *range(82, 99, 2),
    102,
    106,
]
# Figures 2 to 6, which show the steps between the programmable levels
SC662_LADDER_MA = [
    *_run(0, 0.45, 0.05),
    *_run(0.5, 5.875, 0.125),
    *_run(6, 7.8, 0.2),
    *_run(8, 11.75, 0.25),
    *_run(12, 25, 0.5),
]
# A letter for the bank of each of BL1 to BL6, by layout code
LAYOUTS = {
    "sc662": ["mmmmmm", "mmmsss", "mmsstt", "mmstmm", "mmmsst", "mmmmss", "mmmmms", "mmmmms"],
    "sc644": ["mmmmmm", "mmmmms", "mmmmss", "mmmsss", "mmssss", "msssss", "mmmmmm", "mmmmmm"],
}


def _falling(first, last):
    return [tenths / 10 for tenths in range(first, last - 1, -1)]


_WIDE = [0, *_falling(33, 24), 2.2, *_falling(18, 15)]
# Part, output, register, shift, and volts by code
LDOS = [
    ("sc644", "LDO1", 0x05, 0, _WIDE),
    ("sc644", "LDO2", 0x06, 0, [0, *_falling(18, 12)]),
    ("sc644", "LDO3", 0x07, 0, _WIDE),
    ("sc644", "LDO4", 0x08, 0, _WIDE),
    ("sc621a", "LDO1", 0x03, 0, [0, *_falling(33, 25), *[0] * 6]),
    ("sc621a", "LDO2", 0x03, 4, [0, *_falling(18, 15), None, None, None]),
]
SPOT_MA = [0, 50, 100, 150, 200, 250, 250, 250]
FLASH_MA = [0, 300, 350, 400, 400, 400, 400, 400]
SC620_STEPS_UA = _run(31.25, 500, 31.25)
RESET = {
    "sc620": {0: 0, **dict.fromkeys(range(1, 9), 1), 9: 8},
    "sc621a": {0: 0, 1: 0, 2: 0x10, 3: 0},
    "sc644": dict.fromkeys([0, 1, 2, 5, 6, 7, 8, 9, 10], 0),
    "sc662": dict.fromkeys(range(6), 0),
}
# By register, the bits that the register map gives a meaning
USED_BITS = {
    "sc620": {0: 0xFF, **dict.fromkeys(range(1, 9), 0x3F), 9: 0x0F},
    "sc621a": {0: 0xFF, 1: 0x0F, 2: 0x1F, 3: 0x7F},
    "sc644": {0: 0x3F, 1: 0x1F, 2: 0x1F, 5: 0x0F, 6: 0x07, 7: 0x0F, 8: 0x0F, 9: 0x3F, 10: 0x07},
    "sc662": {0: 0x3F, 1: 0x1F, 2: 0x1F, 3: 0x1F, 4: 0x03, 5: 0x0F},
}
PHONE_START_UP = [(0x00, 0x1F), (0x05, 0x05), (0x04, 0x03), (0x01, 0x1C), (0x02, 0x08)]
