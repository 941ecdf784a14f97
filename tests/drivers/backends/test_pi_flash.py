"""A flash on a Pi. The bench is a process of its own here, so that it can be stopped or killed."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from math import inf
from pathlib import Path

import pytest

from ledbench.drivers import HardwareError
from ledbench.drivers.config.bench_file import load_bench
from ledbench.drivers.system.clock import RealClock
from standins.terminal import eventually

TIED = '[chips.sc621a]\npart = "sc621a"\n'
WIRED = TIED + 'en = "GPIO17"\nflen = "GPIO27"\n'
_BENCH = """
import os, pathlib, signal, sys, time
from ledbench.drivers import open_bench
from ledbench.drivers.backends.pi import system

system.ROOT = pathlib.Path(sys.argv[1])
with open_bench(sys.argv[2], record="r.jsonl") as bench:
    bench.run(sys.argv[3])
    backend = bench._link._bench.context.backend
    print((backend.helper or backend.flash_helper).process.pid, flush=True)
    exec(sys.argv[4])
"""
STOP = "os.kill(os.getpid(), signal.SIGSTOP)"


@pytest.fixture
def started(pi):
    """Runs the commands, and then the Python, in a bench that it returns."""

    def start(body, commands, then="time.sleep(60)"):
        rig = pi(body)
        command = [sys.executable, "-c", _BENCH, pi.root, rig.path, commands, then]
        rig.process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        stack.callback(rig.process.kill)
        rig.helper = int(rig.process.stdout.readline())
        rig.device = rig.board.devices[0x37]
        rig.lit = lambda: rig.board.outputs("sc621a")["FL"]
        return rig

    with ExitStack() as stack:
        yield start


def recorded(kind):
    events = map(json.loads, Path("r.jsonl").read_text().splitlines())
    return [event for event in events if event["event"] == kind]


def wait_until_stopped(process):
    os.waitpid(process.pid, os.WUNTRACED)


@pytest.mark.parametrize(
    ("body", "commands"),
    [
        (TIED, "sc621a flash 400mA 300ms"),
        (TIED, "sc621a write 2 0x17"),
        (TIED, "sc621a write 2 0x13; sc621a write 2 0x17"),
        (TIED, "sc621a spot 50mA continuous; sc621a write 2 0x17"),
        (WIRED, "sc621a flash 400mA 300ms"),
        (WIRED, "sc621a spot 50mA continuous; sc621a write 2 0x17"),
    ],
)
def test_a_flash_ends_while_the_bench_is_stopped_and_that_is_no_overrun(started, body, commands):
    rig = started(body, commands, STOP)
    wait_until_stopped(rig.process)
    # The chip's own timer changes neither the register nor FLEN.
    eventually(lambda: rig.board.model("sc621a").flash_since is None)
    time.sleep(0.6)
    rig.process.send_signal(signal.SIGCONT)
    eventually(lambda: recorded("write")[-1]["value"] == 0x10)
    assert rig.device.writes.count((2, 0x10)) == 1
    assert not [p for p in recorded("problem") if "timer, if on" in p["message"]]


@pytest.mark.parametrize("body", [TIED, WIRED])
@pytest.mark.parametrize("victim", ["bench", "helper"])
def test_a_continuous_spotlight_ends_if_either_process_is_killed(started, body, victim):
    rig = started(body, "sc621a spot 100mA continuous")
    assert rig.lit() == 100
    os.kill(rig.process.pid if victim == "bench" else rig.helper, signal.SIGKILL)
    eventually(lambda: not rig.lit())


@pytest.mark.parametrize("body", [TIED, WIRED])
def test_the_helper_ends_a_spotlight_on_the_sigterm_that_systemd_sends_it(started, body):
    rig = started(body, "sc621a spot 100mA continuous", STOP)
    wait_until_stopped(rig.process)
    os.kill(rig.helper, signal.SIGTERM)
    eventually(lambda: not rig.lit())


@pytest.mark.parametrize("victim", ["bench", "helper"])
def test_a_flash_ends_if_either_process_is_killed(started, victim):
    rig = started(TIED, "sc621a flash 400mA 400ms")
    os.kill(rig.process.pid if victim == "bench" else rig.helper, signal.SIGKILL)
    eventually(lambda: rig.device.writes[:2] == [(2, 0x17), (2, 0x10)])


def test_a_forked_child_does_not_hide_the_benchs_death_from_the_helper(started):
    fork = "print(os.fork() or time.sleep(60), flush=True); time.sleep(60)"
    rig = started(TIED, "sc621a spot 100mA continuous", fork)
    child = int(rig.process.stdout.readline())
    try:
        rig.process.kill()
        eventually(lambda: not rig.lit())
    finally:
        os.kill(child, signal.SIGKILL)


def test_the_helper_outwaits_a_deaf_chip_after_the_bench_is_killed(started):
    rig = started(TIED, "sc621a spot 100mA continuous")
    answer, refusals = rig.device.start, iter(range(30))
    rig.device.start = lambda t: next(refusals, None) is None and answer(t)
    rig.process.kill()
    eventually(lambda: not rig.lit())


def test_a_new_current_that_comes_after_the_helpers_end_waits_for_the_rest(pi, opened):
    rig = pi(TIED)
    bench, device = opened(rig.path), rig.board.devices[0x37]
    bench.run("sc621a flash 300mA 200ms")
    helper = bench._link._bench.context.backend.flash_helper
    start = helper.start
    # The bench stalls after it has looked at the clock, and before it has asked for the write.
    helper.start = lambda *what: (eventually(lambda: device.writes[1:]), start(*what))[1]
    bench.run("sc621a write 2 0x17; sc621a write 2 0x10")
    values, lengths_ms = zip(*device.lengths_ms(2), strict=True)
    assert values == (0x13, 0x10, 0x17) and lengths_ms[1] >= 4 * 0.9 * 200


def test_a_raw_write_that_ends_a_flash_is_not_overwritten_later(pi, opened):
    rig = pi(TIED)
    opened(rig.path).run("sc621a write 2 0x17; sc621a write 2 0x00; wait 600ms")
    assert rig.board.devices[0x37].writes == [(2, 0x17), (2, 0x00)]


def test_a_start_that_is_not_acknowledged_fails_the_call(pi, opened):
    rig = pi(TIED)
    bench, rig.i2c.error = opened(rig.path), 121
    with pytest.raises(HardwareError, match="sc621a does not answer at 0x37"):
        bench["sc621a"].flash(400, 20)
    rig.i2c.error = None
    assert not bench.of("write")


def test_a_helper_that_cannot_open_the_bus_is_a_warning_and_the_bench_ends_the_flash(
    pi, opened, monkeypatch
):
    rig = pi(TIED)
    monkeypatch.delenv("PYTHONPATH")
    opened(rig.path, record="r.jsonl").run("sc621a flash 400mA 20ms; wait idle")
    (note,) = recorded("note")
    assert note["warning"] and note["message"].startswith("only this process can end a flash")
    assert rig.board.devices[0x37].writes == [(2, 0x17), (2, 0x10)]


def test_no_helper_outlives_the_bench(started):
    rig = started(TIED, "sc621a flash 400mA 1ms", "pass")
    assert rig.process.wait() == 0
    with pytest.raises(ProcessLookupError):
        os.kill(rig.helper, 0)


def test_a_flash_that_the_helper_has_ended_is_not_lit_again_unawares(pi):
    """The bench may stall between seeing that there is time left and asking for a new current."""
    from ledbench.drivers.backends.pi.flash_timer import FlashHelper

    rig = pi(TIED)
    config = load_bench(rig.path)
    helper = FlashHelper(config.device, config.setups()["sc621a"], RealClock())
    try:
        helper.start(0x17, 0.01, inf)
        eventually(lambda: rig.board.model("sc621a").registers[2] == 0x10)
        assert helper.start(0x13, inf, inf) is None
        assert rig.board.model("sc621a").registers[2] == 0x10
    finally:
        helper.close()


@pytest.mark.skipif(sys.platform != "linux", reason="gpiod needs Linux")
def test_the_gpio_helper_never_sleeps_past_the_end_of_a_flash():
    from ledbench.drivers.backends.pi.gpio_helper import GpioService

    service = GpioService()
    for left_s, ends_first in [(3600, False), (0.001, True)]:
        service.deadline = time.perf_counter() + left_s
        service._sleep(0.011)  # as after a spoiled train
        assert (service.deadline == inf) == ends_first


@pytest.mark.parametrize("body", [TIED, WIRED])
def test_a_burst_is_played_to_its_end_while_the_bench_is_stopped(started, body):
    rig = started(body, "sc621a flash 300mA 100ms gap 200ms 400mA 150ms", STOP)
    wait_until_stopped(rig.process)
    eventually(lambda: (2, 0x17) in rig.device.writes)
    time.sleep(0.4)
    assert rig.lit() == 0 and rig.board.model("sc621a").flash_since is None


def test_the_helper_disarms_the_chip_when_the_bench_is_killed(started):
    rig = started(TIED + 'flen = "external"\nstrobe_ms = 50', "sc621a arm 400mA for 60s")
    assert rig.device.writes == [(2, 0x17)]
    rig.process.kill()
    eventually(lambda: rig.device.writes == [(2, 0x17), (2, 0x10)])
