import random
from pathlib import Path

import pytest

from ledbench.drivers import Problem, Write, open_bench
from ledbench.drivers.playback import player as player_module
from ledbench.drivers.playback.player import Player
from ledbench.drivers.records.record import read_record
from ledbench.drivers.system.clock import VirtualClock


@pytest.fixture
def recording(monkeypatch):
    for name, value in {
        "_CHECKPOINT_EVERY": 25,
        "_MOST_AT_ONCE": 30,
        "_SKIPPED_AT_ONCE": 40,
    }.items():
        monkeypatch.setattr(player_module, name, value)
    with open_bench("sim", record="r.jsonl") as bench:
        bench.run("sc620 fade 1 25mA; sc662 fade main 25mA; wait idle; sim open sc662 BL1")
        bench.run("sc620 fade 1 1mA; sc621a spot 50mA; wait 2s; sim heat sc644 170C; wait 1s")
        bench.problems()
    return read_record(Path("r.jsonl"))


def arrive(player):
    played = player.advance()
    while player.seeking:
        played += player.advance()
    return played


def state(player):
    return [(chip.outputs(player.now()), chip.usage) for chip in player.snapshot().chips]


def test_a_moment_is_the_same_from_either_side(recording):
    player, chance = Player(recording, VirtualClock()), random.Random(1)
    for t in (chance.uniform(player.start, player.end) for _ in range(40)):
        fresh = Player(recording, VirtualClock())
        for each in (player, fresh):
            each.seek_time(t)
            arrive(each)
        assert player.now() == t and state(player) == state(fresh)


@pytest.mark.parametrize("kind", [Write, Problem])
def test_stepping_back_meets_each_event_that_stepping_on_does(recording, kind):
    player = Player(recording, VirtualClock())
    player.seek_time(player.end)
    expected = [event for event in arrive(player) if isinstance(event, kind)]
    met = []
    while player.seek_back(kind):
        met.append(arrive(player)[-1])
    assert met == expected[::-1] and len(met) > 1 and player.paused
