import re
from pathlib import Path

import pytest

from standins import captures
from standins.captures import Trace
from standins.datasheets import PHONE_START_UP


@pytest.fixture
def decoded(cli):
    def run(trace, *options):
        Path("c.vcd").write_text(captures.vcd(trace.wait(20_000)))
        return cli("decode", "c.vcd", "--json", *options)

    return run


def pulses(*writes, power_up=True):
    trace = Trace(D0=1, D1=0).wait(6000)
    if power_up:
        trace.power_up("D0")
    for write in writes:
        trace.sempulse("D0", *write).wait(6000)
    return trace


def bus(*writes, **pins):
    trace = Trace(SCL=1, SDA=1, **pins).wait(100)
    for write in writes:
        trace.i2c(0x37, write)
    return trace


def problems(result):
    return [problem["message"] for problem in result.of("problem")]


def test_the_phone_firmware_needs_only_the_part(decoded):
    trace = pulses()
    for write in PHONE_START_UP:
        trace.sempulse("D0", *write, hold_us=560, pulse_us=1)
    result = decoded(trace, "--chip", "sc662")
    assert result.status == 0 and not problems(result)
    assert list(result.events[-1]["outputs"].values()) == [20, 20, 20, 20, 2.5, 0]
    margins = {margin["parameter"]: margin["margin_us"] for margin in result.of("margin")}
    assert margins == {
        "start-up": 0,
        "low": 0.25,
        "high": 0.25,
        "address hold": 10,
        "data hold": 10,
    }


@pytest.mark.parametrize(("power_up", "ldo1"), [(True, 0), (False, None)])
def test_an_unwritten_register_is_known_only_after_a_power_up(decoded, power_up, ldo1):
    result = decoded(pulses((0, 1), (10, 0), (1, 20), power_up=power_up), "--chip", "sc644@d0")
    outputs = result.of("status")[0]["outputs"]
    assert (outputs["BL1"], outputs["BL2"], outputs["LDO1"]) == (12, 0, ldo1)


def test_a_stall_is_told_with_what_the_chip_made_of_it(decoded):
    result = decoded(
        pulses().pulses("D0", 6).pulses("D0", 2, 900).pulses("D0", 5), "--chip", "sc644"
    )
    assert result.status == 1
    assert "stalled 900 µs after 2 data edges: LDO1 took 3.3 V" in problems(result)[0]


def test_a_timing_fault_has_its_time_width_limit_and_outcome(decoded):
    trace = pulses().pulses("D0", 2).pulses("D0", 2, 400).pulses("D0", 3)
    (problem,) = decoded(trace, "--chip", "sc662").of("problem")
    assert problem["t"] == pytest.approx(0.018 + 715e-6 + 15e-6)
    assert "high of 400 µs after 2 data edges (limit: at most 250 µs)" in problem["message"]
    assert "main took 0.5 mA" in problem["message"]


@pytest.mark.parametrize(
    ("writes", "words"),
    [
        ([(1, 0x24)], "reserved bits"),
        ([(1, 2)], "code 2 is reserved"),
        ([(3, 0)], "no register 03h"),
        ([(0, 1), (9, 1), (1, 20)], "out of order"),
        ([(1, 4), (9, 1), (1, 20), (0, 1)], "out of order"),
        ([(9, 0), (1, 4), (9, 1), (0, 1), (1, 31), (1, 5)], "mid-fade"),
        ([(1, 64)], "65 data edges"),
    ],
)
def test_a_breach_of_the_sc644s_rules_is_a_problem(decoded, writes, words):
    result = decoded(pulses(*writes), "--chip", "sc644")
    assert result.status == 1 and len(problems(result)) == 1 and words in problems(result)[0]


def test_the_five_writes_in_order_are_no_problem(decoded):
    assert decoded(pulses((9, 0), (1, 4), (9, 1), (0, 1), (1, 31)), "--chip", "sc644").status == 0


@pytest.mark.parametrize(("ms", "count"), [(490, 0), (510, 1)])
def test_flash_current_is_timed(decoded, ms, count):
    assert len(problems(decoded(bus([2, 0x17]).wait(ms * 1000).i2c(0x37, [2, 0x10])))) == count


def test_a_captured_flen_decides_when_the_flash_conducts(decoded):
    trace = bus([2, 0x17], FLEN=0).wait(900_000).set("FLEN", 1, 100_000).set("FLEN", 0, 900_000)
    result = decoded(trace)
    assert result.status == 0 and result.of("status")[0]["outputs"]["FL"] == 0


def test_49h_is_two_breaches(decoded):
    found = problems(decoded(bus([2, 0x49], [2, 0x10])))
    assert "reserved bits" in found[0] and "400 mA) with the safety timer off" in found[1]


