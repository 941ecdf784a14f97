"""`decode` as a build's gate: which bench file it uses, and that silence does not pass."""

from pathlib import Path

import pytest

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
