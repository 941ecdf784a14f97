"""Exporting and replaying a two-hour record, beside one a sixteenth as long. Linux."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from standins.terminal import LEDBENCH, Terminal

RECORD = """
import sys
from ledbench.drivers import open_bench
with open_bench("sim", record=sys.argv[1]) as bench:
    bench["sc621a"].fadetest("main", 1, 2, rate_ms=8)
    for _ in range(int(sys.argv[2])):
        bench.wait(60_000)
"""
MINUTES = {"short": 8, "long": 128}


def measured(*arguments):
    """Seconds and peak MiB."""
    start = time.perf_counter()
    process = subprocess.Popen([*LEDBENCH, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def replayed(name):
    """Until the screen shows the first write."""
    start = time.perf_counter()
    with Terminal([*LEDBENCH, "replay", name]) as terminal:
        while "main 1 mA" not in terminal.text:
            assert terminal.process.poll() is None
            terminal.pump(0.05)
        status = Path(f"/proc/{terminal.process.pid}/status").read_text()
        return time.perf_counter() - start, int(status.split("VmHWM:")[1].split()[0]) / 1024


WORK = {
    "replay": replayed,
    "script": lambda name: measured("export", name, "--as", "script", "-o", f"{name}.txt"),
    "c": lambda name: measured("export", name, "--as", "c"),
    "csv": lambda name: measured("export", name, "--as", "csv"),
    "vcd": lambda name: measured("export", name, "--as", "vcd"),
    "svg": lambda name: measured("export", name, "--as", "svg"),
    "trace": lambda name: measured("export", name, "--as", "trace"),
    "diff": lambda name: measured("diff", name, name),
    "run the script": lambda name: measured("run", f"{name}.txt"),
}


def main():
    for name, minutes in MINUTES.items():
        subprocess.run([sys.executable, "-c", RECORD, name, str(minutes)], check=True)
        print(f"{name}: {Path(name).stat().st_size >> 20} MiB", flush=True)
    for title, work in WORK.items():
        (short_s, short_mib), (long_s, long_mib) = map(work, MINUTES)
        print(f"{title}: {long_s:.0f} s, {long_s / short_s:.1f}x of the short one", end="; ")
        print(f"{long_mib:.0f} MiB, {long_mib / short_mib:.2f}x", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        os.chdir(os.environ["XDG_STATE_HOME"])
        main()
