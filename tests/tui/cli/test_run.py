import json
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from ledbench.tui.sending.tour import tour_text
from standins import forked
from standins.datasheets import PHONE_START_UP


def test_the_phone_firmwares_start_up_from_a_windows_script_on_standard_input(ledbench):
    lines = [f"sc662 write {register:02X}h {value:02X}h" for register, value in PHONE_START_UP]
    script = "\r\n".join([*lines, "wait idle  # 576 ms", "status"]).encode("utf-16")
    result = ledbench("run", "-", "--json", stdin=script)
    assert result.status == 0
    assert [(write["register"], write["value"]) for write in result.of("write")] == PHONE_START_UP
    assert [(fade["bank"], fade["steps"], fade["ms"]) for fade in result.of("fade")] == [
        ("main", 96, 576)
    ]
    status = next(status for status in result.of("status") if status["chip"] == "sc662")
    assert (list(status["outputs"].values()), status["pump"]) == ([20, 20, 20, 20, 2.5, 0], 1)


TOUR_FAULTS = "--allow=rating", "--allow=spoiled", "--allow=sim"


def test_the_tour_is_a_script_of_about_a_minute_and_gives_the_same_output_each_time(ledbench):
    arguments, tour = ("run", "-", "--json", *TOUR_FAULTS), tour_text().encode()
    first = ledbench(*arguments, stdin=tour)
    second = ledbench(*arguments, stdin=tour, env={"PYTHONHASHSEED": "1"})
    assert first.status == 0 and first.out == second.out
    assert first.of("fade")[0]["t"] < 1 and 50 < first.events[-1]["t"] < 90


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ("sc662 level main 99mA", "0 to 25 mA"),
        ("sc644 write 1 5", "mid-fade"),
        ("sc644 load nowhere", "cannot read"),
    ],
)
def test_a_bad_line_anywhere_sends_nothing_and_leaves_no_file(ledbench, last, words):
    Path("s.txt").write_text(f"sc644 fade main 25mA\nsc662 save early.toml\n{last}\n")
    result = ledbench("run", "s.txt", "--json", "--vcd", "w.vcd", "--record", "r.jsonl")
    assert (result.status, result.out) == (2, "")
    assert "s.txt:3: " in result.err and words in result.err
    assert [path.name for path in Path().iterdir()] == ["s.txt"]


@pytest.mark.parametrize(
    ("commands", "status", "words"),
    [
        (
            "sc621a spot 100mA continuous; sc662 expect BL1 1mA; sc662 enable 1",
            1,
            "-c:1: sc662: expected BL1 1 mA",
        ),
        ("sc621a spot 100mA continuous; sim nack sc620; sc620 enable 1", 3, "does not answer"),
        ("sc621a spot 100mA continuous", 0, ""),
    ],
)
def test_however_a_script_ends_the_flash_output_is_off(ledbench, commands, status, words):
    result = ledbench("run", "-c", commands, "--json")
    assert result.status == status and words in result.err
    assert [(write["register"], write["value"]) for write in result.of("write")] == [
        (2, 4),
        (2, 0x10),
    ]


def test_an_adapter_that_stays_unplugged_is_a_hardware_fault(ledbench):
    result = ledbench("run", "-c", "sim unplug")
    assert result.status == 3 and "unplugged" in result.err


def test_a_script_ends_only_after_its_fades_and_rests(ledbench):
    result = ledbench(
        "run",
        "-c",
        "sc620 fade 1 2mA; sc662 fadetest main 0mA 1mA; sc662 save s; sc662 load s",
        "--json",
    )
    assert result.status == 0 and result.of("write")[-1]["meaning"] == "LED1 2 mA"


