"""`ledbench decode` beside sigrok-cli's I2C decoder: 24 MHz, one write every 2 ms. Linux."""

import os
import subprocess
import tempfile
import time
import zipfile
from pathlib import Path
from statistics import median

import numpy as np

from standins.captures import Trace
from standins.terminal import LEDBENCH

SAMPLES, PERIOD = 100_000_000, 48_000


def write_session(path, samples):
    def one_write(level):
        trace = Trace(SCL=1, SDA=1).wait(100).i2c(0x37, [0, level], quarter_us=2.5)
        levels = trace.wait(2000 - trace.now).samples(24e6)
        return (levels[:, 0] | levels[:, 1] << 1).astype(np.uint8)[:PERIOD].tobytes()

    member = b"".join(one_write(n % 32) for n in range(96))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        keys = "capturefile=logic-1\ntotal probes=8\nsamplerate=24 MHz\n"
        keys += "probe1=SCL\nprobe2=SDA\nunitsize=1"
        archive.writestr("metadata", f"[global]\nsigrok version=0.5.2\n[device 1]\n{keys}\n")
        for number, at in enumerate(range(0, samples, len(member)), 1):
            archive.writestr(f"logic-1-{number}", member[: samples - at])


def run(command, word):
    """Seconds, peak MiB, and how often the word was printed."""
    with tempfile.TemporaryFile() as out:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=out)
        usage = os.wait4(process.pid, 0)[2]
        seconds, process.returncode = time.perf_counter() - start, 0
        out.seek(0)
        return seconds, usage.ru_maxrss / 1024, out.read().count(word)


def main(folder):
    short, long = folder / "short.sr", folder / "long.sr"
    write_session(short, SAMPLES)
    write_session(long, 10 * SAMPLES)
    sigrok = ["sigrok-cli", "-i", short, "-P", "i2c", "-A", "i2c=address-write:data-write"]
    rounds = [
        (run([*LEDBENCH, "decode", short], b"S 6E A"), run(sigrok, b"Address write"))
        for _ in range(5)
    ]
    ours, theirs = (median(each[n][0] for each in rounds) for n in (0, 1))
    (_, memory, writes), (_, _, their_writes) = rounds[0]
    print(
        f"{theirs / ours:.1f}x as fast ({ours:.2f} s and {theirs:.2f} s);",
        f"{writes} and {their_writes} writes; {memory:.0f} MiB",
    )
    seconds, memory, writes = run([*LEDBENCH, "decode", long], b"S 6E A")
    print(
        f"ten times the length: {seconds / ours:.1f}x the time; {writes} writes; {memory:.0f} MiB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
