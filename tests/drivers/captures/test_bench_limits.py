"""`decode` as a build's gate: which bench file it uses, and that silence does not pass."""

from pathlib import Path

import pytest

from standins import captures
from standins.captures import Trace

HEAD = 'format = 1\nbackend = "sim"\n'
LCD = '[chips.lcd]\npart = "sc662"\n'
CAMERA = '[chips.camera]\npart = "sc621a"\n'
BRIGHT = "lcd level main 25mA; wait 6ms"


def vcd(*names, changes=""):
    declared = "".join(f"$var wire 1 {n} {name} $end\n" for n, name in enumerate(names))
    idle = "".join(f"1{n}\n" for n in range(len(names)))
    text = f"$timescale 1 us $end\n{declared}$enddefinitions $end\n#0\n{idle}{changes}#90000\n"
    Path("fw.vcd").write_text(text)
    return "fw.vcd"


def recorded(ledbench, bench_file, body, script, rename=None):
    """As an analyser would have it, if a channel is renamed: with no word of the chips' parts."""
    assert ledbench("run", "--bench", bench_file(body), "-c", script, "--vcd", "c.vcd").status == 0
    if rename:
        text = Path("c.vcd").read_text().replace("ledbench chips:", "")
        Path("c.vcd").write_text(text.replace(*rename))
    return "c.vcd"


@pytest.mark.parametrize("named", [["--bench", "bench.toml"], []])
@pytest.mark.parametrize(
    ("body", "channels", "changes"),
    [
        (LCD, ["lcd_spif"], ""),
        (LCD, ["lcd_spif"], "#1000\n00\n#21000\n10\n"),  # only a reset
        (CAMERA, ["scl", "sda"], ""),
    ],
)
def test_firmware_that_sends_nothing_fails_the_gate(cli, named, body, channels, changes):
    Path("bench.toml").write_text(HEAD + body)
    capture = vcd(*channels, changes=changes)
    assert cli("decode", capture, *named).status == 0
    result = cli("decode", capture, *named, "--strict")
    assert result.status == 1 and "1 warning: that fails --strict" in result.out


def test_a_named_bench_none_of_whose_chips_is_in_the_capture_fails_the_gate(cli, bench_file):
    assert cli("decode", vcd("scl", "sda"), "--bench", bench_file(LCD), "--strict").status == 1


def test_one_silent_chip_of_two_fails_the_gate(cli, ledbench, bench_file):
    capture = recorded(
        ledbench, bench_file, LCD, BRIGHT, ("$upscope", "$var wire 1 ~ b_spif $end $upscope")
    )
    both = bench_file(LCD + '[chips.b]\npart = "sc644"')
    assert cli("decode", capture, "--bench", both, "--strict").status == 1


@pytest.mark.parametrize(
    ("rename", "options"),
    [(None, []), (("lcd_spif", "lcd_spif"), []), (("lcd_spif", "D0"), ["--chip", "sc662@D0"])],
)
def test_this_folders_bench_file_gives_the_limits(cli, ledbench, bench_file, rename, options):
    capture = recorded(ledbench, bench_file, LCD, BRIGHT, rename)
    Path("bench.toml").write_text(f'{HEAD}[chips.keys]\npart = "sc644"\n{LCD}max_ma = 20')
    result = cli("decode", capture, *options)
    assert result.status == 1 and "max_ma" in result.out
    assert "bench.toml is used for lcd; the capture has no channel of keys" in result.out


def test_it_gives_an_i2c_chips_limits_too(cli, ledbench, bench_file):
    capture = recorded(ledbench, bench_file, CAMERA, "camera level main 25mA", ("scl", "SCL"))
    Path("bench.toml").write_text(f"{HEAD}{CAMERA}max_ma = 20")
    assert cli("decode", capture).status == 1


def test_a_capture_of_another_board_is_decoded_without_it(cli, ledbench, bench_file):
    capture = recorded(ledbench, bench_file, LCD, BRIGHT)
    Path("bench.toml").write_text(f'{HEAD}[chips.other]\npart = "sc662"\nmax_ma = 20')
    result = cli("decode", capture, "--strict")
    assert result.status == 0 and "bench.toml is not used" in result.out


