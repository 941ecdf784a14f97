"""Where memory levels off while fast tests run. Linux.

python -m benchmarks.memory app [MINUTES], or python -m benchmarks.memory run
"""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.records import measured
from standins.terminal import LEDBENCH, Terminal

TESTS = (
    "sc620 fadetest 1 0mA 25mA rate 1ms",
    "sc621a fadetest main 0mA 25mA in 40ms",
    "sc644 fadetest main 0mA 25mA in 100ms",
    "sc662 fadetest main 0mA 25mA in 100ms",
)
SAMPLE_S = 30


def resident_mib(pid):
    return int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) / 1024


def app(minutes=45):
    """The real app on the simulator, in real time, until well after its log has filled."""
    with Terminal([*LEDBENCH, "--bench", "sim"]) as terminal:
        terminal.wait_for("quit")
        terminal.type(f":{'; '.join(TESTS)}\r")
        terminal.wait_for("no problems")
        start, samples = time.monotonic(), []
        for seconds in range(0, int(float(minutes) * 60) + 1, SAMPLE_S):
            while time.monotonic() < start + seconds:
                # Read and not shown, since pyte would take a core of its own.
                terminal.receive(0.1)
            assert terminal.process.poll() is None, "the app has ended"
            samples.append(resident_mib(terminal.process.pid))
            print(f"{seconds:4} s: {samples[-1]:.1f} MiB", flush=True)
    last_third = samples[-1] - samples[len(samples) * 2 // 3]
    print(f"It rose by {samples[-1] - samples[0]:.1f} MiB, and {last_third:.1f} in the last third")


def run():
    soak = (
        "sc662 fadetest main 1mA 20mA for {0}h; sc621a flashtest 300mA 100ms for {0}h rest 2s; "
        "sc620 fadetest 1 1mA 5mA in 10s for {0}h"
    )
    one_mib, eight_mib = (measured("run", "-c", soak.format(hours))[1] for hours in (1, 8))
    print(f"1 h: {one_mib:.1f} MiB; 8 h: {eight_mib:.1f} MiB, {eight_mib / one_mib:.2f}x")


BENCHMARKS = {"app": app, "run": run}

if __name__ == "__main__":
    name, *arguments = sys.argv[1:] or ["app"]
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        BENCHMARKS[name](*arguments)
