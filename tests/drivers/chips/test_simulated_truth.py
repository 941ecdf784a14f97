"""What is rebuilt from the stream is what the simulated chip did, not what it was sent."""

import pytest
from msgspec.structs import replace

from ledbench.drivers.bench.session import Session
from ledbench.drivers.chips.output_timeline import OutputTimeline
from ledbench.drivers.chips.timeline import samples_after
from ledbench.drivers.config.bench_file import load_bench


def run(commands):
    """Each current that BL1 of the SC662 had, even for no time at all, and the chip's history."""
    session, events, currents = Session(load_bench("sim"), virtual=True), [], [None]
    session.stream.subscribe(events.append)
    session.open()
    try:
        session.submit(session.parser.script(f"{commands}; wait 2s")).result().value()
        chip = session.snapshot(fresh=True).chips[0]
        session.stream.flush()
        own = [event for event in events if getattr(event, "chip", "") == "sc662"]
    finally:
        session.close()
    timeline = OutputTimeline(chip.setup, "declared", 0)
    timeline.on_change = lambda _, now: now["BL1"] == currents[-1] or currents.append(now["BL1"])
    for event in sorted(own, key=lambda event: event.t):
        timeline.take(event)
    timeline.advance(1e9)
    return currents[1:], chip.history


STALLED = "sc662 level main 3mA; sim stall sc662 8; sc662 level main 20mA"


@pytest.mark.parametrize(
    ("commands", "currents"),
    [
        (STALLED, [0, 3, 1]),
        (f"{STALLED}; wait 9ms; sc662 level main 5mA", [0, 3, 1, 5]),
        (f"{STALLED}; sc662 reset; sc662 enable 1", [0, 3, 1, 0]),
        ("sc662 level main 3mA; sim nack sc662; sc662 level main 20mA; sc662 off", [0, 3]),
        ("sc662 level main 3mA; sim nack sc662; sc662 fade main 20mA rate 6ms", [0, 3]),
    ],
)
def test_a_current_that_never_flowed_is_in_no_timeline(commands, currents):
    assert run(commands)[0] == currents


def test_a_fade_goes_on_in_a_chip_that_went_deaf_meanwhile():
    fade = "sc662 fade main 25mA rate 6ms; wait 100ms"
    assert run(f"{fade}; sim nack sc662; sc662 write 0 0 force")[0] == run(fade)[0]


def test_a_sound_chip_whose_fade_began_a_moment_early_is_not_at_odds_with_the_host():
    session = Session(load_bench("sim"), virtual=True)
    session.open()
    session.submit(session.parser.script("sc662 fade main 25mA rate 6ms")).result().value()
    chip = session.snapshot(fresh=True).chips[0]
    session.close()
    ramps = chip.simulated.model.ramps
    ramps["main"] = replace(ramps["main"], since=ramps["main"].since - 0.001)
    samples = list(samples_after(chip, chip.history[-1].t))
    assert len(samples) > 100 and not any(sample.believed_ma for sample in samples)


def test_the_history_has_each_step_of_a_fade_that_is_only_believed():
    fade = "sc662 fade main 20mA rate 6ms; wait 1s; sc662 level main 5mA"
    _, history = run(f"sc662 level main 3mA; sim nack sc662; {fade}")
    believed = {sample.believed_ma[0] for sample in history if sample.believed_ma}
    assert believed > {4, 10, 15, 20} and max(s.currents_ma[0] or 0 for s in history) == 3
