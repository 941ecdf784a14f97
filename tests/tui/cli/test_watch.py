"""`ledbench watch` on a pseudo-terminal, behind a named pipe and behind sigrok-cli."""

import json
import os
import re
import shutil
import signal
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from ledbench.drivers.records.record import read_record
from standins import captures
from standins.captures import Trace
from standins.terminal import LEDBENCH, Terminal, eventually

needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="no sigrok-cli")
RAW = ("--rate", "1MHz", "--chip", "sc662@D0")


def watching(source, *options, env=None):
    return Terminal([*LEDBENCH, "watch", source, *options], env=env)


def lit():
    return Trace(D0=1).wait(100).power_up("D0").sempulse("D0", 0, 1).sempulse("D0", 1, 20)


@pytest.fixture
def pipe():
    os.mkfifo("pipe")
    return "pipe"


def test_the_panes_follow_a_pipe_and_nothing_can_be_sent(pipe, cli):
    with watching(pipe, *RAW, "--record", "r.jsonl") as terminal:
        terminal.wait_for("no samples yet")
        assert "WATCHING" in terminal.text and "SIMULATED" not in terminal.text
        with open(pipe, "wb", buffering=0) as analyser:
            analyser.write(captures.raw(lit(), 1e6))
            terminal.wait_for("01h ← 14h")
            terminal.wait_for("LEDs ~12 mA")
            terminal.type("x")
            terminal.wait_for("This only watches: nothing can be sent.")
        terminal.wait_for("ENDED")
        terminal.type("q")
        assert terminal.status() == 0 and "The record is r.jsonl" in terminal.text
    recording = read_record(Path("r.jsonl"))
    assert not (recording.simulated or recording.warning)
    assert [(e.register, e.value) for e in recording.events if e.kind == "write"] == [
        (0, 1),
        (1, 20),
    ]
    assert "sc662,BL1,12" in cli("export", "r.jsonl", "--as", "trace").out
    assert "$timescale 100 ns" in cli("export", "r.jsonl", "--as", "vcd").out


def test_an_uncertain_write_is_said_in_the_pane_and_by_an_export(pipe, cli):
    trace = Trace(D0=1).wait(6000).sempulse("D0", 0, 9, pulse_us=1)
    with watching(pipe, *RAW) as terminal:
        terminal.wait_for("WATCHING")
        Path(pipe).write_bytes(captures.raw(trace, 1e6))
        terminal.wait_for("! uncertain: a write in the capture")
        terminal.type("q")
        assert terminal.status() == 0
    assert "rests on 1 uncertain write" in cli("export", "last", "--as", "script").err


@pytest.mark.parametrize("options", [(), ("--chip", "sc620")])
def test_a_vcd_in_a_pipe_names_its_own_channels(pipe, cli, options):
    trace = Trace(SCL=1, SDA=1).wait(100).i2c(0x70, [9, 15]).i2c(0x70, [1, 40]).wait(100)
    with watching(pipe, *options) as terminal:
        terminal.wait_for("WATCHING" if options else "Waiting for the header")
        with open(pipe, "wb", buffering=0) as analyser:
            analyser.write(captures.vcd(trace).encode())
            terminal.wait_for("LED1 20 mA")
            terminal.type("q")
            assert terminal.status() == 0
    assert "sc620,1,40" in cli("export", "last", "--as", "csv").out


def test_a_channel_that_the_vcd_lacks_ends_it_with_the_cause(pipe):
    with watching(pipe, "--chip", "sc662@D9") as terminal:
        terminal.wait_for("WATCHING")
        Path(pipe).write_text(captures.vcd(lit()))
        assert terminal.status() == 2 and "no channel named 'D9'" in terminal.text


def test_it_says_so_when_it_falls_behind(pipe):
    def flood():
        with suppress(BrokenPipeError), open(pipe, "wb", buffering=0) as analyser:
            while True:
                analyser.write(b"\1\0" * (1 << 20))

    with watching(pipe, "--rate", "1000GHz", "--chip", "sc662@D0") as terminal:
        threading.Thread(target=flood, daemon=True).start()
        terminal.wait_for("FELL BEHIND")


def children_of(pid):
    tasks = Path(f"/proc/{pid}/task").iterdir()
    return [int(child) for task in tasks for child in (task / "children").read_text().split()]


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@needs_sigrok
@pytest.mark.parametrize(
    ("ending", "status"), [("q", 0), (signal.SIGTERM, 143), (signal.SIGKILL, -9), ("hang up", 129)]
)
def test_sigroks_demo_device_leaves_no_child_however_it_ends(ending, status):
    with watching("sigrok:demo", *RAW) as terminal:
        terminal.wait_for("the capture has begun")
        (child,) = children_of(terminal.process.pid)
        if ending == "q":
            terminal.type("q")
        elif ending == "hang up":
            terminal.hang_up()
        else:
            terminal.process.send_signal(ending)
        assert terminal.status() == status
        eventually(lambda: is_gone(child))


