"""Every active channel is explained, ignored on request, or reported."""

from itertools import pairwise
from pathlib import Path

import pytest

from standins import captures
from standins.captures import Trace


@pytest.fixture
def decoded(cli):
    def run(trace, *options):
        Path("c.vcd").write_text(captures.vcd(trace.wait(20_000)))
        result = cli("decode", "c.vcd", "--json", *options)
        result.writes = [(w["chip"], w["register"], w["value"]) for w in result.of("write")]
        result.problems = [problem["message"] for problem in result.of("problem")]
        result.notes = "\n".join(note["message"] for note in result.of("note"))
        return result

    return run


def board(**others):
    return Trace(SCL=1, SDA=1, **others).wait(6000)


def inverted(trace, *names):
    flips = [name in names for name in trace.names]
    trace.changes = [(t, tuple(map(int.__xor__, levels, flips))) for t, levels in trace.changes]
    return trace


def clock(trace, name, count, low_us, high_us):
    for _ in range(count):
        trace.set(name, 0, low_us).set(name, 1, high_us)
    return trace


def test_an_undeclared_sempulse_channel_is_a_problem_until_it_is_ignored(decoded):
    trace = board(D0=1).i2c(0x70, [0, 1]).pulses("D0", 6).pulses("D0", 2, 900).pulses("D0", 2)
    result = decoded(trace)
    assert result.status == 1 and "--chip sc644@D0" in result.problems[0]
    assert decoded(trace, "--ignore", "D0", "--strict").status == 0


def test_it_is_a_warning_where_other_channels_were_picked(decoded):
    trace = Trace(D0=1, D1=1).wait(6000).sempulse("D0", 1, 4).sempulse("D1", 1, 7)
    result = decoded(trace, "--chip", "sc662@D0")
    assert result.status == 0 and "D1 looks like SemPulse" in result.notes
    assert decoded(trace, "--chip", "sc662@D0", "--strict").status == 1
    assert decoded(trace, "--chip", "sc662").status == 2


def serial_text(trace):
    for line in (b"boot ok\r\n", b"led init\r\n", b"done\r\n"):
        for octet in line:
            for bit in (0, *(octet >> n & 1 for n in range(8)), 1):
                trace.set("X", bit, 8.68)
        trace.wait(1500)
    return trace


@pytest.mark.parametrize(
    "draw",
    [
        serial_text,
        lambda trace: clock(trace, "X", 500, 25, 25),
        lambda trace: clock(trace, "X", 30, 20, 1000),
        lambda trace: clock(trace, "X", 1, 90_000, 1000),
        lambda trace: trace.pulses("X", 8).pulses("X", 16).pulses("X", 8).pulses("X", 24),
    ],
    ids=["uart", "pwm", "chip-select", "button", "spi-clock"],
)
def test_any_other_active_channel_gets_a_note(decoded, draw):
    trace = draw(Trace(D0=1, X=1, IDLE=1).wait(6000).sempulse("D0", 1, 4))
    result = decoded(trace, "--chip", "sc662", "--strict")
    assert (result.status, result.writes) == (0, [("sc662", 1, 4)])
    assert "not decoded: X" in result.notes and "IDLE" not in result.notes


def test_an_unnamed_bus_is_recognised(decoded):
    trace = board(D0=1).sempulse("D0", 1, 4).i2c(0x70, [0, 1]).wait(700).i2c(0x70, [1, 1])
    trace.names = ["D5", "D4", "D0"]
    result = decoded(trace, "--chip", "sc662")
    assert result.status == 0 and "D5 and D4 look like I2C" in result.notes
    assert "--i2c D5,D4" in result.notes


@pytest.mark.parametrize("idle_us", [100, 700, 15_000])
def test_an_inverted_line_is_one_problem_with_its_option(cli, idle_us):
    trace = Trace(D0=1).wait(idle_us).sempulse("D0", 0, 1).sempulse("D0", 1, 10).wait(idle_us)
    Path("c.vcd").write_text(captures.vcd(inverted(trace, "D0")))
    (problem,) = cli("decode", "c.vcd", "--chip", "sc662", "--json").of("problem")
    assert "--invert D0" in problem["message"]
    result = cli("decode", "c.vcd", "--chip", "sc662", "--json", "--invert", "D0")
    assert [(w["register"], w["value"]) for w in result.of("write")] == [(0, 1), (1, 10)]


@pytest.mark.parametrize(("low_us", "high_us"), [(25, 25), (2, 8), (600, 400), (2500, 2500)])
def test_pwm_on_a_declared_channel_is_one_problem(decoded, low_us, high_us):
    result = decoded(clock(Trace(D0=1).wait(6000), "D0", 300, low_us, high_us), "--chip", "sc662")
    assert len(result.problems) == 1 and "PWM" in result.problems[0] and not result.writes


