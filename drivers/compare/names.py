"""Naming a list of outputs briefly, for a comparison's report and plot."""

import re
from collections.abc import Iterable

from ..events import Mismatch
from ..text.units import ranges
from .lanes import ComparedOutput


def lane_names(lanes: Iterable[ComparedOutput | Mismatch]) -> str:
    """Outputs by chip, with numbers as ranges, as in `lcd BL1-4 and LDO2, camera FL`."""
    chips: dict[str, dict[str, list[int]]] = {}
    for lane in lanes:
        stem = re.sub(r"[0-9]+$", "", lane.output)
        numbers = chips.setdefault(lane.chip, {}).setdefault(stem, [])
        numbers += [int(lane.output[len(stem) :])] if stem != lane.output else []
    return ", ".join(
        f"{chip} {' and '.join(stem + ranges(numbers) for stem, numbers in stems.items())}"
        for chip, stems in chips.items()
    )