def test_run_does_not_import_textual():
    command = [sys.executable, "-X", "importtime", "-m", "ledbench.tui", "run", "-c", "status"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert "ledbench.drivers.bench" in done.stderr
    assert not any(name in done.stderr for name in ("textual", "numpy", "pyftdi"))


def test_the_vcd_names_its_signals(ledbench):
    ledbench("run", "-c", "off", "--vcd", "w.vcd")
    names = {line.split()[4] for line in Path("w.vcd").read_text().splitlines() if "$var" in line}
    assert names == {
        "scl",
        "sda",
        "sc662_spif",
        "sc644_spif",
        "sc621a_en",
        "sc621a_flen",
        "sc620_en",
    }


def test_the_c_locale_gets_ascii(ledbench):
    assert "01h < 09h" in ledbench("run", "-c", "sc662 level main 3mA", env={"LC_ALL": "C"}).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--bench", "ftdi", "run", "-c", "off"], "options follow the command"),
        (["run"], "needs one script"),
        (["--bench", "nowhere"], "no bench file"),
        ([], "needs a terminal"),
        (["rn"], "No such command"),
    ],
)
def test_bad_usage_is_status_2(cli, arguments, words):
    result = cli(*arguments)
    assert result.status == 2 and words in result.err


def test_version_and_completion(cli, ledbench):
    assert cli("--version").out.startswith("ledbench 0.")
    assert "_LEDBENCH_COMPLETE" in cli("completion", "zsh").out
    asking = {
        "_LEDBENCH_COMPLETE": "bash_complete",
        "COMP_WORDS": "ledbench run --bench br",
        "COMP_CWORD": "3",
    }
    assert ledbench(env=asking).out == "plain,bright-pi\n"


def test_a_slow_host_fade_is_dry_run_to_its_end(ledbench, bench_file):
    bench = bench_file('[chips.c]\npart = "sc620"\nmax_ma = 10')
    commands = "c level 1 10mA; c fade 1 1mA rate 200ms; wait 60s; c gain 500uA"
    assert ledbench("run", "--bench", bench, "-c", commands).status == 0
    assert ledbench("run", "--bench", bench, "-c", "off", "--vcd", bench).status == 2
    assert "max_ma" in bench.read_text()


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_that_cannot_be_written_is_explained():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "ledbench.tui", "run", "-c", "status"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "No space" in done.stderr


def test_a_long_script_runs_and_an_error_in_it_has_its_line(ledbench):
    body = f"sc662 enable 1  # {'µ' * 999}\r\n" + f"# {'µ' * 999}\r\n" * 5000
    Path("s.txt").write_bytes(f"{body}sc662 level main 3mA".encode())
    result = ledbench("run", "s.txt", "--json")
    assert Path("s.txt").stat().st_size > 8 << 20
    assert result.status == 0 and result.of("write")[-1]["meaning"] == "main 3 mA"
    result = ledbench("run", "-", stdin=f"{body}sc662 level main 30mA\x1a".encode("utf-16"))
    assert result.status == 2 and "stdin:5002: " in result.err and "0 to 25 mA" in result.err


def test_a_script_beyond_a_limit_is_refused_unread(ledbench):
    with Path("s.txt").open("wb") as file:
        file.truncate((1 << 30) + 1)
    assert "limit of 1 GiB" in ledbench("run", "s.txt").err
    assert "over 100000 characters" in ledbench("run", "-", stdin=b"x" * 600_000).err
    assert "not a text file" in ledbench("run", "-", stdin=b"off\n\0\0\0\0").err


def test_a_write_that_passed_the_dry_run_waits_out_a_fade_on_a_quicker_bus():
    quicker = """
from ledbench.drivers.bench.session import Session
from ledbench.tui.cli import main
submit = Session.submit
def quickly(self, *lines, **options):
    self._bench.context.backend.read_s = 0
    return submit(self, *lines, **options)
Session.submit = quickly
main()
"""
    # Table 3 has 2 steps from 1 to 2 mA: 16 ms, and a quarter more. The read-back fills the wait.
    commands = "sc621a level main 1mA; sc621a fade main 2mA rate 8ms; wait 19.8ms"
    command = [sys.executable, "-c", quicker, "run", "--json", "-c", commands]
    done = forked.run([*command, "-c", "sc621a write 0 0xE1"])
    *_, fade, last = (e for e in map(json.loads, done.stdout.splitlines()) if e["event"] == "write")
    assert done.returncode == 0 and last["value"] == 0xE1
    assert last["t"] - fade["t"] - fade["took"] == pytest.approx(0.020, abs=1e-6)


