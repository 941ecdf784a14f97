"""Writes a second on the simulator in virtual time, today and in the released commit."""

import os
import statistics
import subprocess
import sys
import tempfile
import time

from . import released

ROUNDS = 3
# Each makes some 10,000 to 20,000 writes. The earlier commit counts only to 1000.
CASES = {
    "SC621A, its own fade": "sc621a fadetest main 1mA 2mA rate 8ms times 1000; wait idle\n" * 10,
    "SC644, its own fade": "sc644 fadetest main 1mA 20mA rate 8ms; wait 2400s; sc644 stop",
    "SC662, its own fade": "sc662 fadetest main 1mA 20mA rate 2ms times 1000; wait idle\n" * 5,
    "SC662, by the host": "sc662 banks 1; sc662 fadetest sub 1mA 20mA rate 10ms times 300",
    "SC620, by the host": "sc620 fadetest 1 1mA 20mA rate 10ms; wait 150s; sc620 stop",
}
PROGRAM = """
import sys
from ledbench.drivers import open_bench
with open_bench("sim") as bench:
    bench.run(sys.argv[1])
"""
COMMANDS = {
    "run": ["-m", "ledbench.tui", "run", "--bench", "sim", "-c"],
    "program": ["-c", PROGRAM],
}


def run(way, script, environment):
    """The seconds that a whole command takes, and the lines in which it tells of a write."""
    with tempfile.TemporaryFile("w+") as printed:
        start = time.perf_counter()
        command = [sys.executable, *COMMANDS[way], script]
        subprocess.run(command, env=environment, stdout=printed, check=True)
        seconds = time.perf_counter() - start
        printed.seek(0)
        return seconds, [line for line in printed if " \u2190 " in line]


def main(folder):
    versions = released.environment(folder), None
    for title, script in CASES.items():
        if sys.argv[1:] and not any(word in title for word in sys.argv[1:]):
            continue
        old, new = (run("run", script, version)[1] for version in versions)
        print(f"{title}: {len(new)} writes, {'the same' if old == new else 'WHICH DIFFER'}")
        for way in COMMANDS:
            rounds = [
                [run(way, script, v)[0] - run(way, "wait 1ms", v)[0] for v in versions]
                for _ in range(ROUNDS)
            ]
            seconds = [statistics.median(each) for each in zip(*rounds, strict=True)]
            was, now = len(old) / seconds[0], len(new) / seconds[1]
            print(f"  {way}: {now:.0f} a second, from {was:.0f} ({now / was:.1f}x)", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        main(os.environ["XDG_STATE_HOME"])
