"""Writes a second of CPU on the simulator in virtual time, beside real time. Linux."""

import argparse
import os
import subprocess
import sys
import tempfile
from statistics import median

from . import released

CASES = {
    "SC621A, its own fade": "sc621a fadetest main 1mA 2mA rate 8ms; wait 400s",
    "SC662, its own fade": "sc662 fadetest main 1mA 20mA rate 2ms; wait 2400s",
    "SC662, by the host": "sc662 banks 1; sc662 fadetest sub 1mA 20mA rate 10ms; wait 200s",
    "SC620, by the host": "sc620 fadetest 1 1mA 20mA rate 10ms; wait 200s",
    "four patterns": "sc662 breathe main 5% 80% every 4s; sc621a breathe main 5% 100% every 2s; "
    "sc644 blink main 50% 100ms every 1s; sc620 breathe 1 1mA 20mA every 3s; wait 300s",
    "a loop of levels": "repeat 3000; sc662 level main 5mA; wait 10ms; sc662 level main 10mA; "
    "sc621a level main 2mA; wait 10ms; sc621a level main 4mA; end",
    "raw writes": "sc621a level main 1mA; repeat 4000; sc621a write 0 0xE3; wait 25ms; "
    "sc621a write 0 0xE1; wait 25ms; end",
    "a loop on the SC620": "repeat 2000; sc620 level 1 5mA; wait 10ms; sc620 level 1 10mA; "
    "sc620 level 2 2mA; wait 10ms; sc620 level 2 4mA; end",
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
    """The seconds of CPU that a whole command takes, and the times of the writes that it prints."""
    with tempfile.TemporaryFile("w+") as printed:
        command = [sys.executable, *COMMANDS[way], script]
        process = subprocess.Popen(command, env=environment, stdout=printed)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0, script
        printed.seek(0)
        times = [float(line.split()[0]) for line in printed if " \u2190 " in line]
        return usage.ru_utime + usage.ru_stime, times


def main(options, folder):
    os.environ.pop("PYTHONUNBUFFERED", None)
    versions = [None, *([released.environment(folder, options.beside)] if options.beside else [])]
    starts_s = {
        way: [median(run(way, "wait 1ms", each)[0] for _ in range(3)) for each in versions]
        for way in COMMANDS
    }
    for title, script in CASES.items():
        if options.words and not any(word in title for word in options.words):
            continue
        writes = []
        for way in COMMANDS:
            rounds = [[run(way, script, each) for each in versions] for _ in range(options.rounds)]
            writes = writes or [times for _, times in rounds[0]]
            rate, *others = (
                len(times) / (median(seconds for seconds, _ in runs) - start_s)
                for times, start_s, *runs in zip(writes, starts_s[way], *rounds, strict=True)
            )
            real = len(writes[0]) / writes[0][-1]
            beside = "".join(f", {rate / other:.2f}x {options.beside}" for other in others)
            print(f"{title}, {way}: {rate:.0f} a second, {rate / real:.0f}x real time{beside}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="of the titles of the cases; all by default")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--beside", metavar="COMMIT", help="run this commit too, in turns")
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        main(parser.parse_args(), os.environ["XDG_STATE_HOME"])
