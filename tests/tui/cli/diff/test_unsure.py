"""`ledbench diff` does not pass what it did not see."""

import re
from pathlib import Path

import pytest

from standins.diffs import BLINK, ON, cut_off, i2c_capture, said, verdict


def test_a_lit_chip_with_two_that_it_could_be_is_no_pass(cli, side, bench_file):
    bench = bench_file('[chips.x]\npart = "sc662"\n[chips.y]\npart = "sc662"')
    two = side("b.jsonl", "x level main 5mA; y level main 5mA", "--bench", bench)
    Path(bench).unlink()
    result = cli("diff", side("a.jsonl", ON), two, "--json")
    assert result.status == 1 and "unpaired" in verdict(result)[1]


def test_two_dark_sides_are_no_pass(diff):
    assert verdict(diff("wait 1s", "wait 1s")) == (1, ["dark", "unsure"])


def test_a_capture_that_ends_before_the_design_does_is_no_pass(diff):
    assert verdict(diff(BLINK, ON, kinds=("txt", "vcd"))) == (1, ["ends-early", "unsure"])


def test_a_capture_that_ends_in_a_chips_own_fade_is_no_pass(cli, side):
    fade = ON + "sc662 fade main 25mA rate 6ms"
    lines = Path(side("b.vcd", fade)).read_text().splitlines()
    last_edge = max(n for n, line in enumerate(lines) if line[0] in "01")
    t = next(int(line[1:]) for line in reversed(lines[:last_edge]) if line[0] == "#")
    Path("b.vcd").write_text("\n".join([*lines[: last_edge + 1], f"#{t + 30_000}\n"]))  # in us
    result = cli("diff", side("a.txt", fade), "b.vcd", "--json")
    assert verdict(result) == (1, ["ends-early", "unsure"])


def test_a_record_that_was_cut_short_is_no_pass(cli, side):
    path = Path(side("b.jsonl", BLINK))
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    result = cli("diff", side("a.txt", BLINK), path, "--json")
    assert result.status == 1 and "cut-short" in verdict(result)[1]


def test_a_capture_with_a_problem_is_no_pass_though_its_light_is_right(diff):
    forbidden = f"{BLINK}; sc644 write 0x02 0x01 force; wait 50ms"  # a reserved code
    assert verdict(diff(BLINK, forbidden, kinds=("txt", "vcd"))) == (1, ["has-problem", "unsure"])


def test_a_capture_that_lacks_the_reset_says_that_its_times_may_be_shifted(cli, side, bench_file):
    kept = bench_file('[chips.sc662]\npart = "sc662"\non_open = "keep"\n')
    both = "sc662 banks 1; sc662 level main 5mA; sc662 level sub 5mA; wait 100ms"
    one = "sc662 write 5 1; sc662 write 4 0; sc662 write 1 0x0d; sc662 write 0 0x3f; wait 100ms"
    result = cli("diff", side("a.txt", both), side("b.vcd", one, "--bench", str(kept)), "--json")
    (doubt,) = (event for event in result.of("problem") if event["code"] == "unknown")
    assert result.status == 1 and "first light may have come sooner" in doubt["message"]


def test_a_capture_without_flen_cannot_vouch_for_a_flash(diff):
    script = "sc621a level main 5mA; sc621a flash 300mA 100ms; wait 300ms"
    result = diff(script, script, "--ignore", "sc621a_flen", kinds=("jsonl", "vcd"))
    assert verdict(result) == (1, ["unknown", "unsure"])


@pytest.mark.parametrize("kind", ["txt", "jsonl"])
def test_a_capture_must_last_to_the_end_of_the_last_wait(cli, side, diff, kind):
    holds = f"{ON}wait 2s"
    assert verdict(diff(holds, ON, kinds=(kind, "vcd"))) == (1, ["ends-early", "unsure"])
    assert cli("diff", f"a.{kind}", side("whole.vcd", holds)).status == 0


def test_the_rest_after_a_records_flash_is_no_wait(cli, side):
    board = i2c_capture("b.vcd", [(0, 0x37, 2, 0x13), (100, 0x37, 2, 0x10)])
    Path("bench.toml").write_text('format = 1\nbackend = "sim"\n[chips.sc621a]\npart = "sc621a"')
    design = side("a.jsonl", "sc621a flash 300mA 100ms")
    assert "ends-early" not in verdict(cli("diff", design, board, "--json"))[1]


@pytest.mark.parametrize(
    ("writes", "named"),
    [
        ([(0, 9, 15), (1, 2, 10), (2, 0, 0x02)], None),
        ([(0, 9, 15), (1, 2, 10), (2, 0, 0x0E)], "LED3-4"),
        ([(0, 9, 15), (1, 2, 10), (1.5, 3, 0), (2, 0, 0x06)], None),
        ([(0, 9, 15), (1, 0, 0x02), (2, 2, 10)], None),
        ([(0, 9, 15), (1, 0, 0x02), (100, 2, 10)], "LED2"),
        ([(0, 0, 0x80), (100, 0, 0), (200, 9, 15), (201, 2, 10), (202, 0, 0x02)], "LED8"),
    ],
)
def test_an_output_that_is_enabled_at_an_unknown_current_is_not_dark(cli, side, writes, named):
    board = i2c_capture("b.vcd", [(ms, 0x70, *data) for ms, *data in writes])
    result = cli("diff", side("a.txt", "sc620 level 2 5mA"), board, "--json")
    assert verdict(result) == ((1, ["unknown", "unsure"]) if named else (0, []))
    assert not named or f"enables sc620 {named} at" in said(result, "unknown")[0]
    assert cli("diff", board, board).status == 0


@pytest.mark.parametrize("chip", ["sc662", "sc621a"])
@pytest.mark.parametrize("share", [0.2, 0.6])
def test_a_capture_that_ends_in_a_write_that_the_design_lacks_is_no_pass(cli, side, chip, share):
    design = f"{chip} level main 5mA; wait 100ms"
    whole = side("whole.vcd", f"{design}; {chip} level main 25mA")
    write = cli("decode", whole, "--json").of("write")[-1]
    board = cut_off(whole, "b.vcd", write["t"] + share * write["took"])
    assert verdict(cli("diff", side("a.txt", design), board, "--json")) == (
        1,
        ["uncertain", "unsure"],
    )


def test_a_capture_with_a_gap_is_no_pass(cli, side):
    board = Path(side("b.vcd", ON))
    *lines, end = board.read_text().splitlines()
    (wire,) = re.findall(r"(\S+) sc662_spif", board.read_text())
    t = int(end[1:])
    gap = [f"#{t}", f"x{wire}", f"#{t + 9000}", f"1{wire}", f"#{t + 20_000}\n"]
    board.write_text("\n".join(lines + gap))
    assert verdict(cli("diff", side("a.txt", ON), board, "--json")) == (1, ["damaged", "unsure"])
    assert cli("decode", board).status == 1
    assert cli("decode", board, "--allow", "uncertain").status == 0
