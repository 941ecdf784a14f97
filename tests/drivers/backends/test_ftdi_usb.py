"""An FTDI adapter as it is on a real USB bus: slow, behind an isolator, or left in a mess."""

from itertools import pairwise

import pytest

from ledbench.drivers import open_bench
from standins.usb_ftdi import FULL_SPEED

LCD = '[chips.sc662]\npart = "sc662"\nspif = "AD3"\n'
CAMERA = '[chips.sc621a]\npart = "sc621a"\n'


@pytest.fixture(autouse=True)
def no_poll(monkeypatch):
    monkeypatch.setattr("ledbench.drivers.bench.connection.POLL_S", 3600)


@pytest.mark.parametrize("model", ["FT232H", "FT2232H"])
def test_a_write_and_its_read_back_wait_under_8_ms_for_the_adapter(ftdi, opened, model):
    rig = ftdi(CAMERA, model=model)
    bench = opened(rig.path)
    before = rig.adapter.waited_s
    bench["sc621a"].write(3, 6)
    assert 0.002 < rig.adapter.waited_s - before < 0.008


def test_behind_an_isolator_a_late_packet_splits_no_pulse_train(ftdi, opened):
    rig = ftdi(LCD, speed=FULL_SPEED)
    bench = opened(rig.path)
    rig.adapter.late_packet_s = 0.008
    for register, value in [(0, 0), (0, 1), (0, 3), (0, 7), (1, 0x14), (0, 0x3F)]:
        bench["sc662"].write(register, value)
        assert rig.board.model("sc662").registers[register] == value and not rig.board.faults


@pytest.mark.parametrize("first_late", [1, 2, 3, 4])
def test_behind_an_isolator_a_late_packet_stretches_no_flash(ftdi, opened, first_late):
    rig = ftdi(CAMERA, speed=FULL_SPEED)
    bench, queue = opened(rig.path), rig.adapter.mpsse.feed
    late = (number >= first_late for number in range(5))
    rig.adapter.mpsse.feed = lambda t, data: queue(t + 0.008 * next(late, False), data)
    bench.run("sc621a flash 400mA 2ms; wait idle")
    ((value, length_ms),) = rig.board.devices[0x37].lengths_ms(2)
    assert value == 0x17 and 1.9 <= length_ms <= 2


def test_behind_an_isolator_a_late_packet_is_not_taken_for_a_dead_adapter(ftdi, opened):
    rig = ftdi(CAMERA, speed=FULL_SPEED)
    bench = opened(rig.path)
    rig.adapter.late_packet_s = 0.02
    assert bench["sc621a"].read(2) == 0x10


def test_adaptive_clocking_that_another_program_left_on_is_turned_off(ftdi, opened):
    rig = ftdi(CAMERA)
    rig.adapter.mpsse.adaptive = True
    assert opened(rig.path)["sc621a"].read(2) == 0x10


def test_the_clock_is_100_khz_whatever_a_killed_run_left(ftdi, opened):
    rig = ftdi(CAMERA)
    rig.adapter.mpsse.stale_divisor = 5
    opened(rig.path)
    bus = list(rig.adapter.mpsse.bus)
    rises = [t for (_, was, _), (t, scl, _) in pairwise(bus) if scl and not was]
    periods = sorted(round((b - a) * 1e6) for a, b in pairwise(rises))
    assert periods[len(periods) // 2] == 10


def test_a_chip_that_a_killed_run_left_in_mid_read_is_freed(ftdi, cli):
    rig = ftdi(CAMERA)
    rig.adapter.mpsse.abandon_a_read(0x37)
    found = cli("detect", "--json")
    assert [(chip["part"], chip["presence"]) for chip in found.of("chip")] == [
        ("sc621a", "identified")
    ]
    assert "SDA was low" in found.of("note")[0]["message"]


def test_scl_held_low_is_named(ftdi, cli):
    ftdi(CAMERA).adapter.mpsse._resistors &= ~1
    assert "SCL (AD0) is held low" in cli("detect").out


def test_a_record_from_an_adapter_runs_again_on_the_simulator(ftdi, cli, ledbench, bench_file):
    rig = ftdi(CAMERA)
    for write in [(3, 0x06), (0, 0x05), (1, 0x03)]:
        rig.board.chips["sc621a"].model.write(0, *write)
    with open_bench(rig.path, record="r.jsonl") as bench:
        bench.run("sc621a flash 400mA 5ms; sc621a fadetest main 1mA 2mA rate 8ms times 5")
    assert cli("export", "r.jsonl", "--as", "script", "-o", "s.txt").err == ""
    again = ledbench("run", "s.txt", "--json", "--bench", bench_file(CAMERA))
    ended = {write["register"]: write["value"] for write in again.of("write")}
    assert again.status == 0 and ended == rig.board.model("sc621a").registers