def test_a_declared_channel_that_holds_no_whole_write_is_a_problem(cli):
    Path("c.vcd").write_text(captures.vcd(Trace(D0=1).wait(3).pulses("D0", 9, 4)))
    result = cli("decode", "c.vcd", "--chip", "sc662")
    assert result.status == 1 and "18 changes but no whole write" in result.out


def test_one_cause_in_many_writes_is_one_problem_with_the_whole_count(decoded):
    trace = Trace(D0=1).wait(6000)
    for _ in range(30):
        trace.sempulse("D0", 0, 63, pulse_us=0.12)
    result = decoded(trace, "--chip", "sc662")
    assert [problem["count"] for problem in result.of("problem")] == [30 * 65, 30 * 63]
    assert "1950 times" in result.problems[0]


def test_swapped_and_inverted_i2c_lines(decoded):
    def sent():
        return board().i2c(0x70, [1, 0x20]).i2c(0x70, [0, 1])

    result = decoded(sent(), "--i2c", "SDA,SCL")
    assert result.status == 1 and "--i2c SCL,SDA" in result.problems[0]
    result = decoded(inverted(sent(), "SCL", "SDA"))
    assert result.status == 1 and "--invert SCL --invert SDA" in result.problems[0]
    assert (
        len(decoded(inverted(sent(), "SCL", "SDA"), "--invert", "scl", "--invert", "sda").writes)
        == 2
    )
    assert "SDA never moves" in decoded(clock(board(), "SCL", 28, 5, 5)).problems[0]


def test_a_write_that_nothing_acknowledges_is_a_problem_and_a_probe_is_not(decoded):
    trace = board().i2c(0x70, [0, 0xFF], ack=False).i2c(0x70, [1, 1], ack=False)
    result = decoded(trace)
    assert result.status == 1 and len(result.problems) == 1 and "2 times" in result.problems[0]
    assert decoded(trace, "--ignore", "0x70").status == 0
    probes = board().i2c(0x70, ack=False).i2c(0x37, ack=False).i2c(0x50, [1], ack=False)
    assert decoded(probes, "--strict").status == 0


@pytest.mark.parametrize("declared", [(), ("--chip", "sc620")])
def test_unanswered_calls_are_a_warning_only_for_a_declared_chip(decoded, declared):
    notes = decoded(board().i2c(0x70, ack=False), *declared).of("note")
    (note,) = [note for note in notes if note["code"] == "no-answer"]
    assert "1 call to 0x70 got no answer" in note["message"] and note["chip"] == "sc620"
    assert note["warning"] == bool(declared)


def test_another_device_at_one_of_our_addresses(decoded):
    trace = board().i2c(0x70, [0, 0x3F, 0, 6]).i2c(0x37, [0, 0x0F])
    assert "--ignore 0x70" in decoded(trace).problems[0]
    result = decoded(trace, "--ignore", "0x70")
    assert (result.status, result.writes) == (0, [("sc621a", 0, 0x0F)])


@pytest.mark.parametrize(
    ("name", "options"), [("EN", ()), ("sc620_en", ()), ("D2", ("--en", "D2"))]
)
def test_the_outputs_follow_en(decoded, name, options):
    trace = board(**{name: 0}).set(name, 1, 400).i2c(0x70, [1, 40]).i2c(0x70, [0, 1])
    assert decoded(trace, *options).of("status")[0]["outputs"]["LED1"] == 11.25
    result = decoded(trace.set(name, 0, 100), *options, "--strict")
    assert (result.status, result.of("status")[0]["outputs"]["LED1"]) == (0, 0)
    assert "EN is low" in decoded(trace.i2c(0x70, [0, 1], ack=False), *options).problems[0]


def test_an_en_that_the_chip_does_not_obey_is_dropped(decoded):
    result = decoded(board(EN=0).i2c(0x70, [9, 15]).i2c(0x70, [1, 40]).i2c(0x70, [0, 1]))
    assert "not its EN" in result.notes and result.of("status")[0]["outputs"]["LED1"] == 20


@pytest.mark.parametrize(("spike_us", "value"), [(0.02, 0x20), (0.05, 0x20), (0.2, 0x30)])
def test_a_spike_of_50_ns_is_ignored_with_a_warning(decoded, spike_us, value):
    trace = board().i2c(0x70, [1, 0x20])
    rise = [t for (_, a), (t, b) in pairwise(trace.changes) if b[0] > a[0]][20]
    trace.changes = sorted([*trace.changes, (rise + 1, (0, 1)), (rise + 1 + spike_us, (1, 1))])
    result = decoded(trace)
    assert result.writes == [("sc620", 1, value)] and result.status == (value != 0x20)
    assert ("uncertain" in result.of("write")[0]) == (value != 0x20)
    assert ("spike" if value == 0x20 else "middle of a byte") in result.notes


