"""On real hardware the rest after a flash outlives the process."""

import json
import os
import time
from pathlib import Path

import pytest

from ledbench.drivers import open_bench
from ledbench.drivers.bench.own_work import OwnWork
from standins.terminal import eventually

TIED = '[chips.sc621a]\npart = "sc621a"\n'


@pytest.fixture(params=["ftdi", "pi"])
def rig(request):
    rig = request.getfixturevalue(request.param)(TIED)
    rig.device = rig.board.devices[0x37]
    return rig


def stored():
    (path,) = Path(os.environ["XDG_STATE_HOME"], "ledbench/last-flash").iterdir()
    return path


def interrupted_run(rig, commands):
    """Ctrl+C does not wait for the rest."""
    with pytest.raises(KeyboardInterrupt), open_bench(rig.path) as bench:
        bench.run(commands)
        raise KeyboardInterrupt


def killed_run(rig, commands):
    """As after SIGKILL, the adapter is let go and nothing more is sent or stored."""
    with pytest.raises(KeyboardInterrupt), open_bench(rig.path) as bench:
        bench.run(commands)
        inner = bench._link._bench
        bench._link._call(inner.context.timers.clear)
        inner.close = lambda: None
        raise KeyboardInterrupt
    rig.adapter.ports[0].owner = None


@pytest.mark.parametrize("then", ["flash 400mA 1ms", "spot 50mA", "write 2 0x17; sc621a spot off"])
def test_the_next_run_waits_for_it(rig, then):
    interrupted_run(rig, "sc621a flash 400mA 150ms; wait idle")
    interrupted_run(rig, f"sc621a {then}")
    (_, on_ms), (_, off_ms) = rig.device.lengths_ms(2)[:2]
    assert off_ms >= 4 * on_ms - 1


def test_a_run_that_does_not_light_the_led_says_so_and_does_not_wait(ftdi, opened):
    rig = ftdi(TIED + "flash_rest = 100\n")
    interrupted_run(rig, "sc621a flash 400mA 200ms; wait idle")
    bench = opened(rig.path, record="r.jsonl")
    assert OwnWork(bench._link._bench).rested_at() == 0
    assert bench._link._bench.chip("sc621a").activity.rest_until > bench.now()
    assert "after a flash by an earlier run" in Path("r.jsonl").read_text()


def test_opening_an_adapter_waits_for_the_end_that_a_killed_run_queued(ftdi):
    rig = ftdi(TIED + "flash_rest = 1\n")
    killed_run(rig, "sc621a flash 400mA 400ms")
    interrupted_run(rig, "sc621a flash 400mA 1ms")
    (_, on_ms), (_, off_ms) = rig.board.devices[0x37].lengths_ms(2)[:2]
    assert on_ms == pytest.approx(400, abs=1) and off_ms >= 400


def test_a_raw_flash_that_a_killed_run_left_on_is_ended_and_reported(ftdi, opened):
    rig = ftdi(TIED)
    killed_run(rig, "sc621a write 2 0x17")
    bench = opened(rig.path, record="r.jsonl")
    ((value, on_ms),) = rig.board.devices[0x37].lengths_ms(2)
    (overrun,) = (each.message for each in bench.problems() if each.severe)
    assert value == 0x17 and int(overrun.split(" ms")[0].split()[-1]) >= on_ms - 1
    assert OwnWork(bench._link._bench).rested_at() >= 4 * min(on_ms / 1000, 1.25)


def test_a_flash_current_that_no_run_of_ours_set_is_left_as_it_is(ftdi, opened):
    rig = ftdi(TIED)
    rig.board.chips["sc621a"].model.write(0.0, 2, 0x17)
    opened(rig.path)
    assert not rig.board.devices[0x37].writes


def test_two_benches_that_are_open_on_one_bus_share_it(pi, opened):
    rig = pi(TIED)
    first, second = opened(rig.path), opened(rig.path)
    first.run("sc621a flash 400mA 150ms; wait idle")
    second.run("sc621a flash 400mA 1ms")
    (_, on_ms), (_, off_ms) = rig.board.devices[0x37].lengths_ms(2)[:2]
    assert off_ms >= 4 * on_ms - 1


@pytest.mark.parametrize("names_host", [True, False])
def test_another_host_rests_only_for_a_file_that_names_no_host(
    ftdi, opened, monkeypatch, names_host
):
    rig = ftdi(TIED + "flash_rest = 100\n")
    interrupted_run(rig, "sc621a flash 400mA 200ms; wait idle")
    if not names_host:  # as release 0.1.0 named it
        stored().rename(stored().with_stem(stored().stem.partition("@")[0]))
    monkeypatch.setattr("socket.gethostname", lambda: "another")
    rest_until = opened(rig.path)._link._bench.chip("sc621a").activity.rest_until
    assert (rest_until == 0) == names_host


def test_another_adapter_does_not_rest(ftdi, opened):
    rig = ftdi(TIED + "flash_rest = 100\n")
    interrupted_run(rig, "sc621a flash 400mA 200ms; wait idle")
    rig.adapter.serial = "FT2"
    assert opened(rig.path)._link._bench.chip("sc621a").activity.rest_until == 0


@pytest.mark.parametrize(
    "moved",
    [{"wall_s": 9e9}, {"wall_s": 0}, {"monotonic_s": 9e9}, {"wall_s": 9e9, "monotonic_s": 9e9}],
)
def test_a_clock_that_has_moved_neither_drops_the_rest_nor_stretches_it(ftdi, opened, moved):
    rig = ftdi(TIED + "flash_rest = 100\n")
    interrupted_run(rig, "sc621a flash 400mA 200ms; wait idle")
    stored().write_text(json.dumps(json.loads(stored().read_text()) | moved))
    bench = opened(rig.path)
    assert 0 < bench._link._bench.chip("sc621a").activity.rest_until - bench.now() <= 20.1


@pytest.mark.parametrize(
    "damage", ["", "{", '{"wall_s":0,"monotonic_s":0,"length_s":9e9,"ended":true}', None]
)
def test_a_file_that_cannot_be_read_or_written_stops_nothing(rig, damage):
    interrupted_run(rig, "sc621a flash 400mA 1ms; wait idle")
    path = stored()
    path.unlink()
    path.mkdir() if damage is None else path.write_text(damage)
    time.sleep(0.01)
    interrupted_run(rig, "sc621a flash 400mA 1ms; wait idle")
    eventually(lambda: rig.device.writes == [(2, 0x17), (2, 0x10)] * 2)


def test_the_simulator_stores_nothing(sim):
    sim.run("sc621a flash 400mA 100ms; wait idle")
    assert not Path(os.environ["XDG_STATE_HOME"]).exists()
