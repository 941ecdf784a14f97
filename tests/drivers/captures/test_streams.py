"""`decode -`, as the real program behind a real pipe."""

import json
import os
import signal
import subprocess
import threading
from pathlib import Path
from queue import Queue

import pytest

from standins import captures
from standins.captures import Trace
from standins.terminal import LEDBENCH, PATIENCE_S, eventually


class Decoding:
    def __init__(self, *options):
        self.process = subprocess.Popen(
            [*LEDBENCH, "decode", "-", "--json", *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            env={k: v for k, v in os.environ.items() if k != "PYTHONUNBUFFERED"},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self._events = Queue()
        threading.Thread(target=self._read, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    def _read(self):
        for line in self.process.stdout:
            self._events.put(json.loads(line))

    def send(self, data):
        self.process.stdin.write(data)

    def next(self, kind):
        while (event := self._events.get(timeout=PATIENCE_S))["event"] != kind:
            pass
        return event


def written(event):
    return event["register"], event["value"], event.get("uncertain")


def test_raw_samples_are_printed_while_the_pipe_is_still_open():
    with Decoding("--rate", "1MHz", "--chip", "sc662@D1", "--i2c", "D2,D3") as decoding:
        decoding.send(captures.raw(Trace(D0=0, D1=1, SCL=1, SDA=1).wait(6000), 1e6))
        for value in (4, 20):
            trace = Trace(D0=0, D1=1, SCL=1, SDA=1).sempulse("D1", 1, value, hold_us=560)
            decoding.send(captures.raw(trace, 1e6))
            assert written(decoding.next("write")) == (1, value, None)
        trace = Trace(D0=0, D1=1, SCL=1, SDA=1).wait(9).i2c(0x70, [0, 1])
        decoding.send(captures.raw(trace, 1e6))
        assert decoding.next("write")["chip"] == "sc620"
        decoding.process.stdin.close()
        assert decoding.process.wait(PATIENCE_S) == 0


def test_a_vcd_is_printed_at_the_next_time_stamp_and_ctrl_c_sums_it_up():
    text = captures.vcd(Trace(D0=1, D1=0).wait(6000).sempulse("D0", 5, 3))
    with Decoding("--chip", "sc662") as decoding:
        for at in range(0, len(text), 7):
            decoding.send(text[at : at + 7].encode())
        assert written(decoding.next("write")) == (5, 3, None)
        eventually(lambda: Path(f"/proc/{decoding.process.pid}/stat").read_text().split()[2] == "S")
        decoding.process.send_signal(signal.SIGINT)
        assert decoding.next("status")["chip"] == "sc662"
        assert decoding.process.wait(PATIENCE_S) == 130


@pytest.mark.parametrize(
    ("options", "draw", "words"),
    [
        (("--i2c", "D3,D2"), lambda trace: trace.i2c(0x70, [0, 1]), "swapped"),
        (("--i2c", "D2,D3"), lambda trace: trace.sempulse("D1", 1, 9), "D1 looks like SemPulse"),
        (("--chip", "sc662@D1"), lambda trace: trace.pulses("D1", 300, 25, 25), "PWM"),
    ],
)
def test_what_is_unexplained_is_said_without_waiting_for_the_end(options, draw, words):
    trace = draw(Trace(D0=0, D1=1, SCL=1, SDA=1).wait(6000))
    with Decoding("--rate", "1MHz", *options) as decoding:
        decoding.send(captures.raw(trace, 1e6))
        assert words in decoding.next("problem")["message"]


def test_a_stream_gives_the_same_writes_as_its_file(ledbench, cli):
    trace = Trace(D0=1).wait(100).power_up("D0")
    for value in range(64):
        trace.sempulse("D0", value % 3, value)
    options = "--chip", "sc662@D0", "--json"
    whole = cli("decode", captures.write_sr(Path("c.sr"), trace, 4e6), *options)
    piped = ledbench("decode", "-", *options, "--rate", "4M", stdin=captures.raw(trace, 4e6))
    assert len(piped.of("write")) == 64
    assert (piped.status, piped.of("write")) == (whole.status, whole.of("write"))


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (b"", (), "empty"),
        (b"\1\0" * 5000, (), "--rate"),
        (b"Time [s],D0\n0,1\n", ("--rate", "1M"), "by its name"),
        (b"", ("--rate", "1M"), "no samples"),
    ],
)
def test_wrong_input_gets_its_cause(ledbench, data, options, words):
    result = ledbench("decode", "-", "--chip", "sc662@D0", *options, stdin=data)
    assert result.status == 2 and words in result.err
