"""Designs and captures for the tests of `ledbench diff`, and ways to read its result."""

import re
from pathlib import Path

from .captures import Trace, vcd

ON = "sc662 level main 5mA; wait 100ms; "
BLINK = ON + "sc662 level main 10mA; wait 200ms; sc662 level main off; wait 100ms"
BREATHE = "sc662 breathe main 5% 80% every 1s"
ONE, TWO = "sc621a ldo 1 off", "sc621a ldo 2 off"


def verdict(result):
    return result.status, [event["code"] for event in result.of("problem")]


def found(result, output="BL1"):
    return [(e["a"], e["b"], e["seconds"]) for e in result.of("mismatch") if e["output"] == output]


def said(result, code):
    return [event["message"] for event in result.events if event.get("code") == code]


def i2c_capture(name, steps, tail_ms=50, quarter_us=2.5):
    """Firmware's writes, each as a time in ms, an address and bytes. One byte begins a read."""
    trace = Trace(SCL=1, SDA=1)
    for ms, address, *data in steps:
        trace.wait(max(0, 1000 * (ms + 10) - trace.now))
        trace.i2c(address, data, stop=len(data) > 1, quarter_us=quarter_us)
        if len(data) == 1:
            trace.i2c(address, [0], read=True, quarter_us=quarter_us)
    Path(name).write_text(vcd(trace.wait(1000 * tail_ms)))
    return name


def random_design(chance):
    """At least 8 s of levels, fades, blinks, rails and flashes, on two buses."""
    lines = ["sc662 level main 5mA", "wait 300ms"]
    for _ in range(10):
        chip, ma = chance.choice(["sc662", "sc644", "sc621a"]), chance.choice([2, 5, 10, 12, 19])
        lines += chance.choice(
            [
                [f"{chip} level main {ma}mA"],
                [f"{chip} level main off"],
                [f"sc620 fade {chance.randint(1, 3)} {ma}mA in 300ms"],
                [f"sc662 fade main {ma}mA rate 6ms"],
                [f"{chip} blink main {ma}mA {chance.randint(10, 60)}ms every 100ms times 4"],
                [f"sc621a ldo 1 {chance.choice(['2.8V', '3V', 'off'])}"],
                [f"sc621a flash 300mA {chance.randint(5, 100)}ms"],
            ]
        )
        lines.append(f"wait {chance.randint(800, 1200)}ms")
    return "; ".join([*lines, "sc662 level main 25mA", "wait 100ms"])


def on_another_clock(source, name, factor):
    text = re.sub(r"(?m)^#(\d+)", lambda m: f"#{int(m[1]) * 1000}", Path(source).read_text())
    # Only the pauses are stretched, so that each transfer stays within its limits.
    lines, last, shift = [], 0, 0
    for line in re.sub(r"timescale\s+1\s*us", "timescale 1 ns", text).splitlines():
        if line.startswith("#"):
            t = int(line[1:])
            shift, last = round(t * (factor - 1)) if t - last > 4e7 else shift, t
            line = f"#{t + shift}"
        lines.append(line)
    Path(name).write_text("\n".join(lines) + "\n")
    return name


def cut_off(source, name, end_s):
    """A run's VCD, as an analyser that stopped at this time would have it."""
    text, end = Path(source).read_text(), round(end_s * 1e6)
    after = next(m for m in re.finditer(r"(?m)^#(\d+)", text) if int(m[1]) >= end)
    Path(name).write_text(f"{text[: after.start()]}#{end}\n")
    return name
