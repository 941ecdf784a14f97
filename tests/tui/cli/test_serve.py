"""`ledbench serve` and --attach, as real processes."""

import json
import os
import pty
import shutil
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from standins.served import Served, ask, detached
from standins.terminal import LEDBENCH, Terminal, eventually

NO_VERDICT = "SIMULATED: There is no verdict yet, since no test or background script has run"
LCD = '[chips.lcd]\npart = "sc644"\nmax_ma = 20\n'


def outputs(ledbench, chip):
    (status,) = ledbench("run", "--attach", "--json", "-c", f"{chip} status").of("status")
    return status["outputs"]


@contextmanager
def running(*arguments, until):
    """A program in the background, once it has printed this."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*LEDBENCH, *arguments], **pipes) as process:
        try:
            assert any(until in line for line in process.stdout), process.stderr.read()
            yield process
        finally:
            process.kill()


@pytest.fixture
def serial_bench():
    """bench.toml, with an SC644 on a serial port that is a pseudo-terminal."""
    master, slave = pty.openpty()
    text = f'format = 1\nbackend = "pi"\n{LCD}spif = "{os.ttyname(slave)}"\n'
    Path("bench.toml").write_text(text)

    def drain():
        with suppress(OSError):
            while os.read(master, 4096):
                pass

    (reader := threading.Thread(target=drain, daemon=True)).start()
    yield
    os.close(slave)
    reader.join(5)
    os.close(master)


def test_a_detached_bench_keeps_its_state_and_its_record_until_it_is_stopped(ledbench):
    with detached("--record", "night.jsonl"):
        assert ledbench("run", "--attach", "-c", "sc644 ldo 1 2.8V").status == 0
        assert outputs(ledbench, "sc644")["LDO1"] == 2.8
        assert ledbench("serve", "--stop").status == 0
    events = [json.loads(line) for line in Path("night.jsonl").read_text().splitlines()]
    assert events[-1]["event"] == "end" and sum(e.get("code") == "reset" for e in events) == 2
    assert all(e["by"].startswith("run ") for e in events if e["event"] == "command")
    for command in (["run", "--attach", "-c", "off"], ["serve", "--stop"], ["--attach"]):
        after = ledbench(*command)
        assert after.status == 3 and "ledbench serve" in after.err


def test_the_verdicts_answer_for_every_test_since_the_bench_opened(ledbench):
    def verdicts_after(commands, *options):
        ledbench("run", "--attach", "-c", commands)
        result = ledbench("serve", "--verdicts", *options)
        return result.status, result.out

    test = "fadetest main 1mA 2mA rate 8ms"
    with detached():
        status, out = verdicts_after("status")
        assert status == 1 and out.startswith(NO_VERDICT)
        status, out = verdicts_after(f"sc621a {test} times 2; sc644 {test}")
        assert status == 0 and "passed: 2 of 2" in out and "Not finished: sc644 main" in out
        assert verdicts_after("sim open sc662 BL2; sc662 level main 1mA; sim clear")[0] == 1
        assert verdicts_after("status", "--allow", "sim")[0] == 0
        verdicts_after(f"sim open sc621a BL2; sc621a {test} times 1")
        excuses = "--allow=sim", "--allow=test-problem", "--allow=expect-failed"
        status, out = verdicts_after(f"sim clear; sc621a {test} times 3", *excuses)
        assert status == 1 and "FAILED: 1 of 1" in out and "passed: 3 of 3" in out
        stopped = ledbench("serve", "--stop")
        assert stopped.status == 0 and "FAILED: 1 of 1" in stopped.out
    assert ledbench("serve", "--verdicts").status == 3


def test_a_server_is_reached_after_its_files_are_deleted_and_its_folder_is_renamed(ledbench):
    Path("old").mkdir()
    Path("old/bench.toml").write_text(f'format = 1\nbackend = "sim"\n{LCD}')
    with detached("--bench", "old/bench.toml"):
        shutil.rmtree("state/ledbench/served")
        Path("old").rename("new")
        eventually(lambda: list(Path("state").rglob("*.sock")))
        bench = "--bench", "new/bench.toml"
        assert ledbench("run", "--attach", *bench, "-c", "lcd level main 1mA").status == 0
        assert "already served" in ledbench("serve", "--detach", *bench).err
        assert ledbench("serve", "--verdicts").out.startswith(NO_VERDICT)
        assert ledbench("serve", "--stop", *bench).status == 0


def test_detach_returns_with_the_reason_why_the_bench_did_not_open(ledbench, bench_file):
    path = bench_file(f'{LCD}spif = "/dev/ttyNone"', backend="pi")
    result = ledbench("serve", "--detach", "--bench", path)
    assert result.status == 3 and "no serial port /dev/ttyNone" in result.err
    assert ledbench("serve", "--detach", "--bench", "nope.toml").status == 2


def test_a_changed_limit_is_named_but_the_bench_can_still_be_stopped(ledbench, bench_file):
    path = bench_file(LCD)
    with detached("--bench", path):
        other = ledbench("run", "--attach", "--chip", "sc662", "-c", "off")
        assert other.status == 2 and "chips.sc662" in other.err
        path.write_text(path.read_text().replace("20", "5"))
        for options in ([], ["--bench", path]):
            result = ledbench("run", "--attach", *options, "-c", "lcd level main 9mA")
            assert result.status == 2 and "chips.lcd.max_ma is 5 here, and 20 there" in result.err
        path.write_text("junk")
        assert ledbench("serve", "--stop", "--bench", path).status == 0


def test_with_two_served_one_must_be_named(ledbench, bench_file):
    with Served(), Served(path := bench_file(LCD)):
        assert "several benches" in ledbench("run", "--attach", "-c", "off").err
        assert ledbench("run", "--attach", "--bench", path, "-c", "lcd off").status == 0


def test_an_attached_run_has_the_statuses_and_the_files_of_one_alone(ledbench, monkeypatch):
    with detached():
        Path("elsewhere").mkdir()
        monkeypatch.chdir("elsewhere")

        def status(text, *options):
            return ledbench("run", "--attach", *options, "-c", text).status

        files = ["--record", "r.jsonl", "--vcd", "r.vcd"]
        assert status("sc644 level main 5mA; sc644 save day.toml", *files) == 0
        assert sorted(os.listdir()) == ["day.toml", "r.jsonl", "r.vcd"]
        assert "main 5 mA" in ledbench("export", "r.jsonl", "--as", "script").out
        assert status("sc644 ldo 1 1.8V; sc644 write 1 2") == 2
        assert outputs(ledbench, "sc644")["LDO1"] == 0
        assert status("sc644 expect BL1 1mA") == 1
        stall = "sim stall sc662 3; sc662 level main 9mA"
        assert (status(stall, "--strict"), status("off", "--strict")) == (1, 0)


def test_verify_attached_finds_a_fault_and_leaves_the_rails(ledbench):
    with Served() as served:
        ask(served.session, "sc621a ldo 1 2.8V")
        result = ledbench("verify", "--attach", "sc621a", "-c", "sim open sc621a BL2")
        assert result.status == 1 and "FAILED" in result.out
        assert served.output("sc621a", "LDO1") == 2.8


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGINT, signal.SIGHUP])
def test_a_run_that_is_ended_leaves_its_test_and_not_its_spotlight(number):
    script = "sc644 fadetest main 1mA 5mA for 8h; sc621a spot 50mA continuous; say lit"
    with Served() as served, running("run", "--attach", "-c", script, until="lit") as run:
        run.send_signal(number)
        _, said = run.communicate()
        assert run.returncode in (-signal.SIGKILL, 128 + number)
        assert number == signal.SIGKILL or "goes on" in said
        eventually(lambda: served.output("sc621a", "FL") == 0)
        assert served.chip("sc644").activity.tests


def test_a_forked_child_does_not_keep_its_parents_spotlight_alight():
    program = (
        "import os, sys\nfrom ledbench.drivers import open_bench\n"
        "with open_bench(attach=True) as bench:\n"
        "    bench['sc621a'].spot(50, continuous=True)\n"
        "    os._exit(0) if os.fork() else sys.stdin.read()"
    )
    with (
        Served() as served,
        subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE) as parent,
    ):
        assert parent.wait() == 0 and any(event.kind == "flash" for event in served.events)
        eventually(lambda: served.output("sc621a", "FL") == 0)


def test_a_record_that_lost_events_is_status_1():
    arguments = "run", "--attach", "--record", "r.jsonl", "-c", "say begun; sc662 wait main"
    with Served() as served:
        ask(served.session, "sc662 fade main 20mA in 1h")
        with running(*arguments, until="begun") as run:
            run.send_signal(signal.SIGSTOP)
            ask(served.session, f"repeat 15000; say {'x' * 100}; end; sc662 level main 1mA")
            run.send_signal(signal.SIGCONT)
            out, err = run.communicate()
    assert run.returncode == 1 and "r.jsonl lacks" in err and "did not reach" in out


def test_when_the_server_dies_each_client_says_so_and_exits_3():
    with (
        detached() as pid,
        Terminal([*LEDBENCH, "--attach"]) as app,
        running("run", "--attach", "-c", "say begun; wait 1h", until="begun") as run,
    ):
        app.wait_for("with run")
        os.kill(pid, signal.SIGKILL)
        assert "has gone" in run.communicate()[1] and run.returncode == 3
        assert app.status() == 3 and b"has gone" in app.output


def test_sigterm_ends_a_server_safely(ledbench):
    with running("serve", "--record", "r.jsonl", until="--attach") as server:
        script = "sc621a spot 50mA continuous; say lit; wait 1h"
        with running("run", "--attach", "-c", script, until="lit") as run:
            server.terminate()
            assert (server.wait(), run.wait()) == (143, 3)
    events = [json.loads(line) for line in Path("r.jsonl").read_text().splitlines()]
    assert [e["value"] for e in events if e["event"] == "write"][-1] == 0x10


def test_the_app_comes_back_to_the_log_and_the_verdict_and_shares_the_bench(ledbench):
    with Served() as served:
        ledbench("run", "--attach", "-c", "sc644 fadetest main 1mA 2mA in 20ms times 2")
        with Terminal([*LEDBENCH, "--attach"]) as app:
            app.wait_for("ATTACHED")
            app.wait_for("fadetest main passed")
            ask(other := served.attach("script"), "sc662 level main 7mA").value()
            app.wait_for(f"{other.name} sent: sc662 level main 7mA")
            app.wait_for(f"with {other.name}")
            app.type(":sc644 level main 3mA\r:keep mine.txt\r")
            app.wait_for("kept 2 commands")
            app.type("q")
            assert app.status() == 0
        assert served.output("sc644", "BL1") == 3
        kept = Path("mine.txt").read_text()  # which makes the light that the bench shows
        assert kept.index("sc662 level main 7mA") < kept.index("sc644 level main 3mA")


def test_an_app_on_hardware_serves_its_bench_and_says_who_holds_the_port(ledbench, serial_bench):
    with Terminal(LEDBENCH) as app:
        app.wait_for("q quit")
        assert ledbench("run", "--attach", "-c", "lcd ldo 1 2.8V").status == 0
        app.wait_for("sent: lcd ldo 1 2.8V")
        alone = ledbench("run", "-c", "status")
        assert alone.status == 3 and f"process {app.process.pid} " in alone.err
        assert "--attach" in alone.err
        app.type("q")
        assert app.status() == 0


def test_a_reset_that_drops_an_earlier_runs_rails_says_so_once(ledbench, serial_bench):
    texts = ("lcd ldo 1 2.8V", "status", "lcd ldo 2 1.8V; lcd ldo 2 off", "status")
    said = ["LDO1 at 2.8 V" in (out := ledbench("run", "-c", text).out) for text in texts]
    assert said == [False, True, False, False] and "earlier run" not in out


def test_the_app_asks_before_it_drops_an_earlier_runs_rails(ledbench, serial_bench):
    assert ledbench("run", "-c", "lcd ldo 1 2.8V").status == 0
    with Terminal(LEDBENCH) as app:
        app.wait_for("LDO1  2.8 V")
        app.type(":play x\rq")  # typed ahead, with a y in it
        assert app.status() == 0
    with Terminal(LEDBENCH) as app:
        app.wait_for("Switch these rails off?")
        app.type("y")
        app.wait_for("q quit")
        app.type("q")
        assert app.status() == 0
    assert "earlier run" not in ledbench("run", "-c", "status").out
