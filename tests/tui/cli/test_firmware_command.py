"""`ledbench firmware`: its sources, its refusals and the files that it may replace."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

BENCH = """format = 1
backend = "ftdi"
[chips.lcd]
part = "sc662"
spif = "AD3"
max_ma = 20
[chips.camera]
part = "sc621a"
"""


@pytest.fixture(autouse=True)
def bench(own_folders):
    Path("bench.toml").write_text(BENCH)
    Path("wake.txt").write_text("lcd fade main 20mA")


def written():
    return {path.name: path.read_bytes() for path in Path("out").glob("*")}


def test_it_opens_no_hardware_and_writes_the_same_each_time(ledbench):
    result = ledbench("firmware", "wake.txt", "-o", "out", env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert result.status == 0 and "jinja2" in result.err and "pyftdi" not in result.err
    assert result.out.startswith("leds_play_wake(): 1 light in 0.581 s, from wake.txt")
    first = written()
    assert ledbench("firmware", "wake.txt", "-o", "out").status == 0
    assert written() == first and set(first) == {"leds.h", "leds.c"}


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("lcd level main 25mA", "bad.txt:1"),
        ("wait 1s\nlcd write 1 31", "bad.txt:2: lcd: BL1 at 25 mA is above the bench's max_ma"),
        ("lcd write 1 31 force", "the forced write 01h ← 1Fh is beyond"),
        ("camera write 2 7 force", "the forced write 02h ← 07h is beyond"),
        ("lcd fadetest main 1mA 5mA; wait 1s", "never ends"),
        ("lcd fadetest main 1mA 5mA; wait idle", "would never end"),
        pytest.param("lcd write 1 5; wait 1ms\n" * 4001, "more than the limit of 8000", id="long"),
        ("lcd fadetest main 1mA 5mA; wait 24h", "never ends"),
        ("format = 1\nbackend = 'sim'", "A bench file goes after --bench"),
        ("format = 1\npart = 'sc644'\n[registers]\n0x00 = 1", "state of 'sc644'"),
        ("format = 1\npart = 'sc662'\n[registers]\n0x01 = 31\n0x00 = 1", "above the bench's"),
    ],
)
def test_a_source_that_fails_the_guards_writes_nothing(cli, script, words):
    Path("bad.txt").write_text(script)
    result = cli("firmware", "wake.txt", "bad.txt", "-o", "out")
    assert result.status == 2 and words in result.err
    assert not Path("out").exists()


def test_a_flash_may_not_begin_in_an_earlier_sequence(cli):
    Path("a.txt").write_text("camera spot 50mA")
    Path("b.txt").write_text("camera write 2 0x13")
    result = cli("firmware", "a.txt", "b.txt", "-o", "out")
    assert result.status == 2 and "b.txt: it turns a spotlight" in result.err


def test_commands_that_send_nothing_are_passed_over_and_expect_is_checked(cli):
    Path("a.txt").write_text(
        "status; lcd measure; lcd save s.toml; lcd level main 5mA; lcd expect BL1 5mA"
    )
    assert cli("firmware", "a.txt", "-o", "out").status == 0 and not Path("s.toml").exists()
    Path("a.txt").write_text("lcd expect BL1 5mA")
    assert cli("firmware", "a.txt", "-o", "out").status == 1


@pytest.mark.parametrize("name", ["leds.h", "leds.c"])
@pytest.mark.parametrize(
    ("change", "words"),
    [(lambda _: b"int mine;", "not written by"), (lambda old: old + b"int mine;", "been edited")],
)
def test_it_never_replaces_what_it_did_not_write(cli, name, change, words):
    cli("firmware", "-o", "out")
    Path("out", name).write_bytes(change(written()[name]))
    before, result = written(), cli("firmware", "wake.txt", "-o", "out")
    assert result.status == 2 and words in result.err and written() == before


def test_other_line_endings_are_no_edit(cli):
    cli("firmware", "-o", "out")
    Path("out/leds.c").write_bytes(b"\xef\xbb\xbf" + written()["leds.c"].replace(b"\n", b"\r\n"))
    assert cli("firmware", "wake.txt", "-o", "out").status == 0
    assert b"leds_play_wake" in written()["leds.c"]


def test_a_state_that_two_chips_could_take_must_name_one(cli):
    Path("s.toml").write_text("format = 1\npart = 'sc662'\n[registers]\n0x01 = 5")
    options = ["-o", "out", "--chip", "keys=sc662@AD4"]
    assert "as in 'lcd=s.toml'" in cli("firmware", "s.toml", *options).err
    assert cli("firmware", "keys=s.toml", *options).status == 0
    assert b"WRITE(LEDS_CHIP_KEYS" in written()["leds.c"]


def test_a_record_of_another_part_is_refused(cli, ledbench):
    ledbench(
        "run", "--bench", "sim", "--chip", "lcd=sc644", "-c", "lcd ldo 1 3.3V", "--record", "r"
    )
    result = cli("firmware", "r", "-o", "out")
    assert result.status == 2 and "drives an SC644 called lcd" in result.err


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_users_names_become_distinct_c_names_and_their_text_stays_in_comments(cli):
    names = ["a-b", "a_b", "a--b", "écran", "屏", "幕", "int", "num_chips"]
    chips = "".join(f'[chips."{name}"]\npart = "sc662"\n' for name in names)
    Path("bench.toml").write_text(f'format = 1\nbackend = "sim"\n{chips}', encoding="utf-8")
    files = [
        "1st try.txt",
        "1st-try.txt",
        "1ST_TRY.txt",
        "??.txt",
        "*.txt",
        "{{ x }}\\.txt",
        "x" * 200,
    ]
    for file in files:
        script = 'say "*/ #error out /* ??/"; 屏 level main 1mA; say "ends \\"'
        Path(file).write_text(script, encoding="utf-8")
    assert cli("firmware", *files, files[0], "-o", "out").status == 0
    header = written()["leds.h"].decode("ascii")
    assert "#define LEDS_CHIP_A_B 1\n" in header and "LEDS_CHIP_ECRAN" in header
    assert len(set(re.findall(r"bool (leds_play_\w+)", header))) == 8 and "__cplusplus" in header
    assert not re.search(r"LEDS\w*__", header)
    options = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-fsyntax-only"]
    subprocess.run(["cc", *options, "out/leds.c"], check=True)


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_two_drivers_with_their_own_prefixes_share_no_name(cli):
    Path("glow.txt").write_text("sc620 breathe 1 5% 80% every 4s; sc621a flash 300mA 10ms")
    symbols = []
    for prefix in ("front", "Keypad_2"):
        result = cli("firmware", "glow.txt", "--bench", "sim", "--prefix", prefix, "-o", "out")
        assert result.status == 0 and f"{prefix}_play_glow()" in result.out
        assert "leds_" not in Path(f"out/{prefix}.h").read_text().lower()
        subprocess.run(["cc", "-Wall", "-Werror", "-c", f"out/{prefix}.c"], check=True)
        listed = subprocess.check_output(["nm", "-g", f"{prefix}.o"], text=True).splitlines()
        symbols += [name for line in listed if not (name := line.split()[-1]).startswith("_")]
    assert all(name.startswith(("front_", "Keypad_2_")) for name in symbols)
    both = '#include "front.h"\n#include "Keypad_2.h"\nint n = FRONT_DONE + KEYPAD_2_PATTERN_GLOW;'
    compiler = ["cc", "-Wall", "-Werror", "-Iout", "-fsyntax-only", "-xc", "-"]
    subprocess.run(compiler, input=both, text=True, check=True)


@pytest.mark.parametrize("prefix", ["", "2d", "my-leds", "../x", "_a", "a__b", "may", "stdint"])
def test_a_prefix_that_would_not_compile_is_refused(cli, prefix):
    result = cli("firmware", "--chip", "sc620", "--prefix", prefix, "-o", "out")
    assert result.status == 2 and "prefix" in result.err and not Path("out").exists()
