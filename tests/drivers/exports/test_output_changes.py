"""The shortcuts that make long records quick agree with the plain way."""

import heapq
import random
from math import inf

import msgspec
import pytest

from ledbench.drivers import events
from ledbench.drivers.chips import output_timeline
from ledbench.drivers.chips.faults import Faults
from ledbench.drivers.exports import output_changes
from ledbench.drivers.plots import steps
from ledbench.drivers.records import recording as recordings
from ledbench.drivers.records.recording import Recording, Summary
from ledbench.profiles.bench import BenchConfig, ChipConfig

PARTS = "sc662", "sc621a", "sc644", "sc620"
CONFIG = BenchConfig(format=1, backend="sim", chips={part: ChipConfig(part) for part in PARTS})


def random_recording(seed):
    """Each register has only a few values, so that states come again."""
    rng, t = random.Random(seed), 0.0
    stream = [events.ChipFound(t, part, part, "declared") for part in PARTS]
    stream += [events.Pin(t, part, "en", high) for part in PARTS for high in (False, True)]
    writes = {
        part: [(r, rng.randrange(256)) for r in setup.profile.reset_values for _ in range(2)]
        for part, setup in CONFIG.setups().items()
    }
    for _ in range(600):
        t, chip = t + rng.choice([0.002, 0.008, 0.05, 0.4]), rng.choice(PARTS)
        faults = msgspec.to_builtins(Faults(3.7, shorted=rng.random() < 0.3))
        kinds = {
            events.Write(t, chip, *rng.choice(writes[chip]), took=0.001): 40,
            events.Read(t, chip, *rng.choice(writes[chip]), took=0.001): 4,
            events.Pin(t, chip, "flen", rng.random() < 0.7): 4,
            events.Pin(t, chip, "en", rng.random() < 0.8): 2,
            events.Unknown(t, chip): 0.2,
        }
        stream += rng.choices([*kinds, events.SimState(t, chip, (), faults)], [*kinds.values(), 1])
    (summary := Summary()).add(stream)
    return Recording("", CONFIG, stream, summary, watched=True)


def worked_out_afresh(recording):
    """Each change, from asking the chip itself whenever its timeline says to."""
    timelines, last, found = recording.timelines(), {}, []

    def note(name, t):
        chip = timelines[name].snapshot()
        for output, value in chip.outputs(t).items():
            if value != last.get((name, output)):
                found.append((t, name, output, value))
                last[name, output] = value

    for name, timeline in timelines.items():
        timeline.on_change = lambda t, _, name=name: note(name, t)
    for event in recording.events:
        for timeline in timelines.values():
            timeline.advance(event.t)
        timelines[event.chip].take(event)
    for timeline in timelines.values():
        timeline.advance(inf)
    return sorted(found, key=lambda change: change[0])


@pytest.mark.parametrize(("seed", "remembered"), [(0, 1024), (1, 1024), (2, 5)])
def test_remembered_states_and_steps_give_the_same_changes(seed, remembered, monkeypatch):
    monkeypatch.setattr(output_timeline, "REMEMBERED", remembered)
    monkeypatch.setattr(output_changes, "_REMEMBERED", remembered)
    recording = random_recording(seed)
    changes = [change[:4] for change in output_changes.output_changes(recording, print)]
    assert len(changes) > 300 and changes == worked_out_afresh(recording)


def test_no_change_falls_between_the_moments_that_a_timeline_looks_at():
    recording, seen = random_recording(3), {}
    timelines = recording.timelines()
    for name, timeline in timelines.items():
        timeline.on_change = lambda _, outputs, name=name: seen.update({name: outputs})
    for event in recording.events:
        timeline, t = timelines[event.chip], event.t - 0.00013  # never on a step
        timeline.advance(t)
        if t > 0:
            assert seen[event.chip] == timeline.snapshot().outputs(t)
        timeline.take(event)


@pytest.mark.parametrize("seed", range(3))
def test_steps_that_are_added_a_column_at_a_time_draw_the_same_series(seed, monkeypatch):
    monkeypatch.setattr(steps, "COLUMNS", 20)
    monkeypatch.setattr(steps, "_MOST_GATHERED", 16)
    rng, singly, together = random.Random(seed), *(steps.StepSeries(0.0, 1.0) for _ in range(2))
    # Past the twentieth column for the last seed, so that its columns get wider.
    times = sorted(rng.uniform(0, 90 if seed == 2 else 20) for _ in range(600))
    values = [rng.choice([None, rng.random()]) for _ in times]
    for t, value in zip(times, values, strict=True):
        singly.add(t, value)
    given = [(t, [(together, value)]) for t, value in zip(times, values, strict=True)]
    assert steps.add_steps(given, 0.0, 1.0) == times[-1]
    assert together.runs(0.0, 100.0, 9.0) == singly.runs(0.0, 100.0, 9.0)


def test_events_are_put_in_order_as_by_a_heap_of_the_windows_size(monkeypatch):
    monkeypatch.setattr(recordings, "_SORT_WINDOW", 8)
    rng, heap, expected = random.Random(0), [], []
    stream = [events.Caption(n // 2 - rng.choice([0, 0, 1, 3, 20]), str(n)) for n in range(400)]
    for n, event in enumerate(stream):
        heapq.heappush(heap, (event.t, n, event))
        if len(heap) > 8:
            expected.append(heapq.heappop(heap)[2])
    expected += [event for _, _, event in sorted(heap)]
    recording = Recording("", CONFIG, stream, Summary())
    assert list(recording.in_time_order()) == expected
