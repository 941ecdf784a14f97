"""Sending snapshots as what has changed since the last, since each holds a long history."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from typing import TypeVar

import msgspec

from ...profiles.bench import ChipConfig, ChipSetup
from ..chips.output_timeline import MEASUREMENTS
from ..chips.snapshot import BenchSnapshot, ChipSnapshot, Sample
from ..chips.timeline import HISTORY
from ..events import Measurement

Timed = TypeVar("Timed", Sample, Measurement)
_decoder = msgspec.msgpack.Decoder(BenchSnapshot)


def pack_changes(old: BenchSnapshot | None, new: BenchSnapshot) -> bytes:
    earlier = {chip.setup.name: chip for chip in old.chips} if old else {}
    changed: list[ChipSnapshot] = []
    for chip in new.chips:
        if (was := earlier.get(chip.setup.name)) is None:
            changed.append(chip)
        elif was != chip:
            history, measured = (
                _since(was.history, chip.history),
                _since(was.measured, chip.measured),
            )
            changed.append(replace(chip, history=history, measured=measured))
    return msgspec.msgpack.encode(replace(new, chips=tuple(map(_without_setup, changed))))


def apply_changes(
    old: BenchSnapshot, packed: bytes, setups: Mapping[str, ChipSetup]
) -> BenchSnapshot:
    new, chips = _decoder.decode(packed), {chip.setup.name: chip for chip in old.chips}
    for chip in new.chips:
        was = chips.get(name := chip.setup.name, chip)
        for model in (chip.model, chip.actual_model):
            model.complete(setups[name])
        chips[name] = replace(
            chip,
            setup=setups[name],  # which has worked out its figures already
            history=_joined(was.history, chip.history)[-HISTORY:],
            measured=_joined(was.measured, chip.measured)[-MEASUREMENTS:],
        )
    return replace(new, chips=tuple(chips.values()))


def _without_setup(chip: ChipSnapshot) -> ChipSnapshot:
    """The client has the setup, which may hold whole profiles."""
    setup = chip.setup
    return replace(chip, setup=ChipSetup(setup.name, ChipConfig(setup.config.part), setup.supply))


def _since(old: tuple[Timed, ...], new: tuple[Timed, ...]) -> tuple[Timed, ...]:
    """The new ones, and the last old one too, which may have been replaced."""
    return tuple(takewhile(lambda each: not old or each.t >= old[-1].t, reversed(new)))[::-1]


def _joined(old: tuple[Timed, ...], new: tuple[Timed, ...]) -> tuple[Timed, ...]:
    replaced = sum(1 for _ in takewhile(lambda each: new and each.t >= new[0].t, reversed(old)))
    return old[: len(old) - replaced] + new