def test_reads_teach_the_model_and_other_addresses_are_listed_plainly(decoded):
    trace = (
        bus()
        .i2c(0x37, [3], stop=False)
        .i2c(0x37, [0x16], read=True)
        .i2c(0x50, [1, 2])
        .i2c(0x70, ack=False)
    )
    result = decoded(trace)
    assert [(e["address"], e["read"], e["ack"], e["data"]) for e in result.of("i2c")] == [
        (0x37, False, True, [3]),
        (0x37, True, True, [0x16]),
        (0x50, False, True, [1, 2]),
        (0x70, False, False, []),
    ]
    (status,) = result.of("status")
    assert (status["outputs"]["LDO1"], status["outputs"]["LDO2"], result.status) == (2.8, 1.8, 0)


def test_too_fast_a_clock_that_was_acknowledged_is_one_warning(decoded):
    result = decoded(bus().i2c(0x37, [1, 0], quarter_us=0.5).i2c(0x37, [1, 1], quarter_us=0.5))
    assert sum("SCL low of 1 µs" in note["message"] for note in result.of("note")) == 1
    assert result.of("margin")[0]["margin_us"] == -0.3 and result.status == 0


def test_a_clock_that_was_seen_before_hides_no_fault(cli):
    trace = Trace(SCL=1, SDA=1, sc621a_en=1).wait(100)
    for quarter_us in [2, 0.5] * 20:
        trace.i2c(0x37, [1, 0], quarter_us=quarter_us)
    for _ in range(20):
        trace.set("sc621a_en", 0, 20).set("sc621a_en", 1, 2).i2c(0x37, [1, 0])
    Path("c.vcd").write_text(captures.vcd(trace.wait(100)))
    counts = {n.get("cause"): n.get("count") for n in cli("decode", "c.vcd", "--json").of("note")}
    assert counts["SCL low too short"] == counts["start-up too short"] == 20


def test_reads_of_one_value_are_each_spelt_as_they_came(cli):
    trace = bus()
    for register, stop in [(1, False), (1, True), (2, False), (1, False)]:
        trace.i2c(0x37, [register], stop=stop).i2c(0x37, [0], read=True)
    Path("c.vcd").write_text(captures.vcd(trace.i2c(0x37, [0], read=True).wait(100)))
    assert re.findall(r"00h  (S.*?) 6F A 00 N P", cli("decode", "c.vcd").out) == [
        "S 6E A 01 A Sr",
        "S 6E A 01 A P S",
        "S 6E A 02 A Sr",
        "S 6E A 01 A Sr",
        "S",
    ]


@pytest.mark.parametrize("cut_us", [2, 7, 12, 400, 800, 1000])
def test_a_capture_that_begins_in_mid_write_invents_none(decoded, cut_us):
    trace = Trace(D0=1).sempulse("D0", 5, 40).sempulse("D0", 1, 7).sempulse("D0", 2, 9)
    before = [levels for t, levels in trace.changes if t <= cut_us][-1]
    trace.changes = [(0.0, before)] + [
        (t - cut_us, levels) for t, levels in trace.changes if t > cut_us
    ]
    result = decoded(trace, "--chip", "sc662")
    assert [(w["register"], w["value"]) for w in result.of("write")] == [(1, 7), (2, 9)]
    assert result.status == 1 and not result.of("problem")


def test_a_capture_that_ends_in_mid_write_leaves_that_register_unknown(cli):
    trace = pulses((0, 1)).pulses("D0", 2).pulses("D0", 9, hold_us=4)
    result = cli("decode", captures.write_sr(Path("c.sr"), trace), "--chip", "sc662", "--json")
    assert len(result.of("write")) == 1 and result.of("status")[0]["outputs"]["BL1"] is None


def test_too_low_a_rate_is_said_to_be_so(cli):
    result = cli(
        "decode", captures.write_sr(Path("c.sr"), pulses((1, 9)), 0.2e6), "--chip", "sc662"
    )
    assert "too low to trust" in result.out


def test_with_no_rate_i2c_decodes_and_sempulse_asks_for_one(cli):
    path = captures.write_sr(
        Path("c.sr"), bus([1, 1], D0=1).wait(900).sempulse("D0", 1, 4), stated=False
    )
    assert len(cli("decode", path, "--json").of("write")) == 1
    assert "--rate" in cli("decode", path, "--chip", "sc662").err
    assert len(cli("decode", path, "--chip", "sc662", "--rate", "1MHz", "--json").of("write")) == 2


@pytest.mark.parametrize("options", [("--chip", "sc662@D7"), ("--i2c", "A,B"), ()])
def test_a_wrong_channel_gets_the_list_of_those_present(decoded, options):
    result = decoded(pulses((1, 1)), *options)
    assert result.status == 2 and "D0, D1" in result.err
