"""Bursts, arming and tests' verdicts over the stand-in adapters."""

from dataclasses import replace
from itertools import pairwise

import pytest

from ledbench.drivers import ExpectFailed, HardwareError
from ledbench.drivers.backends.ftdi import mpsse
from ledbench.drivers.control.burst import burst_steps
from standins.datasheets import FLASH_MA

CHIP = '[chips.sc621a]\npart = "sc621a"\n'
BURST = "sc621a flash 300mA 30ms gap 80ms 400mA 200ms gap 1ms 350mA 1ms gap 2ms 300mA 186ms"
PLANNED = [(300, 30), (0, 80), (400, 200), (0, 1), (350, 1), (0, 2), (300, 186)]


def light(rig, flen):
    """The currents that the chip's own register and pin made, each with its length in ms."""
    device = rig.board.devices[0x37]
    assert device.writes
    writes = [(t, "value", value) for t, register, value in device._landed if register == 2]
    edges = [(t, "high", high) for t, high in rig.board.edges_of(flen)] if flen else []
    state, seen = {"value": 0x10, "high": not flen}, [(0.0, 0)]
    for t, what, value in sorted([*writes, *edges]):
        state[what] = value
        if (ma := FLASH_MA[state["value"] >> 1 & 7] if state["high"] else 0) != seen[-1][1]:
            seen.append((t, ma))
    assert seen[-1][1] == 0
    return [(ma, (end - t) * 1000) for (t, ma), (end, _) in pairwise(seen[1:])]


@pytest.mark.parametrize("model", ["FT232H", "FT2232H"])
@pytest.mark.parametrize("flen", ["", "AD6"], ids=["tied", "wired"])
def test_an_adapter_times_the_pulses_and_the_gaps(ftdi, opened, model, flen):
    rig = ftdi(CHIP + (f'flen = "{flen}"' if flen else ""), model=model)
    bench = opened(rig.path)
    bench.run(f"{BURST}; sc621a read 2")
    currents, lengths_ms = zip(*light(rig, flen), strict=True)
    assert list(currents) == [ma for ma, _ in PLANNED]
    assert lengths_ms == pytest.approx([ms for _, ms in PLANNED], abs=0.05)
    assert sum(lengths_ms) <= 500 and not bench.of("problem") and not bench.of("note")
    assert [write.value for write in bench.of("write")] == [
        v for _, v in rig.board.devices[0x37].writes
    ]


@pytest.mark.parametrize("wired", [False, True])
def test_the_longest_burst_fits_the_smallest_fifo(wired):
    spans = [(n * 0.123457, n * 0.123457 + 0.061111, 0x13 + n % 2 * 4) for n in range(4)]
    steps = burst_steps(spans, 0x10, wired=wired)
    assert len(mpsse.burst_frame(mpsse.Pins(0x40, 0), 0x40, 0x37, 2, steps, 64).data) <= 1024


def test_a_write_of_a_burst_that_is_not_acknowledged_is_an_error(ftdi, opened):
    rig = ftdi(CHIP)
    bench, device = opened(rig.path), rig.board.devices[0x37]
    answer, starts = device.start, iter([True, False])
    device.start = lambda t: answer(t) and next(starts, True)
    with pytest.raises(HardwareError, match="does not answer"):
        bench.run("sc621a flash 300mA 10ms gap 10ms 400mA 10ms; wait idle")
    bench.wait_idle()
    assert rig.board.outputs("sc621a")["FL"] == 0


@pytest.mark.parametrize("flen", ["", "GPIO27"], ids=["tied", "wired"])
def test_a_pis_helpers_play_a_burst_and_end_it_early_if_asked(pi, opened, flen):
    rig = pi(CHIP + "flash_rest = 1\n" + (f'flen = "{flen}"' if flen else ""))
    bench = opened(rig.path)
    bench.run("sc621a flash 300mA 100ms gap 150ms 400mA 100ms; wait idle")
    assert [ma for ma, _ in light(rig, flen)] == [300, 0, 400]
    bench.run("sc621a flash 350mA 200ms gap 200ms 400mA 50ms; wait 50ms; off; wait 500ms")
    assert [ma for ma, _ in light(rig, flen)] == [300, 0, 400, 0, 350]
    assert bench["sc621a"].read(2) == 0x10


@pytest.mark.parametrize("adapter", ["ftdi", "pi"])
def test_an_armed_output_is_unknown_and_the_bus_stays_free(request, opened, adapter):
    rig = request.getfixturevalue(adapter)(CHIP + 'flen = "external"\nstrobe_ms = 50')
    bench = opened(rig.path)
    bench.run("sc621a arm 400mA for 30s; sc621a level main 5mA")
    assert (bench.outputs("sc621a")["FL"], bench.outputs("sc621a")["BL1"]) == (None, 5)
    assert rig.board.model("sc621a").registers[2] == 0x17
    bench.run("sc621a stop")
    assert rig.board.model("sc621a").registers[2] == 0x10 and bench.outputs("sc621a")["FL"] == 0
    assert not rig.board.edges and not bench.of("problem")


def test_the_next_run_disarms_a_chip_that_a_killed_one_left_armed(ftdi, opened):
    rig = ftdi(CHIP + 'flen = "external"\nstrobe_ms = 50')
    first = opened(rig.path)
    first.run("sc621a arm 100mA for 30s")
    first._link._bench._begun = False  # so that it lets go with no ending, as if it were killed
    first._link.close()
    assert rig.board.model("sc621a").registers[2] == 0x14
    opened(rig.path)
    assert rig.board.model("sc621a").registers[2] == 0x10


def test_with_no_meter_a_verdict_rests_on_read_backs_or_on_nothing(ftdi, opened):
    bench = opened(ftdi().path)
    bench.run("sc662 fadetest main 1mA 2mA times 2; sc621a fadetest main 1mA 2mA rate 8ms times 2")
    bench.wait_idle()
    found = {end.chip: (end.verdict, end.basis, end.simulated) for end in bench.of("test")}
    assert found == {"sc662": ("pass", "sent", False), "sc621a": ("pass", "read", False)}


def test_a_current_monitor_finds_the_open_led_that_a_read_back_cannot(monitored, opened):
    rig = monitored()
    bench, chip = opened(rig.path), rig.board.chips["c"]
    chip.faults = replace(chip.faults, open_outputs=frozenset({"BL2"}))
    bench.run("c fadetest main 9mA 10mA rate 8ms times 1")
    with pytest.raises(ExpectFailed, match="OUTSIDE"):
        bench.wait_idle()
    assert bench.of("test")[0].basis == "measured"
