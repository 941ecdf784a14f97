"""The timeline on a night's record, beside a key in a pane and a record a tenth as long. Linux."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from random import Random
from statistics import median

from standins.terminal import LEDBENCH, Terminal

RECORD = """
import sys
from ledbench.drivers import open_bench
with open_bench("sim", record=sys.argv[1]) as bench:
    bench.run("sc662 breathe main 1mA 20mA every 2s; sc644 breathe main 0.5mA 25mA every 3s")
    bench.run(f"sc620 breathe 1 1mA 20mA every 1.5s; wait {sys.argv[2]}min; off")
"""
SIZE = (120, 40)


def until_still(terminal):
    while terminal.pump(0.4):
        pass


def key_ms(terminal, keys):
    """The median time from a key to the first byte of its answer."""
    times = []
    for key in keys * 10:
        until_still(terminal)
        began = time.perf_counter()
        terminal.type(key)
        when, data = terminal.receive(5)
        terminal.show(data)
        times.append(1000 * (when - began))
    return median(times)


def settled_s(terminal, keys):
    """The time from the last of these keys until the screen has stopped changing."""
    terminal.type(keys[:-1])
    until_still(terminal)
    began = ended = time.perf_counter()
    terminal.type(keys[-1])
    while chunk := terminal.receive(1.5):
        ended = chunk[0]
        terminal.show(chunk[1])
    return ended - began


def look_back(name, minutes):
    began, chance = time.perf_counter(), Random(1)
    with Terminal([*LEDBENCH, "replay", name], SIZE) as terminal:
        terminal.wait_for("REPLAY")
        opened_s = time.perf_counter() - began
        terminal.type(" ")
        terminal.wait_for("no problems")
        terminal.type("h")
        times = [chance.randrange(round(minutes * 60)) for _ in range(12)]
        slowest_s = max(settled_s(terminal, f":at {t}s\r") for t in times)
        keys = {"move": ["\x1b[C"], "zoom": ["+", "-"], "next write": ["n"]}
        answers = {name: key_ms(terminal, each) for name, each in keys.items()}
        whole_s = settled_s(terminal, "0")
        status = Path(f"/proc/{terminal.process.pid}/status").read_text()
    mib = int(status.split("VmHWM:")[1].split()[0]) / 1024
    print(f"{minutes:g} min: opens in {opened_s:.2f} s, any moment in {slowest_s:.2f} s at most,")
    print(f"  all of it in {whole_s:.2f} s, {mib:.0f} MiB")
    return answers


def main(minutes):
    for name, length in (("short.jsonl.gz", minutes / 10), ("long.jsonl.gz", minutes)):
        if not Path(name).exists():
            subprocess.run([sys.executable, "-c", RECORD, name, str(length)], check=True)
        answers = look_back(name, length)
    with Terminal([*LEDBENCH, "--bench", "sim"], SIZE) as terminal:
        terminal.wait_for("SIMULATED")
        pane_ms = key_ms(terminal, ["+", "-"])
    for key, ms in answers.items():
        print(f"{key}: {ms:.1f} ms, which is {ms / pane_ms:.2f} times a pane's {pane_ms:.1f} ms")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=480)
    parser.add_argument("--folder", help="keep the records here, for the next run")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_STATE_HOME"] = folder
        os.chdir(options.folder or folder)
        main(options.minutes)