def test_the_simulator_is_not_used_silently_below_a_bench_file(ledbench, monkeypatch):
    (above := Path("bench.toml").absolute()).write_text('format = 1\nbackend = "ftdi"\n')
    Path("below").mkdir()
    monkeypatch.chdir("below")
    result = ledbench("run", "-c", "off")
    assert result.status == 0 and f"this is the simulator, not {above}" in result.err
    assert ledbench("run", "-c", "off", "--bench", "sim").err == ""


def test_a_flash_that_outlasted_its_rating_is_no_success(bench_file):
    stalling = """
from ledbench.drivers.bench.controller import BenchController
from ledbench.tui.cli import main
def stall(self, _): self.context.clock.sleep_until(self.context.clock.now() + 0.7)
BenchController._expect = stall
main()
"""
    command = [sys.executable, "-c", stalling, "run", "-c", "c flash 400mA 100ms; c expect FL 0"]
    bench = bench_file('[chips.c]\npart = "sc621a"')
    done = forked.run([*command, "--bench", bench], text=True)
    assert done.returncode == 1 and "on for 701 ms and not 100 ms" in done.stderr


def test_an_empty_script_is_pointed_out(ledbench):
    result = ledbench("run", "-", stdin=b"# nothing\n")
    assert result.status == 0 and "no commands" in result.err


@pytest.mark.parametrize(
    ("on_exit", "script", "named"),
    [
        ("keep", "cam spot 50mA continuous; sim nack cam", "cam: the flash output."),
        ("keep", "cam spot 50mA continuous; sim unplug", "cam: the flash output."),
        (
            "off",
            "cam level main 5mA; cam ldo 1 2.8V; sim unplug",
            "cam: BL1-4 at up to 5 mA each, LDO1.",
        ),
        ("keep", "cam level main 5mA; sim unplug", None),
    ],
)
def test_an_ending_that_is_not_dark_says_what_may_be_lit(
    ledbench, bench_file, on_exit, script, named
):
    path = bench_file(f'on_exit = "{on_exit}"\n[chips.cam]\npart = "sc621a"')
    result = ledbench("run", "--bench", path, "-c", script)
    said = result.err.partition("may still be on: ")[2].strip()
    assert (result.status, said) == (3, named or "")


@pytest.mark.parametrize(
    "test", ["flashtest 300mA 20ms times 50", "fadetest main 1mA 3mA times 50"]
)
@pytest.mark.parametrize("fault", ["vin 1V", "nack sc621a", "unplug"])
def test_a_test_that_a_fault_cuts_short_fails_though_the_fault_has_cleared(ledbench, test, fault):
    result = ledbench("run", "-c", f"sc621a {test}; wait 350ms; sim {fault}; wait 1s; sim clear")
    assert result.status == 1 and re.search(r"\d of 50 done: it was cut short, because", result.err)


def test_a_test_that_the_script_stops_is_no_failure(ledbench):
    script = "sc621a flashtest 300mA 20ms times 50; wait 350ms; sc621a stop"
    assert ledbench("run", "-c", script).status == 0


def test_several_scripts_share_one_opening_and_are_all_checked_first(ledbench):
    Path("a.txt").write_text("sc644 ldo 1 2.8V")
    Path("b.txt").write_text("\nsc644 expect LDO1 2.8V")
    assert ledbench("run", "a.txt", "-", "b.txt", stdin=b"wait 1s").status == 0
    Path("b.txt").write_text("\nsc644 write 1 1")
    result = ledbench("run", "--json", "a.txt", "b.txt")
    assert (result.status, result.of("write")) == (2, []) and "b.txt:2:" in result.err


