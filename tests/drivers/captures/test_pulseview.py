"""The generated decoder, under the real sigrok-cli."""

import ast
import os
import random
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from standins import captures
from standins.captures import Trace

needs_sigrok = pytest.mark.skipif(not shutil.which("sigrok-cli"), reason="no sigrok-cli")


@pytest.fixture
def sigrok(cli, monkeypatch, tmp_path):
    """Each kind of annotation, as a list. The decoder is where sigrok looks by itself."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    assert cli("pulseview").status == 0

    def run(trace, part, *kinds, rate=4e6):
        captures.write_sr(Path("c.sr"), trace.wait(12_000), rate)
        command = ["sigrok-cli", "-i", "c.sr", "-P", f"sempulse:spif=D0:part={part}", "-A"]
        found = []
        for kind in kinds:
            done = subprocess.run(
                [*command, f"sempulse={kind}"],
                capture_output=True,
                timeout=60,
                env=os.environ | {"LC_ALL": "C.UTF-8"},
            )
            assert done.returncode == 0 and not done.stderr
            found.append([line.partition(": ")[2] for line in done.stdout.decode().splitlines()])
        return found

    return run


def line():
    return Trace(D0=1).wait(6000)


@needs_sigrok
def test_it_shows_edges_address_value_and_meaning(sigrok):
    trace = line().power_up("D0").sempulse("D0", 5, 1).sempulse("D0", 1, 20)
    edges, trains, writes, faults = sigrok(
        trace, "sc644", "edge", "address:value", "write:power", "fault"
    )
    assert edges[:8] == [f"edge {n}" for n in (1, 2, 3, 4, 5, 6, 1, 2)]
    assert trains[:2] == ["address 05h (6 edges)", "data 01h (2 edges)"]
    assert writes[1:] == ["SC644 05h ← 01h: LDO1 3.3 V", "SC644 01h ← 14h: main 12 mA"]
    assert "shut down" in writes[0] and not faults


@needs_sigrok
@pytest.mark.parametrize("part", ["sc644", "sc662"])
def test_every_write_means_what_decode_says(sigrok, cli, part):
    trace = line()
    for register in range(12):
        for value in range(64):
            trace.sempulse("D0", register, value, 560, 2)
    (writes,) = sigrok(trace, part, "write", rate=1e6)
    ours = cli("decode", "c.sr", "--chip", part, "--json").of("write")
    assert len(writes) == 768
    assert writes == [
        f"{part.upper()} {w['register']:02X}h ← {w['value']:02X}h: {w['meaning']}" for w in ours
    ]


@needs_sigrok
@pytest.mark.parametrize("part", ["sc644", "sc662"])
def test_faulty_traffic_lands_as_decode_says(sigrok, cli, part):
    chance, trace = random.Random(3), line().sempulse("D0", 1, 4)
    odd = [0.25, 0.5, 250, 250.25, 250.5, 400, 499.5, 499.75, 549.5, 549.75, 900, 5000.25, 5000.5]
    odd += [9999.5, 9999.75, 12_000]
    for _ in range(500):
        count = chance.choice([1, 2, 3, 6, 20, 32, 33, 64, 65])
        widths = [5] * (2 * count - 1) + [chance.choice([700, 700, 700, 6000, 11_000])]
        if chance.random() < 0.3:
            widths[chance.randrange(len(widths))] = chance.choice(odd)
        for n, width in enumerate(widths):
            trace.set("D0", n % 2, width)
    writes, faults = sigrok(trace, part, "write", "fault")
    ours = cli("decode", "c.sr", "--chip", part, "--json")
    assert len(writes) > 50
    assert [(re.search(r"(\w\w)h ← (\w\w)h", w).groups(), "uncertain" in w) for w in writes] == [
        ((f"{w['register']:02X}", f"{w['value']:02X}"), "uncertain" in w) for w in ours.of("write")
    ]
    counts = {p["cause"]: p.get("count", 1) for p in ours.of("problem") if "cause" in p}
    for name, bound, cause in (
        ("low", "least", "short"),
        ("low", "most", "long"),
        ("high", "most", "long"),
    ):
        shown = [f for f in faults if f.startswith(f"{name} of") and f"at {bound}" in f]
        assert len(shown) == counts[f"{name} too {cause}"]


@needs_sigrok
def test_faults_have_their_widths(sigrok):
    trace = line().pulses("D0", 2).pulses("D0", 2, 400).pulses("D0", 3, 6000)
    trace.pulses("D0", 6).pulses("D0", 2, 900).pulses("D0", 2, 6000).sempulse("D0", 1, 2)
    (faults,) = sigrok(trace, "sc644", "fault")
    assert faults[0] == "high of 400 µs (limit: at most 250 µs)"
    assert "01h got no data" in faults[1] and "900 µs" in faults[1]
    assert faults[2:] == ["main level code 2 is reserved"]


@needs_sigrok
def test_writes_before_the_first_idle_are_uncertain(sigrok):
    trace = Trace(D0=1).wait(700).sempulse("D0", 1, 4).wait(5000).sempulse("D0", 1, 5)
    assert ["uncertain" in write for write in sigrok(trace, "sc662", "write")[0]] == [True, False]


def test_it_stands_alone_and_needs_no_new_python(cli):
    assert "SIGROKDECODE_DIR" in cli("pulseview", "-o", "out").out
    tree = ast.parse(Path("out/sempulse/pd.py").read_text("utf-8"), feature_version=(3, 4))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert [ast.unparse(node) for node in imports] == ["import sigrokdecode as srd"]


def test_it_replaces_its_own_files_and_no_others(cli):
    assert [cli("pulseview", "-o", "out").status for _ in range(2)] == [0, 0]
    Path("out/sempulse/__init__.py").write_text("mine")
    result = cli("pulseview", "-o", "out")
    assert result.status == 2 and "never overwritten" in result.err
    assert Path("out/sempulse/__init__.py").read_text() == "mine"
