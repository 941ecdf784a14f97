"""Turning the light of a capture's flash output into events for `flash` and `spot` commands."""

from collections.abc import Iterable, Iterator
from heapq import merge
from math import inf
from operator import attrgetter

from msgspec.structs import replace

from ...profiles.bench import ChipSetup
from ..commands.flashes import MAX_PULSES
from ..events import Event, Flash, Write
from ..records.recording import Recording
from .output_changes import output_changes

_CurrentChange = tuple[float, float]  # a time, and the current from then on


def with_seen_flashes(recording: Recording, taken: Iterable[Event]) -> Iterator[Event]:
    """These events of a capture, with `Flash` events to stand for its flash register's writes."""
    setups = {name: recording.setup(chip) for name, chip in recording.summary.chips.items()}
    steps = {n: list[_CurrentChange]() for n, s in setups.items() if s.profile.flash}
    for change in output_changes(recording, lambda _: None) if steps else ():
        flash = setups[change.chip].profile.flash
        if flash and change.output == flash.output and change.t <= recording.end:
            steps[change.chip].append((change.t, change.value or 0.0))
    flashes = [flash for name, own in steps.items() for flash in _flashes(setups[name], own)]
    registers = {flash.chip: setups[flash.chip].profile.flash_register for flash in flashes}
    events = (
        replace(event, for_flash=True)
        if isinstance(event, Write) and event.register == registers.get(event.chip)
        else event
        for event in taken
    )
    return merge(events, sorted(flashes, key=attrgetter("t")), key=attrgetter("t"))


def _flashes(setup: ChipSetup, steps: list[_CurrentChange]) -> list[Flash]:
    """The flashes and spotlights that give these currents, with close pulses as one burst."""
    spec, found, spot_is_on = setup.profile.flash, list[Flash](), False
    assert spec is not None
    for (t, ma), (end, _) in zip(steps, [*steps[1:], (inf, 0.0)], strict=False):
        is_pulse, ms = ma > max(spec.spot_ma), round((end - t) * 1000, 1)
        if spot_is_on and (is_pulse or not ma):
            found.append(Flash(t, setup.name, 0.0))
        spot_is_on = bool(ma) and not is_pulse
        if spot_is_on:
            found.append(Flash(t, setup.name, ma, continuous=ms > spec.max_ms))
        elif is_pulse:
            ms = min(spec.max_ms, max(1.0, ms))
            if found and found[-1].ms and len(found[-1].then) + 1 < MAX_PULSES:
                last = found[-1]
                gap_ms = round(max(1.0, (t - last.lit_spans(last.t)[-1][1]) * 1000), 1)
                burst = replace(last, then=(*last.then, (gap_ms, ma, ms)))
                if burst.lit_spans(0.0)[-1][1] * 1000 <= spec.max_ms:
                    found[-1] = burst
                    continue
            found.append(Flash(t, setup.name, ma, ms))
    return found