def test_a_bench_file_that_cannot_be_read_is_a_warning(cli, ledbench, bench_file):
    capture = recorded(ledbench, bench_file, LCD, BRIGHT)
    Path("bench.toml").write_text(f"{HEAD}{LCD}max_am = 20")
    assert cli("decode", capture).status == 0
    result = cli("decode", capture, "--strict")
    assert result.status == 1 and "its limits are not used" in result.out and "max_am" in result.out


def saved(trace):
    Path("fw.vcd").write_text(captures.vcd(trace.wait(6000)))
    return "fw.vcd"


def pulsed(*writes, idle_us=6000):
    trace = Trace(lcd_spif=1).wait(idle_us)
    for write in writes:
        trace.sempulse("lcd_spif", *write)
    return trace


def on_bus(address, *writes):
    trace = Trace(SCL=1, SDA=1).wait(1000)
    for write in writes:
        trace.i2c(address, write)
    return trace


def codes(result):
    return result.status, [event["code"] for event in result.of("problem")]


@pytest.mark.parametrize(
    ("part", "trace", "is_broken"),
    [
        ("sc662", pulsed((1, 0x1E), (0, 0x3F)), True),  # 23 mA, and main has some output
        ("sc662", pulsed((0, 0x3F), (1, 0x1E)), True),
        ("sc662", pulsed((1, 0x12), (0, 0x3F)), False),  # 10 mA
        ("sc662", pulsed((1, 0x1E)), False),  # nothing may be enabled
        ("sc662", pulsed((1, 0x1E), (0, 0x20)), False),  # BL6 may be in another bank
        ("sc662", pulsed((2, 0x1E), (0, 0x3F)), False),  # sub may have no output
        ("sc644", pulsed((1, 0x1E), (2, 0x1E), (0, 0x20)), True),  # BL6 is in one of the two
    ],
)
def test_a_limit_is_broken_if_it_is_in_every_layout(cli, bench_file, part, trace, is_broken):
    bench = bench_file(f'[chips.lcd]\npart = "{part}"\nmax_ma = 15')
    result = cli("decode", saved(trace), "--bench", bench, "--json", "--allow", "limit")
    assert codes(result) == ((1, ["limit"]) if is_broken else (0, []))


@pytest.mark.parametrize(("code", "status"), [(32, 0), (33, 1)])
def test_a_limit_is_broken_if_it_is_at_the_smallest_gain(cli, bench_file, code, status):
    bench = bench_file('[chips.panel]\npart = "sc620"\nmax_ma = 1')  # 32 steps of 31.25 µA
    assert cli("decode", saved(on_bus(0x70, [3, code], [0, 4])), "--bench", bench).status == status


def test_a_read_can_show_a_broken_limit(cli, bench_file):
    trace = on_bus(0x37, [1, 0x0F]).i2c(0x37, [0], stop=False).i2c(0x37, [0x1F], read=True)
    result = cli("decode", saved(trace), "--bench", bench_file(f"{CAMERA}max_ma = 20"), "--json")
    assert codes(result) == (1, ["limit"])


def test_a_problem_can_be_allowed_by_the_code_that_is_named(cli):
    capture = saved(on_bus(0x37, [0, 1], [9, 1]))
    assert "--allow no-register" in cli("decode", capture, "--allow", "no-ack").err
    result = cli("decode", capture, "--allow", "no-ack", "--allow", "no-register")
    assert (result.status, result.err) == (0, "") and "PROBLEM" in result.out


def test_a_flash_beyond_its_rating_cannot_be_allowed(cli):
    capture = saved(on_bus(0x37, [2, 0x13]).wait(600_000).i2c(0x37, [2, 0x10]))
    result = cli("decode", capture, "--allow", "long-flash", "--json")
    assert codes(result) == (1, ["long-flash"]) and "--allow" not in result.err


@pytest.mark.parametrize(("limit", "status"), [(25, 0), (15, 1)])
def test_uncertain_writes_fail_unless_allowed_which_excuses_no_limit(
    cli, bench_file, limit, status
):
    Path("fw.vcd").write_text(captures.vcd(pulsed((1, 0x1E), (0, 0x1F), idle_us=700)))
    arguments = "decode", "fw.vcd", "--bench", bench_file(f"{LCD}max_ma = {limit}")
    result = cli(*arguments)
    assert result.status == 1 and "uncertain" in result.err and "no problems" in result.out
    assert cli(*arguments, "--allow", "uncertain").status == status
