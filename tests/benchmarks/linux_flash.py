"""How long a flash lasts on a real kernel with no GPIO, whatever happens to the bench.

The kernel's own trace of SMBus writes times it. Run it as root in a virtual machine whose
/dev/i2c-1 is `i2c-stub chip_addr=0x37`. It stands alone, so that it can be copied there.
"""

import os
import re
import signal
import subprocess
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path

TRACE = Path("/sys/kernel/tracing")
BENCH = 'format = 1\nbackend = "pi"\ndevice = "/dev/i2c-1"\n[chips.c]\npart = "sc621a"\n'
PROGRAM = """
import os, random, signal, sys
from ledbench.drivers import open_bench
floats = [random.random() for _ in range(int(sys.argv[2]))]
with open_bench("bench.toml") as bench:
    bench["c"].flash(400, 100)
    exec(sys.argv[1])
"""
TROUBLES = {
    "nothing": ("", 0),
    "sorted() holds the interpreter": ("sorted(floats)", 1_000_000),
    "SIGSTOP": ("os.kill(0, signal.SIGSTOP)", 0),
    "SIGKILL": ("os.kill(0, signal.SIGKILL)", 0),
}


def run(trouble, floats=0):
    """Signals go to the whole process group, as a shell's and `timeout`'s do."""
    command = [sys.executable, "-c", PROGRAM, trouble, str(floats)]
    process = subprocess.Popen(command, start_new_session=True)
    if os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]):
        time.sleep(2)
        process.send_signal(signal.SIGCONT)
        process.wait()


def traced(work):
    """When each flash began and ended."""
    (TRACE / "trace").write_text("")
    work()
    time.sleep(2)
    pattern = r"(\d+\.\d+): smbus_write: i2c-\d+ a=037 .* c=2 .*\[(\w+)\]"
    writes = [(float(t), v) for t, v in re.findall(pattern, (TRACE / "trace").read_text())]
    ends = [*writes, (float("inf"), "")]
    return [(start, end) for (start, value), (end, _) in pairwise(ends) if value == "17"]


def main():
    bus = os.minor(Path("/dev/i2c-1").stat().st_rdev)
    if "stub" not in Path(f"/sys/bus/i2c/devices/i2c-{bus}/name").read_text():
        sys.exit("/dev/i2c-1 is not i2c-stub, and this would flash a real LED.")
    Path("bench.toml").write_text(BENCH)
    (TRACE / "events/smbus/smbus_write/enable").write_text("1")
    first = None
    for name, trouble in TROUBLES.items():
        flashes = traced(lambda trouble=trouble: [run(*trouble) for _ in range(3)])
        longest = max(end - start for start, end in flashes)
        first = first or longest
        print(f"{name}: the longest of {len(flashes)} is {longest * 1000:.1f} ms", end=", ")
        print(f"{longest / first:.2f}x of undisturbed", flush=True)
    Path("bench.toml").write_text(BENCH + "flash_rest = 100\n")
    flashes = traced(lambda: [run(*TROUBLES["SIGKILL"]) for _ in range(3)])
    gaps = [start - end for (_, end), (start, _) in pairwise(flashes)]
    print(f"killed runs in a loop, with a rest of 10 s: dark for {min(gaps):.1f} s at least")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        os.chdir(os.environ["XDG_STATE_HOME"])
        main()
