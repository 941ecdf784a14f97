"""The app beside the cheapest Textual app, in turns, on a 120 by 40 pseudo-terminal. Linux."""

import os
import random
import re
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from standins.terminal import LEDBENCH, Terminal

ROUNDS, PRESSES, IDLE_S, DEMO_S = 5, 40, 6, 65
PATTERNS_S = 12
PATTERNS = (
    "sc662 breathe main 5% 80% every 4s; sc621a breathe main 5% 100% every 2s;"
    "sc644 blink main 50% 100ms every 1s; sc620 breathe status blue orange every 3s"
)
FLOOR = ([sys.executable, "-m", "benchmarks.floor"], "READY", "x", 1)
APP = ([*LEDBENCH, "--bench", "sim"], "q quit", "++--", 6)


def chunks_until_quiet(terminal, quiet_s=0.12):
    """Parsed afterwards, so that the parser's time is not charged to the program."""
    chunks = [terminal.receive(30)]
    while chunk := terminal.receive(quiet_s):
        chunks.append(chunk)
    return chunks


def time_of(terminal, happened):
    found = None
    while found is None:
        for arrived, data in chunks_until_quiet(terminal):
            terminal.show(data)
            found = found or (arrived if happened() else None)
    return found


def drain(terminal, seconds):
    end, sizes = time.perf_counter() + seconds, []
    while (left := end - time.perf_counter()) > 0:
        if chunk := terminal.receive(left):
            sizes.append((chunk[0], len(chunk[1])))
    return sizes


def cpu_s(terminal):
    tasks = Path(f"/proc/{terminal.process.pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in tasks) / 1e9


def measure(command, ready, keys, row, idle_s=IDLE_S):
    """A key counts as answered when `row` changes: for ledbench the bank's, after the write."""
    with Terminal(command) as terminal:
        result = {"start": time_of(terminal, lambda: ready in terminal.text) - terminal.started}
        while terminal.pump(1):
            pass
        before = cpu_s(terminal)
        result["idle bytes"] = sum(size for _, size in drain(terminal, idle_s)) / idle_s
        result["idle cpu"] = (cpu_s(terminal) - before) / idle_s
        delays = []
        for press in range(PRESSES):
            time.sleep(random.uniform(0, 0.02))
            was, sent = terminal.screen.display[row], time.perf_counter()
            terminal.type(keys[press % len(keys)])
            delays.append(
                time_of(terminal, lambda was=was: terminal.screen.display[row] != was) - sent
            )
        status = Path(f"/proc/{terminal.process.pid}/status").read_text()
        return result | {
            "key": median(delays),
            "memory": int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024,
        }


def demo_rates():
    with Terminal([*LEDBENCH, "demo"]) as terminal:
        sizes = drain(terminal, DEMO_S)
    busiest = (
        max(sum(size for t, size in sizes if start <= t < start + 3) for start, _ in sizes) / 3
    )
    return sum(size for _, size in sizes) / DEMO_S, busiest


def pattern_rates(size, colours):
    """Bytes a second with a pattern on each chip: in the panes, and with the tuning page open."""
    with Terminal([*LEDBENCH, "--bench", "sim"], size, colours) as terminal:
        time_of(terminal, lambda: "q quit" in terminal.text)
        terminal.type(f":{PATTERNS}\r")
        rates = []
        for keys, shown in [("", "blink 1 s"), ("m", "esc back")]:
            terminal.type(keys)
            while shown not in terminal.text:
                terminal.pump(1)
            drain(terminal, 1)
            rates.append(sum(size for _, size in drain(terminal, PATTERNS_S)) / PATTERNS_S)
    return rates


def print_pattern_rates():
    true_colour = {"COLORTERM": "truecolor"}
    for name, size, colours in [
        ("256 colours", (120, 40), {}),
        ("true colour", (120, 40), true_colour),
        ("true colour at 200x55", (200, 55), true_colour),
    ]:
        panes, page = (rate / 1000 for rate in pattern_rates(size, colours))
        print(f"four patterns, {name}: {panes:.1f} kB/s, {page:.1f} kB/s with the page open")


def print_key_time():
    rounds = [[measure(*each, idle_s=0.1)["key"] for each in (APP, FLOOR)] for _ in range(ROUNDS)]
    app, floor = (median(side) * 1000 for side in zip(*rounds, strict=True))
    print(f"key: {app / floor:.2f}x ({app:.1f} and {floor:.1f} ms)")


def main():
    programs = {
        "floor": FLOOR,
        "app": APP,
        "full": (
            [sys.executable, "-m", "benchmarks.full_log", "--bench", "sim"],
            "q quit",
            "++--",
            6,
        ),
    }
    rounds = [
        {name: measure(*program) for name, program in programs.items()} for _ in range(ROUNDS)
    ]
    floor, app, full = (
        {key: median(each[name][key] for each in rounds) for key in rounds[0][name]}
        for name in programs
    )
    for key, scale, unit in [("start", 1000, "ms"), ("key", 1000, "ms"), ("memory", 1, "MiB")]:
        print(
            f"{key}: {app[key] / floor[key]:.2f}x",
            f"({app[key] * scale:.1f} and {floor[key] * scale:.1f} {unit})",
        )
    print(f"idle: {app['idle bytes']:.0f} bytes/s, {app['idle cpu']:.2%} CPU")
    print(f"key with 100,000 rows: {full['key'] / app['key']:.2f}x of an empty log")
    print(
        "demo: {:.1f} kB/s, {:.1f} kB/s in its busiest 3 s".format(
            *(rate / 1000 for rate in demo_rates())
        )
    )
    print_pattern_rates()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        parts = {"": main, "keys": print_key_time, "patterns": print_pattern_rates}
        parts[" ".join(sys.argv[1:])]()
