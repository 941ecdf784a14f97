"""A flash on an FTDI adapter with FLEN tied high."""

import re
import time
from itertools import count, pairwise

import pytest

from ledbench.drivers import ExpectFailed, HardwareError
from ledbench.drivers.backends.ftdi import mpsse
from ledbench.drivers.backends.ftdi.backend import FtdiBackend
from ledbench.drivers.commands.flashes import Pulse
from ledbench.drivers.config.bench_file import load_bench
from standins.board import Board
from standins.mpsse import Mpsse
from standins.terminal import eventually

TIED = '[chips.sc621a]\npart = "sc621a"\n'


@pytest.fixture
def camera(ftdi, opened):
    def open_one(body=TIED, **options):
        rig = ftdi(body, **options)
        rig.bench, rig.device = opened(rig.path), rig.board.devices[0x37]
        return rig

    return open_one


def deafen(device, refused):
    """Of the starts from now on, those with these numbers get no acknowledge."""
    answer, starts = device.start, count()
    device.start = lambda t: answer(t) and next(starts) not in refused


@pytest.mark.parametrize("model", ["FT232H", "FT2232H"])
@pytest.mark.parametrize("ms", [1, 2, 10, 20, 500])
def test_the_adapter_times_it_from_one_transfer(camera, model, ms):
    rig = camera(model=model)
    sent = len(rig.adapter.transfers)
    rig.bench.run(f"sc621a flash 400mA {ms}ms; wait idle")
    ((value, length_ms),) = rig.device.lengths_ms(2)
    assert value == 0x17 and ms - 0.1 <= length_ms <= ms
    assert bytes([0x11, 0, 0, 0x10]) in rig.adapter.transfers[sent]
    assert not rig.bench.of("problem") and not rig.bench.of("note")


def test_both_writes_are_logged_and_read_back(camera):
    events = camera().bench.during("sc621a flash 300mA 20ms; wait idle")
    events = [event for event in events if event.kind != "command"]
    assert [(e.kind, e.value) for e in events if e.kind not in ("flash", "outcome")] == [
        ("write", 0x13),
        ("read", 0x13),
        ("write", 0x10),
        ("read", 0x10),
    ]
    assert events[3].t - events[1].t == pytest.approx(0.02)


def test_the_call_returns_while_it_is_lit_and_it_ends_with_this_process_standing_still(camera):
    rig = camera()

    def flash_and_stand_still():
        rig.bench._link._bench.drivers["sc621a"].flash.fire([Pulse(400, 500)])
        eventually(lambda: rig.device.lengths_ms(2))

    rig.bench._link._call(flash_and_stand_still)
    ((_, length_ms),) = rig.device.lengths_ms(2)
    rig.bench.wait_idle()
    assert length_ms <= 500 and not rig.bench.of("problem")


def test_the_frame_is_one_usb_packet_and_keeps_standard_modes_timing():
    board = Board(load_bench("ftdi", ["sc621a"]))
    engine, frame = Mpsse(board, 0), mpsse.flash_frame(mpsse.Pins(0, 0), 0x37, 2, 0x17, 0x10, 0.01)
    engine.feed(0.0, frame.data)
    assert len(frame.data) <= 512 and len(engine.replies) == frame.replies
    # SDA moves under a high SCL only for the four starts and the three stops.
    changes = list(pairwise(engine.bus))
    marks = [(b[0], b[2]) for a, b in changes if a[1] and b[1] and a[2] != b[2]]
    clock = [b[0] for a, b in changes if a[1] != b[1]]
    assert [high for _, high in marks] == [True, False, False, True, False, True]
    assert all(abs(t - edge) >= 4.7e-6 for t, _ in marks for edge in clock)
    assert all(b[0] - a[0] >= 4.7e-6 for a, b in pairwise(marks))


