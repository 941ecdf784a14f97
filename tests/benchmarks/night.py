"""`report -o` on a compressed night, beside the release's `export --as svg` on its plain one.

Each night is recorded by both, at one length and at ten times that. Linux.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks import released
from benchmarks.records import measured

RELEASE = "d9c95d2"
TARGET = 0.2  # of the release's time
BENCH = """
format = 1
backend = "sim"
[chips.sc662]
part = "sc662"
{meter}
[chips.sc644]
part = "sc644"
[chips.sc620]
part = "sc620"
"""
RECORD = """
import sys
from ledbench.drivers import open_bench
with open_bench("bench.toml", record=sys.argv[1]) as bench:
    bench.run(sys.argv[2])
"""
# Each ends with a test, since a night with no verdict is status 1.
LAST = "; off; sc662 fadetest main 1mA 2mA for 1s; wait idle"
LOADS = {
    "patterns": "sc662 breathe main 1mA 20mA every 2s; sc644 breathe main 1mA 20mA every 3s; "
    "sc620 breathe 1 1mA 9mA every 4s; wait {length}",
    "meter": "sc662 fadetest main 1mA 20mA in 500ms for {length}; wait idle",
    "repeat": "repeat for {length}; sc662 level main 1mA; wait 100ms; sc662 level main 20mA; "
    "wait 100ms; end",
}


def record(name, load, minutes, environment):
    if not Path(name).exists():
        meter = 'meter = { kind = "ina226" }' * (load == "meter")
        Path("bench.toml").write_text(BENCH.format(meter=meter))
        script = LOADS[load].format(length=f"{minutes:g}min") + LAST
        subprocess.run([sys.executable, "-c", RECORD, name, script], check=True, env=environment)
    return name


def compare(load, minutes, environment, rounds):
    """Print the medians of the two, which are taken in turns. Returns the report's peak MiB."""
    plain = record(f"{load}-{minutes:g}.jsonl", load, minutes, environment)
    compressed = record(f"{plain}.gz", load, minutes, None)
    pairs = [
        (
            measured("export", plain, "--as", "svg", environment=environment),
            measured("report", compressed, "-o", "night.html"),
        )
        for _ in range(rounds)
    ]
    then, now = ([*map(median, zip(*runs, strict=True))] for runs in zip(*pairs, strict=True))
    sizes = [Path(name).stat().st_size / 2**20 for name in (plain, compressed, "night.html")]
    print(f"{load}, {minutes:g} min:", end=" ")
    print("{:.1f} MiB plain, {:.1f} compressed, and a page of {:.2f}".format(*sizes))
    for clock, index in ("wall", 0), ("CPU", 2):
        print(f"  {clock}: {now[index] / then[index]:.2f} of the time of {RELEASE}", end=", ")
        print(f"from {now[index]:.2f} and {then[index]:.2f} s; the target is {TARGET}")
    print(f"  peak memory: {now[1]:.0f} MiB, beside {then[1]:.0f}", flush=True)
    return now[1]


def main(options):
    environment = released.environment(".", RELEASE)
    for load in options.loads or LOADS:
        short, long = (
            compare(load, options.minutes * n, environment, options.rounds) for n in (1, 10)
        )
        print(f"{load}: {long / short:.2f}x the memory at ten times the length", flush=True)


def parsed():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loads", nargs="*", help=f"any of {', '.join(LOADS)}; all by default")
    parser.add_argument("--minutes", type=float, default=48, help="of the shorter night")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--folder", type=Path, help="keep the records here, and use them again")
    options = parser.parse_args()
    if unknown := [load for load in options.loads if load not in LOADS]:
        parser.error(f"there is no load {unknown[0]}")
    return options


if __name__ == "__main__":
    chosen = parsed()
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        os.chdir(chosen.folder or os.environ["XDG_STATE_HOME"])
        main(chosen)
