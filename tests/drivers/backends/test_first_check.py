"""The manual's first check on the emulated adapter, with an analyser of 4 MHz on SCL and SDA."""

import re
import shlex
from pathlib import Path

import pytest

from standins.captures import Trace, write_sr

PAGE = (Path(__file__).parents[3] / "docs/wiring.md").read_text(encoding="utf-8")
NO_CHIP, WITH_CHIP = (shlex.split(line) for line in re.findall(r"(?m)^ +ledbench (run .*)", PAGE))


def capture(rig):
    changes, trace = list(rig.adapter.mpsse.bus), Trace(SCL=1, SDA=1)
    for t, scl, sda in changes:
        trace.wait(6000 + (t - changes[0][0]) * 1e6 - trace.now).set("SCL", scl).set("SDA", sda)
    write_sr(Path("capture.sr"), trace.wait(6000), rate=4e6)
    return "capture.sr"


def test_with_no_chip_the_bus_has_two_calls_and_then_rests(ftdi, cli):
    rig = ftdi('[chips.sc662]\npart = "sc662"\nspif = "AD3"')
    assert cli(*NO_CHIP).status == 0
    decoded = cli("decode", capture(rig), "--strict")
    assert decoded.status == 0 and re.findall(r"i2c (\w+) +no answer", decoded.out) == [
        "0x70",
        "0x37",
    ]
    first_pulse = rig.board.edges_of("AD3")[-20][0]
    assert all(t < first_pulse for t, _, _ in rig.adapter.mpsse.bus)


@pytest.mark.parametrize(
    ("part", "register", "frames"),
    [
        ("sc621a", "0x00", ["S 6E A 00 A 05 A P", "S 6E A 00 A Sr 6F A 05 N P"]),
        ("sc620", "0x01", ["S E0 A 01 A 05 A P", "S E0 A 01 A Sr E1 A 05 N P"]),
    ],
)
def test_a_write_and_its_read_back_keep_the_datasheets_timing(ftdi, cli, part, register, frames):
    rig = ftdi(f'[chips.{part}]\npart = "{part}"')
    words = [word.replace("sc621a", part).replace("0x00", register) for word in WITH_CHIP]
    assert cli(*words).status == 0 and not any(rig.board.outputs(part).values())
    decoded = cli("decode", capture(rig), "--strict")
    assert decoded.status == 0, decoded.out
    assert all(frame in decoded.out and (frame in PAGE or part == "sc620") for frame in frames)