@pytest.mark.parametrize(("data", "words"), [([1, 0xC1], "unused bits"), ([1, 63], "above 50")])
def test_the_sc620s_x_bits_and_high_codes_are_warnings(decoded, data, words):
    result = decoded(board().i2c(0x70, data))
    assert result.status == 0 and words in result.notes
    assert decoded(board().i2c(0x70, data), "--strict").status == 1


@pytest.mark.parametrize(("stop", "joint"), [(True, "P S"), (False, "Sr")])
def test_a_read_is_shown_as_it_was(cli, stop, joint):
    trace = board().i2c(0x70, [9], stop=stop).i2c(0x70, [8], read=True)
    Path("c.vcd").write_text(captures.vcd(trace))
    assert f"S E0 A 09 A {joint} E1 A 08 N P" in cli("decode", "c.vcd").out


NAMED = """
[chips.lcd]
part = "sc644"
max_ma = 10
max_volts = { LDO1 = 1.8 }
wired = [1, 2]
[chips.keys]
part = "sc662"
[chips.camera]
part = "sc621a"
en = "AD4"
flen = "AD5"
max_flash_ma = 300
"""


@pytest.mark.parametrize("with_bench", [True, False])
def test_it_reads_its_own_vcd_of_a_bench_with_names(cli, ledbench, bench_file, with_bench):
    bench, script = bench_file(NAMED), "lcd level main 5mA; keys enable 1; camera flash 300mA 20ms"
    sent = ledbench("run", "--bench", bench, "-c", script, "--vcd", "own.vcd", "--json")
    received = cli("decode", "own.vcd", "--json", "--strict", *["--bench", bench] * with_bench)
    assert received.status == 0
    for kind, keys in (("write", ("chip", "register", "value")), ("pin", ("chip", "pin", "high"))):
        ours, theirs = ({tuple(e[k] for k in keys) for e in r.of(kind)} for r in (sent, received))
        assert ours == theirs


@pytest.mark.parametrize(
    ("writes", "words"),
    [
        ([(0, 1), (1, 20)], "BL1 at 12 mA is above the bench's max_ma of 10"),
        ([(5, 1)], "LDO1 at 3.3 V is above"),
        ([(0, 4)], "BL3 has no LED"),
    ],
)
def test_the_benchs_limits_are_checked(decoded, bench_file, writes, words):
    trace = Trace(D3=1).wait(100).power_up("D3")
    for write in writes:
        trace.sempulse("D3", *write)
    result = decoded(trace, "--bench", bench_file(NAMED), "--chip", "sc644@D3")
    assert result.writes[0][0] == "lcd" and words in result.problems[0]
    assert "keys has no channel called keys_spif" in result.notes
    assert decoded(trace, "--chip", "sc644@D3").status == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("--ignore", "D9"), "no channel named"),
        (("--ignore", "0xE0"), "--ignore 0x70"),
        (("--invert", "D9"), "no channel named"),
        (("--en", "SCL"), "given for two"),
        (("--chip", "sc662@D0", "--ignore", "D0"), "given for two"),
    ],
)
def test_a_wrong_option_is_refused(decoded, options, words):
    result = decoded(board(D0=1), *options)
    assert result.status == 2 and words in result.err


def test_channels_named_for_their_parts_need_no_option_unless_others_are_picked(decoded):
    trace = Trace(sc644_spif=1, sc662_spif=1).wait(6000)
    trace.sempulse("sc644_spif", 1, 4).sempulse("sc662_spif", 1, 7)
    assert decoded(trace, "--chip", "sc644").writes == [("sc644", 1, 4), ("sc662", 1, 7)]
    assert decoded(trace, "--chip", "sc644@sc662_spif").writes == [("sc644", 1, 7)]


def test_one_long_low_is_not_taken_for_an_inverter(decoded):
    trace = Trace(D0=1).wait(6000).pulses("D0", 4, 5).set("D0", 0, 900).set("D0", 1, 5)
    problems = decoded(trace.pulses("D0", 4), "--chip", "sc662").problems
    assert any("low of 900 µs" in problem for problem in problems)


def test_en_that_falls_within_a_transfer_makes_it_uncertain(decoded):
    trace = board(EN=1).i2c(0x70, [0, 1], stop=False).set("EN", 0, 2)
    result = decoded(trace.set("SDA", 0, 2).set("SCL", 1, 2).set("SDA", 1))
    assert "EN changed" in result.of("write")[0]["uncertain"] and "not its EN" not in result.notes
    assert result.of("status")[0]["outputs"]["LED1"] == 0
