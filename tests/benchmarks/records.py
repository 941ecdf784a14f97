"""Exporting and comparing a long record, beside one a sixteenth as long. Linux.

The exports of waveforms and outputs are also run beside an earlier commit's, on the same record.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from benchmarks import released
from standins.terminal import LEDBENCH

RECORD = """
import sys
from ledbench.drivers import open_bench
with open_bench("sim", record=sys.argv[1]) as bench:
    bench.run(sys.argv[3])
    for _ in range(16):
        bench.wait(float(sys.argv[2]) * 60_000 / 16)
"""
LOADS = {
    "sc621a": "sc621a fadetest main 1mA 2mA rate 8ms",
    "sc662": "sc662 fadetest main 1mA 2mA rate 2ms",
    "sc644": "sc644 fadetest main 1mA 20mA rate 8ms",
    "breathe": "sc662 breathe main 1mA 20mA every 2s",
}
TARGETS = {"vcd": 4, "svg": 3, "trace": 3}  # times as fast as the earlier commit


def measured(*arguments, environment=None):
    """Seconds, peak MiB and seconds of CPU."""
    start = time.perf_counter()
    process = subprocess.Popen([*LEDBENCH, *arguments], stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime


WORK = {
    "script": lambda name: measured("export", name, "--as", "script", "-o", f"{name}.txt"),
    "c": lambda name: measured("export", name, "--as", "c"),
    "csv": lambda name: measured("export", name, "--as", "csv"),
    "vcd": lambda name: measured("export", name, "--as", "vcd"),
    "svg": lambda name: measured("export", name, "--as", "svg"),
    "trace": lambda name: measured("export", name, "--as", "trace"),
    "diff": lambda name: measured("diff", name, name),
    "run": lambda name: measured("run", f"{name}.txt"),
}


def beside_released(kind, environment, rounds):
    """Print the medians of the two commits' times, which are taken in turns."""
    arguments = "export", "long", "--as", kind
    pairs = [
        (measured(*arguments, environment=environment), measured(*arguments)) for _ in range(rounds)
    ]
    for clock, index in ("wall", 0), ("CPU", 2):
        then, now = (median(run[index] for run in runs) for runs in zip(*pairs, strict=True))
        print(f"  {clock}: {then / now:.1f}x as fast as {released.COMMIT}", end=", ")
        print(f"from {now:.1f} and {then:.1f} s; the target is {TARGETS[kind]}x", flush=True)


def record(name, minutes, command, environment):
    arguments = [sys.executable, "-c", RECORD, name, str(minutes), command]
    subprocess.run(arguments, check=True, env=environment)


def record_pattern(name, minutes, command, environment):
    """The earlier commit has no patterns, so today's writes go under a header of its own."""
    record(old := f"{name}.old", 0, "wait 1ms", environment)
    record(new := f"{name}.new", minutes, command, None)
    newer = '"event":"record"', '"event":"command"', '"event":"pattern', '"event":"note"'
    with Path(old).open() as header, Path(new).open() as lines, Path(name).open("w") as out:
        out.write(header.readline())
        out.writelines(line for line in lines if not any(kind in line for kind in newer))


def main(options):
    environment = released.environment(".")
    for name, minutes in ("short", options.minutes / 16), ("long", options.minutes):
        make = record_pattern if options.load == "breathe" else record
        make(name, minutes, LOADS[options.load], environment)
        print(f"{name}: {Path(name).stat().st_size / 2**20:.1f} MiB", flush=True)
    cases = {*options.cases, *(["script"] if "run" in options.cases else [])} or set(WORK)
    for title in (title for title in WORK if title in cases):
        (short_s, short_mib, *_), (long_s, long_mib, *_) = map(WORK[title], ("short", "long"))
        print(f"{title}: {long_s:.1f} s, {long_s / short_s:.1f}x of the short one", end="; ")
        print(f"{long_mib:.0f} MiB, {long_mib / short_mib:.2f}x", flush=True)
        if title in TARGETS:
            beside_released(title, environment, options.rounds)


def parsed():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(WORK)}; all by default")
    parser.add_argument("--minutes", type=float, default=128, help="of the long record")
    parser.add_argument("--load", choices=LOADS, default="sc621a", help="what is recorded")
    parser.add_argument("--rounds", type=int, default=1, help="beside the earlier commit")
    options = parser.parse_args()
    if unknown := [case for case in options.cases if case not in WORK]:
        parser.error(f"there is no case {unknown[0]}")
    return options


if __name__ == "__main__":
    chosen = parsed()
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        os.chdir(os.environ["XDG_STATE_HOME"])
        main(chosen)
