"""An FTDI adapter as it is on a real USB bus: slow, behind an isolator, or left in a mess."""

import time
from itertools import count, pairwise
from random import Random

import pytest

from ledbench.drivers import HardwareError, open_bench
from standins.usb_ftdi import FULL_SPEED

LCD = '[chips.sc662]\npart = "sc662"\nspif = "AD3"\n'
CAMERA = '[chips.sc621a]\npart = "sc621a"\n'


@pytest.fixture(autouse=True)
def no_poll(monkeypatch):
    monkeypatch.setattr("ledbench.drivers.bench.connection.POLL_S", 3600)


@pytest.mark.parametrize("model", ["FT232H", "FT2232H"])
def test_a_write_and_its_read_back_are_one_transfer_and_one_usb_packet(ftdi, opened, model):
    rig = ftdi(CAMERA, model=model)
    bench, sent = opened(rig.path), len(rig.adapter.transfers)
    write, read = (e for e in bench.during("sc621a write 3 6") if e.kind in ("write", "read"))
    (transfer,) = rig.adapter.transfers[sent:]
    assert len(transfer) <= 512 and rig.board.devices[0x37].writes == [(3, 6)]
    assert (write.value, read.value) == (6, 6) and read.t == pytest.approx(write.t + write.took)


def test_a_poll_is_one_transfer_for_each_chip_and_reads_what_a_probe_does(ftdi, opened):
    rig = ftdi(CAMERA + '[chips.sc620]\npart = "sc620"\n')
    bench, random = opened(rig.path), Random(1)
    controller, call = bench._link._bench, bench._link._call
    sent = len(rig.adapter.transfers)
    call(controller.connection.poll)
    assert len(rig.adapter.transfers) - sent == 2
    held = {register: random.randrange(256) for register in rig.board.model("sc620").registers}
    rig.board.model("sc620").registers.update(held)
    bus = controller.context.backend.i2c
    polled, probed = [], {}
    call(lambda: polled.extend(controller.drivers["sc620"].port.read_all()))
    call(lambda: probed.update({register: bus.read(0x70, register) for register in held}))
    assert {reading.register: reading.value for reading in polled} == probed == held


@pytest.mark.parametrize(
    ("refused", "logged"), [(0, []), (1, []), (2, []), (3, ["write"]), (4, ["write"])]
)
def test_each_missing_acknowledge_fails_the_write_where_it_was(ftdi, opened, refused, logged):
    rig = ftdi(CAMERA)
    bench, device, starts = opened(rig.path), rig.board.devices[0x37], count()
    answer, reads = device.start, len(bench.of("read"))
    device.start = lambda t: answer(t) and next(starts) != refused
    time.sleep(0.02)  # after which a read, with its two starts, comes before the write
    with pytest.raises(HardwareError, match="sc621a does not answer at 0x37"):
        bench["sc621a"].write(3, 6)
    assert [event.kind for event in bench.of("write")] == logged
    assert len(bench.of("read")) == reads and bench.of("unknown")


@pytest.mark.parametrize("command", ["write 3 0", "write 3 6", "read 2"])
def test_a_stuck_bus_does_not_pass_for_acknowledges_and_zeros(ftdi, opened, command):
    rig = ftdi(CAMERA)
    bench = opened(rig.path)
    reads, rig.adapter.mpsse.sda_stuck = len(bench.of("read")), True
    with pytest.raises(HardwareError, match="SDA stays low"):
        bench.run(f"sc621a {command}")
    assert not bench.of("write") and len(bench.of("read")) == reads
    rig.adapter.mpsse.sda_stuck = False
    assert bench["sc621a"].read(2) == 0x10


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
