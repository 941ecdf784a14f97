"""A record as a C99 table for firmware."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from string import Template
from typing import TextIO

from .. import events
from ..account.describe import describe
from ..records.recording import Recording
from . import Warn
from .c_text import c_comment
from .flash_ends import with_flashes_ended

_HEAD = Template("""\
/* Steps exported from a ledbench record. Play them in order. */
#include <stddef.h>
#include <stdint.h>

enum ledbench_chip {
$chips    LEDBENCH_CHIP_COUNT
};

enum ledbench_action {
    LEDBENCH_I2C,      /* write value to reg at the 7-bit address */
    LEDBENCH_SEMPULSE, /* address_edges low pulses, a hold, data_edges low pulses, a hold */
    LEDBENCH_SPIF,     /* drive this pin to value */
    LEDBENCH_EN,
    LEDBENCH_FLEN,
    LEDBENCH_END
};

struct ledbench_step {
    uint8_t chip;
    uint8_t action;
    uint8_t address;
    uint8_t reg;
    uint8_t value;
    uint8_t address_edges;
    uint8_t data_edges;
    uint64_t delay_us; /* from the start of this step to the start of the next */
};

const struct ledbench_step ledbench_steps[] = {
""")
_TAIL = """\
    {LEDBENCH_CHIP_COUNT, LEDBENCH_END, 0x00, 0x00, 0x00, 0, 0, 0}
};

const size_t ledbench_step_count = sizeof ledbench_steps / sizeof ledbench_steps[0] - 1;
"""


def write_c(recording: Recording, out: TextIO, warn: Warn) -> None:
    # The index keeps apart names that differ only in what C cannot spell.
    names = {
        chip: f"CHIP{index}_{re.sub(r'[^A-Z0-9]', '_', chip.upper())}"
        for index, chip in enumerate(recording.summary.driven)
    }
    if recording.warning:
        out.write(f"/* Warning about the record: {c_comment(recording.warning)}. */\n")
    out.write(_HEAD.substitute(chips="".join(f"    {name},\n" for name in names.values())))
    patterns: list[events.PatternStart] = []  # which start between this row and the next
    for row in _rows(with_flashes_ended(recording, warn, patterns.append), names):
        out.write(row)
        for start in patterns:
            out.write(f"    /* {c_comment(f'{start.chip}: {describe(start).meaning}')} */\n")
        patterns.clear()
    out.write(_TAIL)


def _rows(steps: Iterable[events.Write | events.Pin], names: dict[str, str]) -> Iterator[str]:
    for step, following in pairwise(chain(steps, [None])):
        assert step is not None
        if isinstance(step, events.Pin):
            action, address, register, value, edges = step.pin, 0, 0, int(step.high), (0, 0)
        else:
            action = "sempulse" if step.address is None else "i2c"
            address, register, value = step.address or 0, step.register, step.value
            edges = (register + 1, value + 1) if step.address is None else (0, 0)
        delay_us = max(0, round((following.t - step.t) * 1e6)) if following else 0
        yield (
            f"    {{{names[step.chip]}, LEDBENCH_{action.upper()}, 0x{address:02X}, "
            f"0x{register:02X}, 0x{value:02X}, {edges[0]}, {edges[1]}, {delay_us}}}, "
            f"/* {c_comment(describe(step).meaning)} */\n"
        )
