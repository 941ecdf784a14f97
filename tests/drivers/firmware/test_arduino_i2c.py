"""The example's hooks on a core whose Wire has no usable timeout, over a stand-in bus."""

import shutil
import subprocess
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[3] / "docs/example"
CORE = Path(__file__).parents[2] / "standins/arduino"
pytestmark = pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")


@pytest.fixture
def board(cli):
    assert cli("firmware", "--bench", EXAMPLE / "bench.toml", "-o", "out").status == 0
    options = ["-std=gnu++11", "-O1", "-Wall", "-Wextra", "-Werror", f"-I{CORE}", "-Iout"]
    sources = [EXAMPLE / "leds_hal.cpp", CORE / "board.cpp"]
    subprocess.run(["c++", *options, *sources, "-o", "board"], check=True)
    return lambda *words: subprocess.check_output(["./board", *words], text=True, timeout=60)


def test_its_writes_keep_the_datasheets_timing(board, cli):
    Path("bus.vcd").write_text(board())
    decoded = cli("decode", "bus.vcd", "--strict", "--json")
    assert decoded.status == 0, decoded.out
    assert [(e["register"], e["value"]) for e in decoded.of("write")] == [(0, 0x15), (1, 0x0F)]


@pytest.mark.parametrize("line", ["scl", "sda"])
def test_a_line_that_sticks_at_any_point_fails_the_write_at_once_and_not_the_next(board, line):
    rows = [list(map(int, row.split())) for row in board(line, "1000000").splitlines()]
    assert {result for result, *_ in rows} == {0, 1}, "the shorts span the whole write"
    for result, took_us, landed, next_works in rows:
        assert landed or not result
        assert took_us < 1000 and next_works