@pytest.mark.parametrize(
    ("script", "plain", "strict"),
    [
        ("sc662 fadetest main 1mA 2mA; wait 1s; sc662 stop; sc662 level main 1.1mA", 0, 0),
        ("sc662 level main 9mA; sim gain sc662 20%; sc662 measure", 1, 1),
        ("repeat 2; sc621a flash 300mA 20ms; end", 0, 1),
        ("sim open sc621a FL; sc621a flashtest 400mA 20ms for 1s", 1, 1),
    ],
)
def test_what_strict_adds_to_the_status(ledbench, script, plain, strict):
    assert ledbench("run", "-c", script).status == plain
    assert ledbench("run", "--strict", "-c", script).status == strict


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's pseudo-terminals")
def test_a_terminal_shows_a_tests_progress_and_a_signal_leaves_it_stopped():
    from standins.terminal import LEDBENCH, Terminal, eventually

    script = "sc662 fadetest main 1mA 2mA in 1min times 1000000000"
    with Terminal([*LEDBENCH, "run", "--record", "r.jsonl", "-c", script]) as terminal:
        # The line is erased for each flood of events, so a look at the screen could miss it.
        eventually(lambda: terminal.pump() and b"of 1000000000, " in terminal.output)
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.status() == 130
    assert '"verdict":"stopped"' in Path("r.jsonl").read_text()


def test_quiet_prints_only_problems_verdicts_and_what_is_said(cli):
    script = "say begin; sc662 fadetest main 1mA 9mA times 50; wait idle; sim vin 2.6V; status"
    loud, quiet = (cli("run", "-c", script, "--json", *more) for more in ([], ["--quiet"]))
    wanted = [e for e in loud.events if e["event"] in ("caption", "test", "problem")]
    assert quiet.events == wanted and len(wanted) > 2 and len(loud.events) > 100
    assert (quiet.status, quiet.err) == (loud.status, loud.err) and loud.status == 1


def test_a_failed_run_ends_with_a_line_for_each_kind_of_fault(cli):
    script = "sc662 fadetest main 1mA 20mA in 2s for 20s; wait 5s; sim open sc662 BL3"
    lines = cli("run", "--quiet", "-c", script).err.splitlines()
    codes = [re.findall(r"\[([a-z-]+)\]", line) for line in lines]
    assert codes == [["expect-failed"], ["sim"], ["test-problem"]]


def test_quiet_keeps_the_record_whole_and_a_clean_run_silent(cli):
    result = cli("run", "-q", "-c", "sc662 level main 5mA", "--record", "run.jsonl")
    assert (result.status, result.out, result.err) == (0, "", "")
    assert '"write"' in Path("run.jsonl").read_text()


@pytest.mark.parametrize(
    ("part", "limit", "script", "codes"),
    [
        ("sc662", "max_ma = 10", "c level main 5mA; c write 1 0x1F force", ["limit"]),  # 25 mA
        ("sc662", "max_ma = 10", "c level main 5mA; c write 1 0x12 force", []),  # 10 mA
        ("sc662", "max_ma = 10", "c write 1 0x1F force", []),  # with its outputs off
        ("sc620", "max_ma = 10", "c write 1 50 force; c write 0 1 force", ["limit"]),
        ("sc644", "max_volts.LDO1 = 1.8", "c write 5 1 force", ["limit"]),  # 3.3 V
        ("sc621a", "max_flash_ma = 0", "c write 2 0x12 force", ["limit"]),  # 50 mA
        ("sc662", "wired = [1]", "c write 0 3 force", ["unwired"]),
    ],
)
def test_a_forced_write_beyond_a_limit_is_a_problem_that_nothing_excuses(
    cli, bench_file, part, limit, script, codes
):
    bench = bench_file(f'[chips.c]\npart = "{part}"\n{limit}')
    allowed = "--allow=limit", "--allow=unwired"
    result = cli("run", "-q", "--json", "--bench", bench, *allowed, "-c", f"{script}; wait 2s")
    assert [each["code"] for each in result.of("problem")] == codes
    assert result.status == len(codes)


def test_quiet_says_that_a_chip_answers_again(cli):
    script = "sc620 level 1 10mA; sim nack sc620; wait 3s; sim clear; wait 3s"
    out = cli("run", "--quiet", "-c", script).out
    assert out.index("does not answer") < out.index("answers again")