def test_other_pins_keep_their_levels(camera):
    rig = camera(TIED + 'en = "AD6"\n[chips.lcd]\npart = "sc662"\nspif = "AD3"')
    edges = list(rig.board.edges)
    rig.bench.run("sc621a flash 400mA 5ms; wait idle")
    assert rig.board.edges == edges


def test_a_start_that_is_not_acknowledged_fails_the_call_and_logs_no_write(camera):
    rig = camera()
    deafen(rig.device, {0, 1, 2})
    with pytest.raises(HardwareError, match="does not answer"):
        rig.bench["sc621a"].flash(400, 20)
    assert rig.device.writes == [(2, 0x10)]
    assert [write.value for write in rig.bench.of("write")] == [0x10]


def test_a_read_back_that_is_not_answered_fails_the_call_and_the_flash_still_ends(camera):
    rig = camera()
    deafen(rig.device, {1, 2})
    with pytest.raises(HardwareError, match="does not answer"):
        rig.bench["sc621a"].flash(400, 20)
    assert rig.device.writes == [(2, 0x17), (2, 0x10)]
    assert [write.value for write in rig.bench.of("write")] == [0x17, 0x10]


def test_a_read_back_that_differs_fails_the_call(camera):
    rig = camera()
    rig.device.stuck_bits = 0x04
    with pytest.raises(HardwareError, match=r"written 13h .* read 17h"):
        rig.bench["sc621a"].flash(300, 20)
    rig.device.stuck_bits = 0


def test_an_end_that_is_not_acknowledged_is_sent_again_until_it_is(camera):
    rig = camera()
    deafen(rig.device, range(3, 43))
    rig.bench.run("sc621a flash 400mA 20ms; wait idle")
    assert rig.device.writes == [(2, 0x17), (2, 0x10)]
    assert "the flash was on for" in rig.bench.of("problem")[0].message


def test_en_goes_low_if_the_end_is_never_acknowledged(camera):
    rig = camera(TIED + 'en = "AD5"')
    deafen(rig.device, range(3, 99))
    with pytest.raises(HardwareError, match="does not answer"):
        rig.bench.run("sc621a flash 400mA 20ms; wait idle")
    assert rig.board.edges_of("AD5")[-1][1] is False and rig.board.outputs("sc621a")["FL"] == 0


def stall_next_frame(monkeypatch, when):
    """This process stands still for 0.2 s just before or just after its next USB transfer."""
    play = FtdiBackend.play

    def stalling(port, frame):
        monkeypatch.setattr(FtdiBackend, "play", play)
        time.sleep(0.2 * (when == "before"))
        replies = play(port, frame)
        time.sleep(0.2 * (when == "after"))
        return replies

    monkeypatch.setattr(FtdiBackend, "play", stalling)


@pytest.mark.parametrize("stall", ["none", "after the start", "before the end"])
def test_a_raw_flash_that_this_process_ends_late_is_reported_with_its_length(
    camera, monkeypatch, stall
):
    """The adapter does not say when in a transfer a write landed, so the whole of it counts."""
    rig = camera()

    def light_and_stand_still():
        if stall == "after the start":
            stall_next_frame(monkeypatch, "after")
        rig.bench._link._bench.drivers["sc621a"].flash.raw(0x17, forced=False)
        time.sleep(0.6)
        if stall == "before the end":
            stall_next_frame(monkeypatch, "before")

    rig.bench._link._call(light_and_stand_still)
    rig.bench.problems()  # which cannot excuse it
    with pytest.raises(ExpectFailed, match="rated for 500 ms"):
        rig.bench.wait_idle()
    ((_, length_ms),) = rig.device.lengths_ms(2)
    *least, most, _planned, _rated = (
        float(number) * (1000 if unit == "s" else 1)
        for number, unit in re.findall(r"([\d.]+) (m?s)\b", rig.bench.of("problem")[0].message)
    )
    assert max([600, *(ms - 1 for ms in least)]) <= length_ms <= most + 1
    assert least or stall == "none"
