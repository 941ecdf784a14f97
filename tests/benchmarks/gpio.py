"""SemPulse over a GPIO under the real scheduler: how many writes overran, and were any lost.

The real helper and gpiod drive a stand-in GPIO chip. A simulated SC662 hears its edges by their
own time stamps, and after each write must hold what the host believes. Linux, with a C compiler.
"""

import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path

from ledbench.drivers import HardwareError, open_bench
from ledbench.drivers.backends.pi import system
from ledbench.drivers.config.bench_file import load_bench
from standins.board import Board
from standins.kernel import GpioChip, build_gpiochip

WRITES = 5000
BUSY = "import time\nend = time.time() + 600\nwhile time.time() < end: pass"


def measure(folder, chip):
    path = folder / "bench.toml"
    path.write_text('format = 1\nbackend = "pi"\n[chips.c]\npart = "sc662"\nspif = "GPIO5"')
    board, chance, events = Board(load_bench(path)), random.Random(1), []
    board.collect = lambda: board.edges.extend(chip.new_edges())
    overran = repaired = lost = 0
    with open_bench(path) as bench:
        bench.subscribe(events.append)
        for _ in range(WRITES):
            register, landed = chance.randrange(4), True
            events.clear()
            try:
                bench["c"].write(register, chance.randrange(32 if register else 64))
            except HardwareError:
                landed = False
            landed &= board.model("c").registers == bench["c"].registers()
            spoiled = any(event.kind == "spoiled" for event in events)
            overran, repaired, lost = (
                overran + spoiled,
                repaired + (spoiled and landed),
                lost + (not landed),
            )
    return f"{WRITES} writes, {overran} overran, {repaired} repaired, {lost} lost"


def main(folder):
    system.ROOT = folder
    chip = GpioChip(folder, build_gpiochip(folder))
    os.environ.update(chip.environment)
    print("idle:", measure(folder, chip))
    loads = [subprocess.Popen([sys.executable, "-c", BUSY]) for _ in os.sched_getaffinity(0)]
    try:
        print(f"{len(loads)} cores busy:", measure(folder, chip))
    finally:
        for load in loads:
            load.kill()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