ANALYSER = """#!{python}
import json, sys, time
if "--scan" in sys.argv:
    names = (f"CH{{n}}" for n in range({count}))
    print("The following devices were found:")
    sys.exit(print("fx2lafw:conn=1.5 - Logic with {count} channels:", *names))
samples = open("samples", "rb").read()
data = bytes(byte for sample in samples for byte in [sample, 0][: {count} // 8])
if "--samples" in sys.argv:
    sys.exit(sys.stdout.buffer.write(bytes(2 * int(sys.argv[-1]))) * 0)
json.dump(sys.argv[1:], open("arguments", "w"))
sys.stdout.buffer.write(data)
sys.stdout.flush()
print("sr: fx2lafw: LIBUSB_TRANSFER_NO_DEVICE.", file=sys.stderr, flush=True)
time.sleep({lingers_s})
"""


@pytest.mark.parametrize(("count", "lingers_s"), [(8, 0), (16, 0), (8, 60)])
def test_an_analyser_that_is_unplugged(tmp_path, count, lingers_s):
    """sigrok-cli may then end with status 0, or hang. Some analysers always send 16 channels."""
    Path("samples").write_bytes(captures.raw(lit(), 4e6))
    program = tmp_path / "sigrok-cli"
    program.write_text(ANALYSER.format(python=sys.executable, count=count, lingers_s=lingers_s))
    program.chmod(0o755)
    options = "--chip", "sc662@CH0", "--record", "r.jsonl"
    with watching("sigrok:fx2lafw", *options, env={"PATH": str(tmp_path)}) as terminal:
        assert terminal.status() == 3
        said = "".join(terminal.screen.display)
        assert "stopped sending" in said and "NO_DEVICE" in said and "plug it in again" in said
    assert "samplerate=4000000" in json.loads(Path("arguments").read_text())
    assert [e.value for e in read_record(Path("r.jsonl")).events if e.kind == "write"] == [1, 20]


def test_a_wrapper_that_streams_whatever_it_is_asked(tmp_path):
    Path("samples").write_bytes(captures.raw(lit(), 1e6))
    (program := tmp_path / "sigrok-cli").write_text("#!/bin/sh\ncat samples\nexec cat /dev/zero\n")
    program.chmod(0o755)
    with watching("sigrok:remote", *RAW, env={"PATH": f"{tmp_path}:/usr/bin:/bin"}) as terminal:
        terminal.wait_for("01h ← 14h")
        terminal.type("q")
        assert terminal.status() == 0


def test_a_missing_sigrok_cli(ledbench):
    result = ledbench("watch", "sigrok:fx2lafw", *RAW, env={"PATH": ""})
    assert result.status == 2 and "apt install sigrok-cli" in result.err


@needs_sigrok
@pytest.mark.parametrize(
    ("source", "chip", "status", "words"),
    [
        (
            "sigrok:fx2lafw:conn=250.250",
            "sc662@D0",
            3,
            "no fx2lafw:conn=250.250 analyser was found",
        ),
        ("sigrok:nosuch", "sc662@D0", 2, "sigrok-cli -L"),
        ("sigrok:demo", "sc662@D9", 2, "D0, D1"),
        ("sigrok:demo", "sc662", 2, "--chip sc662@D0"),
        (__file__, "sc662@D0", 2, "ledbench replay"),
        ("absent", "sc662@D0", 2, "cannot read absent"),
    ],
)
def test_a_wrong_source_gets_its_cause_and_remedy(cli, source, chip, status, words):
    result = cli("watch", source, "--chip", chip)
    assert result.status == status and words in result.err


def test_the_timeline_ends_where_the_capture_did(pipe):
    with watching(pipe, *RAW) as terminal:
        terminal.wait_for("WATCHING")
        Path(pipe).write_bytes(captures.raw(lit().wait(50_000), 1e6))
        terminal.wait_for("ENDED")
        terminal.type("h")
        terminal.wait_for("PAST")
        terminal.type("\x1b[H \x1b[F0")
        terminal.wait_for("~")
        terminal.wait_for("ms unknown")
        assert "ENDED" in terminal.text
        assert 50 < float(re.search(r"([\d.]+) ms across", terminal.text)[1]) < 100
