"""A colour group's row in its pane: the mix in words, and the pattern that plays on it."""

from ...drivers.chips.outputs import outputs_at
from ...drivers.chips.snapshot import ChipSnapshot
from ..state.targets import banks_of, pattern_on
from .lamps import group_lamp
from .pattern_words import pattern_words
from .text import ALARM, DIM, MOVING, STRONG, Row, pad

_LONGEST_WORDS = len("pale magenta")


def group_row(chip: ChipSnapshot, group: str, now: float) -> Row:
    outputs = chip.setup.group_outputs(group)
    lamp = group_lamp(chip.setup, group, outputs_at(chip.model, now))
    style = ALARM if lamp.ma is None else STRONG if lamp.ma else DIM
    if playing := pattern_on(chip, group):
        return [
            (pad(lamp.words, _LONGEST_WORDS), style),
            (f" {pattern_words(playing, now)}", MOVING),
        ]
    if chip.laid_out.layout and len(banks_of(chip, group)) < len(outputs):
        return [(lamp.words, style), (" · cannot mix: its LEDs share a bank", DIM)]
    return [(lamp.words, style), (f" · the mix of {', '.join(outputs)}", DIM)]
