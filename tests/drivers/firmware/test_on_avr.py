"""Generated firmware on an emulated ATmega328P, judged by `ledbench diff` and `decode`."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from standins.avr import AVR, STRICT, needs_arduino, needs_avr, run
from standins.firmware_benches import LCD

DOCS = Path(__file__).parents[3] / "docs"
EXAMPLE = DOCS / "example"
BENCH = ["--bench", EXAMPLE / "bench.toml"]
pytestmark = needs_avr


def build(*options):
    run(
        "avr-gcc",
        *AVR,
        *STRICT,
        *options,
        "-Iout",
        "out/leds.c",
        DOCS / "emulator/main.c",
        "-o",
        "fw.elf",
    )


def writes(result):
    return [(e["register"], e["value"]) for e in result.of("write") if e["chip"] != "camera"]


@pytest.mark.parametrize(("options", "status"), [([], 0), (["-DBUSY"], 1)])
def test_the_firmware_makes_its_scripts_light_unless_interrupts_slow_it(
    cli, run_avr, options, status
):
    sources = EXAMPLE / "wake.txt", EXAMPLE / "sleep.txt"
    assert cli("firmware", *BENCH, *sources, "-o", "out").status == 0
    build(*options)
    run(run_avr, "fw.elf", 2, "fw.vcd", "lcd_spif=D2", "camera_flen=D3")
    compared = cli("diff", DOCS / "emulator/design.txt", "fw.vcd", *BENCH, "--slack", "40ms")
    assert (compared.status, "% slower" in compared.out) == (status, bool(status))


@pytest.mark.parametrize("masking", [True, False])
def test_only_the_masking_gets_every_write_past_a_900_us_interrupt(cli, ledbench, run_avr, masking):
    wake, sleep = EXAMPLE / "wake.txt", EXAMPLE / "sleep.txt"
    assert cli("firmware", *BENCH, wake, sleep, "-o", "out").status == 0
    build("-DBUSY" if masking else "-DNO_MASKING")
    run(run_avr, "fw.elf", 3.5, "fw.vcd", "lcd_spif=D2")
    decoded = cli("decode", "fw.vcd", *BENCH, "--strict", "--json")
    sent = writes(
        ledbench(
            "run", *BENCH, "--json", "-c", f"{wake.read_text()}; wait idle; {sleep.read_text()}"
        )
    )
    assert len(sent) > 30
    if masking:
        assert (decoded.status, dict.fromkeys(writes(decoded))) == (0, dict.fromkeys(sent))
        (hold,) = (
            e
            for e in decoded.of("margin")
            if "address" in e["parameter"] and "hold" in e["parameter"]
        )
        assert hold["longest_us"] < 900  # so no interrupt ran in one
    else:
        # An interrupt splits a train if it finds the line high, and else stretches a low pulse.
        (low,) = (e for e in decoded.of("margin") if e["parameter"] == "low")
        assert decoded.status == 1 and (writes(decoded) != sent or low["longest_us"] > 900)


def test_400_writes_take_under_8_kib_of_flash_and_80_bytes_of_ram(cli):
    Path("wake.txt").write_text(
        "".join(f"lcd write 2 {n % 20}; wait {70 + n}ms\n" for n in range(400))
    )
    Path("sleep.txt").write_text("camera flash 300mA 100ms")
    chips = ["--chip", "sc644", "--chip", "sc620"]
    assert "400 writes" in cli("firmware", *BENCH, *chips, "wake.txt", "sleep.txt", "-o", "out").out
    build()
    text, data, bss = map(int, run("avr-size", "fw.elf").splitlines()[1].split()[:3])
    print(text + data, data + bss)  # for the manual
    assert 3200 < text + data < 8192 and data + bss < 80


@pytest.fixture
def size_of(cli, bench_file):
    """Flash and RAM with these sequences, if main.c also makes these calls."""
    sizes = []

    def size(arguments, calls, chip='part = "sc644"', bank="main"):
        scripts = {
            "wake": f"fade {bank} 20mA rate 8ms",
            "dim": f"fade {bank} 2mA in 1s",
            "sleep": f"fade {bank} off in 1s",
            "standby": f"breathe {bank} 5% 80% every 4s",
            "glow": "breathe status black orange every 4s",
        }
        for name, script in scripts.items():
            Path(f"{name}.txt").write_text(f"lcd {script}")
        bench = bench_file(f"[chips.lcd]\n{chip}")
        assert cli("firmware", "--bench", bench, *arguments.split(), "-o", "out").status == 0
        calls = f"leds_play_sleep(); leds_play_dim(); {calls} for (;;) leds_poll(TCNT1);"
        main = (DOCS / "emulator/main.c").read_text()
        Path("main.c").write_text(main.replace("leds_play_sleep();", calls))
        run("avr-gcc", *AVR, *STRICT, "-Iout", "out/leds.c", "main.c", "-o", "fw.elf")
        text, data, bss = map(int, run("avr-size", "fw.elf").splitlines()[1].split()[:3])
        sizes.append(f"{arguments} {text + data} {data + bss}")
        return text + data, data + bss

    yield size
    print(*sizes, sep="\n")  # for the manual, and last since `cli` takes what was printed


def test_a_fade_a_pattern_and_three_sequences_fit_6_kib_and_128_bytes(size_of):
    calls = "leds_fade_to(0, ADC, 500); leds_pattern(0);"
    flash, ram = size_of("wake.txt dim.txt sleep.txt standby.txt", calls)
    assert flash <= 6144 and ram <= 128


def test_an_sc620_pays_for_colours_only_if_it_has_them(size_of):
    calls, chip = "leds_fade_to(0, ADC, 500); leds_pattern(0);", 'part = "sc620"'
    flash, ram = size_of("wake.txt dim.txt sleep.txt standby.txt", calls, chip, "1")
    assert flash <= 12 * 1024 and ram <= 448
    calls, chip = f"{calls} leds_colour(0, ADC);", f"{chip}\nrgb.status.outputs = [6, 7, 8]"
    flash, ram = size_of("wake.txt dim.txt sleep.txt glow.txt", calls, chip, "1")
    assert flash <= 18 * 1024 and ram <= 640


def test_firmware_pays_only_for_the_calls_that_it_uses(size_of):
    flash, _ = size_of("wake.txt dim.txt sleep.txt", "")
    linked = run("avr-nm", "fw.elf")
    assert "leds_poll" in linked and flash < 5500
    assert not any(name in linked for name in ("leds_set", "leds_fade_to", "percents", "resend"))


def test_two_chips_with_fades_a_flash_and_a_fade_test_fit_9_kib_and_144_bytes(cli, bench_file):
    bench = bench_file('[chips.lcd]\npart = "sc662"\nmax_ma = 20\n[chips.cam]\npart = "sc621a"')
    Path("go.txt").write_text(
        "lcd banks 2; lcd fade main 12mA rate 2ms; lcd fade sub 20mA rate 10ms; wait idle\n"
        "cam flash 400mA 100ms; wait 70s\n"
        "lcd fadetest third 1mA 15mA rate 5ms times 10; wait idle"
    )
    assert cli("firmware", "--bench", bench, "go.txt", "-o", "out").status == 0
    for call in ("leds_play_go();", "leds_start(0); for (;;) leds_poll(TCNT1);"):
        main = (DOCS / "emulator/main.c").read_text().replace("leds_play_wake();", "")
        Path("main.c").write_text(main.replace("leds_play_sleep();", call))
        run("avr-gcc", *AVR, *STRICT, "-Iout", "out/leds.c", "main.c", "-o", "fw.elf")
        text, data, bss = map(int, run("avr-size", "fw.elf").splitlines()[1].split()[:3])
        print(call, text + data, data + bss)  # for the manual
        assert text + data <= 9 * 1024 and data + bss <= 144


@needs_arduino
@pytest.mark.parametrize(
    ("part", "pulse_us", "hold_us"),
    [("sc644", 0.75, 500), ("sc662", 0.75, 550), ("sc662", 5, 700), ("sc644", 250, 5000)],
)
def test_the_arduino_hooks_keep_the_timing_and_mask_as_long_as_the_header_says(
    cli, bench_file, run_avr, build_sketch, part, pulse_us, hold_us
):
    bench = bench_file(f'[chips.lcd]\npart = "{part}"\npulse_us = {pulse_us}\nhold_us = {hold_us}')
    sent = [(0, 63), (1, 31), (9, 63) if part == "sc644" else (5, 15)] * 5
    Path("go.ino").write_text(
        '#include "leds.h"\nvoid leds_hal_begin();\nvoid loop() {}\n'
        "void setup() { leds_hal_begin(); leds_init(); leds_play_go(); }\n"
    )
    Path("go.txt").write_text("".join(f"lcd write {r} {v}\n" for r, v in sent))
    assert cli("firmware", "--bench", bench, "go.txt", "-o", "out").status == 0
    build_sketch("go.ino", "out")
    printed = run(run_avr, "fw.elf", 0.2 + hold_us / 8000, "fw.vcd", "lcd_spif=D2")
    decoded = cli("decode", "fw.vcd", "--chip", f"{part}@lcd_spif", "--strict", "--json")
    assert (decoded.status, writes(decoded)) == (0, sent)
    said = re.search(
        r"makes up to (\d+) us", re.sub(r"[\s*]+", " ", Path("out/leds.h").read_text())
    )
    masked_us = int(re.search(r"off for (\d+) us", printed)[1])
    assert 0.85 * int(said[1]) < masked_us <= int(said[1])


@needs_arduino
def test_an_endless_pattern_and_a_colour_breath_make_their_scripts_light(
    cli, bench_file, run_avr, build_sketch
):
    bench = bench_file(
        '[chips.lcd]\npart = "sc644"\n[chips.panel]\npart = "sc620"\n[chips.panel.rgb.status]\n'
        "outputs = [6, 7, 8]\nwhite_ma = [12, 8, 10]\n"
    )
    Path("glow.txt").write_text(
        "lcd pattern main 20% 600ms 80% 300ms 80% 0ms 40% 400ms\n"
        "panel breathe status 0x200800 0x0080FF every 2s\n"
    )
    Path("go.ino").write_text(
        '#include "leds.h"\nvoid leds_hal_begin();\nvoid loop() { leds_poll(micros()); }\n'
        "void setup() { leds_hal_begin(); leds_init(); leds_pattern(LEDS_PATTERN_GLOW); }\n"
    )
    assert cli("firmware", "--bench", bench, "glow.txt", "-o", "out").status == 0
    build_sketch("go.ino", "out")
    run(run_avr, "fw.elf", 4.5, "fw.vcd", "lcd_spif=D2")
    # A poll that works out a colour's next leg holds up the other chip's step.
    compared = cli("diff", "glow.txt", "fw.vcd", "--bench", bench, "--slack", "25ms")
    assert compared.status == 0 and "the same" in compared.out, compared.out


@pytest.mark.parametrize(
    "script",
    [
        "c level 1 10%; wait 50ms; c fade 1 5% in 1s; wait idle; c breathe 1 2% 20% every 2s",
        "c level 1 1mA; c fade status 0x200400 in 1s; wait idle; c breathe status 0 gold every 2s",
    ],
    ids=["level", "colour"],
)
def test_an_avr_makes_an_sc620s_dim_light(cli, bench_file, run_avr, script):
    bench = bench_file('[chips.c]\npart = "sc620"\nrgb.status.outputs = [6, 7, 8]')
    Path("dim.txt").write_text(script)
    assert cli("firmware", "--bench", bench, "dim.txt", "-o", "out").status == 0
    build("-DSEQUENCE=LEDS_SEQUENCE_DIM")
    run(run_avr, "fw.elf", 3.3, "fw.vcd")
    compared = cli("diff", "dim.txt", "fw.vcd", "--bench", bench)
    assert compared.status == 0 and "the same" in compared.out, compared.out


@pytest.mark.parametrize("argument", ["D4=2@1", "E4=0@1", "D8=0@1", "A0=5.1@1", "D4=0@1s"])
def test_the_emulator_refuses_an_input_that_it_cannot_drive(run_avr, argument):
    Path("idle.c").write_text("int main(void) { for (;;); }")
    run("avr-gcc", *AVR, "idle.c", "-o", "fw.elf")
    command = [run_avr, "fw.elf", "0.01", "fw.vcd", argument]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and f"{argument} is no input" in done.stderr


@needs_arduino
def test_the_arduino_hooks_fade_and_flash(cli, run_avr, build_sketch):
    Path("go.ino").write_text(
        '#include "leds.h"\nvoid leds_hal_begin();\n'
        "const uint8_t ORDER[] = {LEDS_SEQUENCE_WAKE, LEDS_SEQUENCE_SNAP, LEDS_SEQUENCE_SLEEP};\n"
        "uint8_t n;\nvoid setup() { leds_hal_begin(); leds_init(); }\n"
        "void loop() { if (leds_poll(micros()) == LEDS_DONE && n < 3) leds_start(ORDER[n++]); }\n"
    )
    shutil.copytree(EXAMPLE, "example")
    sources = [f"example/{name}.txt" for name in ("wake", "snap", "sleep")]
    assert cli("firmware", *BENCH, *sources, "-o", "out").status == 0
    build_sketch("go.ino", "out")
    printed = run(run_avr, "fw.elf", 2.5, "fw.vcd", "lcd_spif=D2", "camera_flen=D3")
    i2c = [line.partition(" i2c ")[2] for line in printed.splitlines() if " i2c " in line]
    assert i2c[-2:] == ["0x37 02 13", "0x37 02 10"]
    edges = Path("fw.vcd").read_text().split("#")
    rise, fall = [int(edge.split()[0]) for edge in edges if edge.endswith("b\n")][-2:]
    assert 100e6 <= fall - rise < 101e6
    # The sequence of a flash lasts until its rest is over.
    Path("design.txt").write_text(
        "play {}; wait idle; play {}; wait 500ms; play {}".format(*sources)
    )
    # A sequence never makes up for slow hooks, and digitalWrite() stretches this one by 1%.
    compared = cli("diff", "design.txt", "fw.vcd", *BENCH, "--slack", "30ms")
    assert compared.status == 0 and "not compared" not in compared.out, compared.out


@needs_arduino
def test_the_emulators_capture_has_i2c_reads_as_the_firmware_got_them(
    cli, bench_file, run_avr, build_sketch
):
    Path("go.ino").write_text(
        '#include <Wire.h>\n#include "leds.h"\nvoid leds_hal_begin();\nvoid loop() {}\n'
        "void setup() { leds_hal_begin(); leds_hal_i2c_write(0x37, 0, 9);\n"
        "Wire.beginTransmission(0x37); Wire.write(0); Wire.endTransmission(false);\n"
        "Wire.requestFrom(0x37, 1); leds_hal_i2c_write(0x37, 1, Wire.read()); }\n"
    )
    assert cli("firmware", "--bench", bench_file(LCD), "-o", "out").status == 0
    build_sketch("go.ino", "out")
    run(run_avr, "fw.elf", 0.1, "fw.vcd")
    decoded = cli("decode", "fw.vcd", "--strict", "--json")
    assert (decoded.status, writes(decoded)) == (0, [(0, 9), (1, 9)])
    assert [(read["register"], read["value"]) for read in decoded.of("read")] == [(0, 9)]


@needs_arduino
def test_an_i2c_write_with_interrupts_off_fails_where_wire_could_hang(
    cli, bench_file, run_avr, build_sketch
):
    Path("go.ino").write_text(
        '#include "leds.h"\nvoid leds_hal_begin();\nvoid loop() {}\n'
        "void setup() { leds_hal_begin(); delayMicroseconds(300); noInterrupts();\n"
        "bool sent = leds_hal_i2c_write(0x37, 0, 9); interrupts();\n"
        "leds_hal_i2c_write(0x37, 0, sent ? 1 : 2); }\n"
    )
    assert cli("firmware", "--bench", bench_file(LCD), "-o", "out").status == 0
    build_sketch("go.ino", "out")
    assert re.findall(r"i2c (.*)", run(run_avr, "fw.elf", 0.1, "fw.vcd")) == ["0x37 00 02"]


@needs_arduino
def test_the_arduino_hooks_leave_interrupts_off_for_a_caller_that_had_them_off(
    cli, bench_file, run_avr, build_sketch
):
    Path("go.ino").write_text(
        '#include "leds.h"\nvoid leds_hal_begin();\nvoid loop() {}\n'
        "void setup() { leds_hal_begin(); noInterrupts(); leds_init();\n"
        "for (int n = 0; n < 9; n++) leds_write(0, 1, SREG & 0x80 ? 9 : 5); }\n"
    )
    assert cli("firmware", "--bench", bench_file(LCD), "-o", "out").status == 0
    build_sketch("go.ino", "out")
    run(run_avr, "fw.elf", 0.1, "fw.vcd", "lcd_spif=D2")
    decoded = cli("decode", "fw.vcd", "--chip", "sc662@lcd_spif", "--strict", "--json")
    assert (decoded.status, writes(decoded)) == (0, [(1, 5)] * 9)
