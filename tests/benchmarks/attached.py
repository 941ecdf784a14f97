"""The attached app beside the local one, in turns, on a 120 by 40 pseudo-terminal. Linux."""

import os
import tempfile
from statistics import median

from benchmarks.screen import ROUNDS, measure
from standins.served import detached
from standins.terminal import LEDBENCH


def main():
    rounds = []
    for _ in range(ROUNDS):
        local = measure([*LEDBENCH, "--bench", "sim"], "q quit", "++--", 6)
        with detached("--bench", "sim"):
            rounds.append((local, measure([*LEDBENCH, "--attach"], "q quit", "++--", 6)))
    local, attached = (
        {key: median(each[key] for each in side) for key in side[0]}
        for side in zip(*rounds, strict=True)
    )
    for key in ("start", "key"):
        times = f"{attached[key] * 1000:.1f} and {local[key] * 1000:.1f} ms"
        print(f"{key}: {attached[key] / local[key]:.2f}x ({times})")
    print(f"idle: {attached['idle bytes']:.0f} bytes/s, {attached['idle cpu']:.2%} CPU")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_STATE_HOME"]:
        main()
