"""Runs programs built on the Linux hooks, and writes what the kernel saw to seen.json.

It is for a throw-away guest, where /dev/i2c-1 is `i2c-stub chip_addr=0x37,0x70` and /dev/gpiochip0
is a gpio-sim chip whose folder in sysfs is $GPIO_SIM. It stands alone, so that it can be copied.
"""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

TRACE = Path("/sys/kernel/tracing")
EN, FLEN = 17, 27
EVENT = (
    r"(\d+\.\d+): (?:gpio_value: (\d+) set (\d)|smbus_write: \S+ a=(\w+) .* c=(\w+) .*\[(\w+)\])"
)
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
seen = {}


def bus_number():
    return os.minor(Path("/dev/i2c-1").stat().st_rdev)


def line_file(line, name):
    return Path(os.environ["GPIO_SIM"], f"sim_gpio{line}", name)


def levels():
    return [int(line_file(line, "value").read_text()) for line in (EN, FLEN)]


def register(number, address=0x37):
    return int(subprocess.check_output(["i2cget", "-y", "1", str(address), str(number)]), 16)


def events():
    """Each is its time in ms, then a pin's name and level, or an address, register and value."""
    rows = re.findall(EVENT, (TRACE / "trace").read_text())
    base = min((int(row[1]) for row in rows if row[1]), default=0)  # EN is the lower line
    return [
        [float(t) * 1000, "en" if int(line) == base else "flen", int(level)]
        if line
        else [float(t) * 1000, *(int(number, 16) for number in write)]
        for t, line, level, *write in rows
    ]


def wait_until(is_so):
    deadline = time.monotonic() + 30
    while not is_so() and time.monotonic() < deadline:
        time.sleep(0.05)


@contextmanager
def running(name, program, *lines):
    """Start a program with both lines pulled up, and keep what it did under this name."""
    for line in (EN, FLEN):
        line_file(line, "pull").write_text("pull-up")
    (TRACE / "trace").write_text("")
    command = [program, "/dev/i2c-1", "/dev/gpiochip0", *map(str, lines)]
    process = subprocess.Popen(command, text=True, **PIPES)
    found = seen[name] = {"results": []}

    def call(word, a=0, b=0):
        print(word, a, b, file=process.stdin, flush=True)
        found["results"].append(process.stdout.readline().strip())

    yield process, call, found
    found["output"] = process.communicate(timeout=30)[0]
    found.update(status=process.returncode, events=events())
    if line_file(EN, "value").exists():
        found["after"] = levels()


def run_example():
    with running("example", "./example") as (process, _, found):
        wait_until(lambda: (0x37, 0, 0x17) in [tuple(event[1:]) for event in events()])
        found["lit"] = [register(0), register(1), *levels()]
        process.send_signal(signal.SIGUSR1)
        wait_until(lambda: ["flen", 1] in [event[1:] for event in events()])
        process.send_signal(signal.SIGINT)
    found["registers"] = [register(1), register(2)]


def run_calls():
    with running("start", "./wired", EN, FLEN) as (_, call, found):
        call("delay", 60000)
        found["before"] = levels()
        second = ["./wired", "/dev/i2c-1", "/dev/gpiochip0", str(EN), str(FLEN)]
        found["second"] = subprocess.run(second, input="", capture_output=True, text=True).stdout
    with running("no pins", "./bare") as (_, call, found):
        call("init")
        call("set", 0, 10000)
        call("cut", 100)
        found["registers"] = [register(number, 0x70) for number in range(10)]
    bus = Path(f"/sys/bus/i2c/devices/i2c-{bus_number()}")
    (bus / "new_device").write_text("24c02 0x70")
    with running("claimed", "./bare") as (_, call, _):
        call("init")
    (bus / "delete_device").write_text("0x70")
    with running("absent", "./bare") as (_, call, _):
        call("write", 0x38)
    for name, lines in (("wired", (EN, FLEN)), ("tied", (EN,))):
        with running(f"cut {name}", f"./{name}", *lines) as (_, call, _):
            call("init")
            call("cut", 150)


def run_endings():
    for name in ("exit", "SIGTERM", "SIGSEGV", "SIGKILL"):
        with running(name, "./wired", EN, FLEN) as (process, call, found):
            call("init")
            call("spot", 50000)
            call("fork")
            call("raise", int(signal.SIGTSTP))
            found["before"] = levels()
            if name != "exit":
                process.send_signal(signal.Signals[name])
                process.wait(30)
    with running("lost chip", "./wired", EN, FLEN) as (_, call, found):  # last, as it stays lost
        call("init")
        call("spot", 50000)
        for live in Path("/sys/kernel/config/gpio-sim").glob("*/live"):
            live.write_text("0")
        call("spot", 0)
        found["flash register"] = register(2)


def main():
    is_stub = "stub" in Path(f"/sys/bus/i2c/devices/i2c-{bus_number()}/name").read_text()
    if not is_stub or Path(os.environ.get("GPIO_SIM", "")).name != "gpiochip0":
        sys.exit("These are not i2c-stub and gpio-sim, and this would flash a real LED.")
    for event in ("smbus/smbus_write", "gpio/gpio_value"):
        (TRACE / "events" / event / "enable").write_text("1")
    run_example()
    run_calls()
    run_endings()
    Path("seen.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main()
