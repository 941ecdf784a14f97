"""The Linux hooks, built with the generated driver and run on a kernel's simulated devices.

The runs need $LEDBENCH_GUEST: a command that runs its arguments in a throw-away Linux guest, in the
current folder. standins/linux_guest.py says what that guest must have.
"""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.firmware.generate import write_firmware

HOOKS = Path(__file__).parents[3] / "docs/hooks"
STANDINS = Path(__file__).parents[2] / "standins"
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
HEAD = 'format = 1\nbackend = "sim"\n'
WIRED = (HOOKS / "linux.toml").read_text(encoding="utf-8")
TIED = f'{HEAD}[chips.camera]\npart = "sc621a"\nen = "AD5"\n'
BARE = f'{HEAD}[chips.panel]\npart = "sc620"\n'
FLASH_300_MA = 0x13  # with the safety timer on, by Table 2 of the SC621A's datasheet
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler"
    ),
]


def build(program, bench, *options, main=STANDINS / "linux_program.c"):
    folder = program.with_suffix(".source")
    folder.mkdir()
    (folder / "bench.toml").write_text(bench, encoding="utf-8")
    write_firmware(load_bench(folder / "bench.toml"), [], folder, print)
    files = [main, HOOKS / "linux.c", folder / "leds.c", f"-I{folder}", f"-I{HOOKS}"]
    command = ["cc", *STRICT, *options, *files, "-o", program, "-lrt"]
    return subprocess.run(command, capture_output=True, text=True)


def must_build(program, *arguments, **options):
    done = build(program, *arguments, **options)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("part", ["sc644", "sc662"])
def test_a_driver_with_a_sempulse_chip_does_not_link_and_says_why(tmp_path, part):
    bench = f'{WIRED}[chips.lcd]\npart = "{part}"\nspif = "AD3"\n'
    done = build(tmp_path / "example", bench, main=HOOKS / "linux_main.c")
    assert done.returncode != 0 and not (tmp_path / "example").exists()
    assert "cannot mask interrupts or pre-emption" in done.stderr


def test_the_example_builds(tmp_path):
    must_build(tmp_path / "example", WIRED, "-O2", main=HOOKS / "linux_main.c")


@pytest.mark.parametrize(
    ("bench", "arguments", "cause", "remedy"),
    [
        (BARE, "no-bus -", "no-bus: No such file", "load i2c-dev"),
        (BARE, "file -", "file: Inappropriate ioctl", "i2cdetect -l"),
        (WIRED, "file no-chip 17 27", "no-chip: No such file", "gpiodetect"),
        (WIRED, "file file 17 27", "file: Inappropriate ioctl", "gpioinfo"),
        (WIRED, "file file 17", "The table of lines", "each LEDS_PIN_"),
    ],
    ids=["no bus", "not a bus", "no chip", "not a chip", "a pin left out"],
)
def test_a_bad_start_gives_its_cause_and_remedy(tmp_path, bench, arguments, cause, remedy):
    must_build(tmp_path / "program", bench)
    (tmp_path / "file").touch()
    command = ["./program", *arguments.split()]
    done = subprocess.run(command, cwd=tmp_path, input="", capture_output=True, text=True)
    assert done.returncode == 1
    assert cause in done.stdout and remedy in done.stdout


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    """What the guest's kernel saw of each run, from one boot."""
    if not (guest := os.environ.get("LEDBENCH_GUEST")):
        pytest.skip("needs LEDBENCH_GUEST, a Linux guest with i2c-stub and gpio-sim")
    folder = tmp_path_factory.mktemp("guest")
    must_build(folder / "example", WIRED, "-O2", "-static", main=HOOKS / "linux_main.c")
    for name, bench in {"wired": WIRED, "tied": TIED, "bare": BARE}.items():
        must_build(folder / name, bench, "-O2", "-static")
    shutil.copy(STANDINS / "linux_guest.py", folder)
    subprocess.run([*shlex.split(guest), "python", "linux_guest.py"], cwd=folder, check=True)
    return json.loads((folder / "seen.json").read_text())


def after(run, *event):
    """The first such event, and all that came after it."""
    return run["events"][[tuple(each[1:]) for each in run["events"]].index(event) :]


def test_the_example_fades_up_flashes_and_ends_dark(seen):
    run = seen["example"]
    assert (run["status"], run["output"]) == (0, "")
    assert run["lit"] == [0x17, 0x0F, 1, 0], "12 mA on four outputs, EN high and FLEN low"
    codes = [event[3] for event in after(run, 0x37, 1, 0x0F) if event[1:3] == [0x37, 0]]
    assert codes == sorted(codes) and len(set(codes)) > 3
    _, rose, fell, off, *_ = after(run, 0x37, 2, FLASH_300_MA)
    assert [rose[1:], fell[1:], off[1:]] == [["flen", 1], ["flen", 0], [0x37, 2, 0x10]]
    assert fell[0] - rose[0] >= 100
    assert run["registers"] == [0, 0x10] and run["after"] == [0, 0]


def test_lines_that_were_pulled_up_begin_low_and_are_not_shared(seen):
    assert seen["start"]["before"] == [0, 0]
    assert "/dev/gpiochip0: Device or resource busy" in seen["start"]["second"]


def test_signals_do_not_shorten_a_delay(seen):
    assert int(seen["start"]["results"][0]) >= 60000


def test_a_board_with_no_pins_lights_and_has_no_cut(seen):
    run = seen["no pins"]
    assert run["results"] == ["1", "1", "-1"]
    enables, code, *_, gain = run["registers"]
    assert enables == 1 and code * (gain + 1) * 31.25 == 10000


def test_a_write_that_fails_says_why(seen):
    assert seen["absent"]["results"][0].startswith("0 I2C address 0x38: No such device")
    assert seen["claimed"]["results"][0].startswith("0 I2C address 0x70: Device or resource busy")
    assert seen["claimed"]["events"] == []


@pytest.mark.parametrize(("wiring", "pin"), [("wired", "flen"), ("tied", "en")])
def test_the_timer_cuts_a_flash_before_the_driver_would_end_it(seen, wiring, pin):
    run = seen[f"cut {wiring}"]
    assert run["results"] == ["1", "0"]
    lit, *rest = after(run, 0x37, 2, FLASH_300_MA)
    cut, *by_the_driver = [t for t, *event in rest if event == [pin, 0]]
    assert cut - lit[0] < by_the_driver[0] - cut


@pytest.mark.parametrize("ending", ["exit", "SIGTERM", "SIGSEGV", "SIGKILL"])
def test_the_lines_fall_when_the_program_ends_and_not_for_its_child_or_ctrl_z(seen, ending):
    run = seen[ending]
    assert run["results"] == ["1"] * 4 and run["before"] == [1, 1]
    assert run["status"] == -getattr(signal, ending, 0)
    driven = [event[1:] for event in after(run, "flen", 1)[1:]]
    assert driven == ([] if ending == "SIGKILL" else [["en", 0], ["flen", 0]])
    assert run["after"] == [0, 0], "which after SIGKILL is the pull-down's doing"


def test_with_the_gpio_chip_gone_the_bus_ends_the_light_and_the_call_fails(seen):
    run = seen["lost chip"]
    assert run["results"][-1].startswith("0 A GPIO line: No such device")
    assert run["flash register"] == 0x10
