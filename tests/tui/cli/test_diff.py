"""`ledbench diff`, and a capture's export, as a user calls them."""

import csv
import gc
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import pytest

ON = "sc662 level main 5mA; wait 100ms; "
BLINK = ON + "sc662 level main 10mA; wait 200ms; sc662 level main off; wait 100ms"
BREATHE = "sc662 breathe main 5% 80% every 1s"


@pytest.fixture
def side(cli):
    """Makes a file of the kind that its name ends in, from a script."""

    def make(name, script, *options):
        if name.endswith(".txt"):
            Path(name).write_text(script.replace("; ", "\n"))
        else:
            option = "--vcd" if name.endswith(".vcd") else "--record"
            assert cli("run", "-c", script, option, name, *options).status == 0
        return name

    return make


@pytest.fixture
def diff(cli, side):
    def compare(a, b, *options, kinds=("txt", "txt")):
        return cli("diff", side(f"a.{kinds[0]}", a), side(f"b.{kinds[1]}", b), "--json", *options)

    return compare


def verdict(result):
    return result.status, [event["code"] for event in result.of("problem")]


def found(result, output="BL1"):
    return [(e["a"], e["b"], e["seconds"]) for e in result.of("mismatch") if e["output"] == output]


@pytest.mark.parametrize("a", ["txt", "jsonl", "vcd"])
@pytest.mark.parametrize("b", ["txt", "jsonl", "vcd"])
def test_each_kind_of_side_is_the_same_as_each_other_whenever_it_begins(diff, a, b):
    script = f"{BLINK}; sc621a ldo 1 2.8V; sc621a flash 300mA 50ms; wait 100ms"
    assert verdict(diff(script, f"wait 3s; {script}", kinds=(a, b))) == (0, [])


def test_a_chips_own_fade_is_the_same_as_its_levels_in_steps(diff):
    # The SC662 has 0.5 mA between its codes from 0.5 to 5 mA, and fades in four steps a code.
    steps = "; ".join(f"wait 22.5ms; sc662 level main {n / 2}mA" for n in range(2, 11))
    start = "sc662 level main 0.5mA; wait 50ms"
    assert verdict(diff(f"{start}; sc662 fade main 5mA rate 6ms", f"{start}; {steps}")) == (0, [])


@pytest.mark.parametrize(
    ("late_ms", "slack", "status"),
    [(5, "20ms", 0), (30, "20ms", 1), (30, "35ms", 0), (5, "2ms", 1)],
)
def test_a_late_fade_is_the_same_only_within_the_slack(diff, late_ms, slack, status):
    fade = "sc662 fade main 20mA rate 6ms"
    assert diff(ON + fade, f"{ON}wait {late_ms}ms; {fade}", "--slack", slack).status == status


def test_an_overshoot_of_a_millisecond_is_different(diff):
    rest = "sc621a level main 10mA; wait 100ms"
    start = "sc621a level main 5mA; wait 100ms"
    result = diff(f"{start}; {rest}", f"{start}; sc621a level main 15mA; {rest}")
    ((a, b, seconds),) = found(result)
    assert verdict(result) == (1, ["different"])
    assert (a, b) == (10, 15) and seconds < 0.002


@pytest.mark.parametrize("early", ["a", "b"])
def test_a_wrong_rail_gives_both_voltages_whichever_comes_first(diff, early):
    waits = {name: "" if name == early else "wait 3ms; " for name in "ab"}
    a, b = (f"{ON}{waits[n]}sc621a ldo 1 {v}V; wait 1s" for n, v in (("a", 2.8), ("b", 3.0)))
    (mismatch,) = diff(a, b).of("mismatch")
    assert (mismatch["output"], mismatch["a"], mismatch["b"]) == ("LDO1", 2.8, 3.0)
    assert "b.txt" in mismatch["write"]


def test_a_long_flash_is_different_for_the_time_that_it_overruns(diff):
    result = diff("sc621a flash 300mA 100ms", "sc621a flash 300mA 150ms")
    assert found(result, "FL") == [(0, 300, pytest.approx(0.05, abs=0.001))]


def test_the_report_gives_the_first_difference_and_each_kind_once(cli, side):
    def blinks(ma):
        return f"{ON}repeat 7; sc662 level main {ma}mA; wait 100ms; {ON}end"

    result = cli("diff", side("design.txt", blinks(10)), side("board.vcd", blinks(12)))
    first, values, cause, _, *kinds, last = result.out.splitlines()
    assert first.startswith("The first difference is 10") and "ms after the first light" in first
    assert "sc662 BL1-6: 12 mA in board.vcd against 10 mA in design.txt" in values
    assert "(main 12 mA)" in cause and "in board.vcd" in cause
    assert [line for line in kinds if "7 times" in line] == kinds[:1]
    assert result.status == 1 and last.startswith("different")


@pytest.mark.parametrize(("a_ms", "b_ms", "slow"), [(500, 550, "b.txt"), (550, 500, "a.txt")])
def test_a_slower_side_is_named_with_its_percentage(diff, a_ms, b_ms, slow):
    result = diff(*(f"sc662 blink main 10mA {t}ms every {2 * t}ms times 5" for t in (a_ms, b_ms)))
    (note,) = (e["message"] for e in result.of("note") if e["code"] == "slower")
    assert result.status == 1 and note.startswith(slow) and "10% slower" in note


def test_a_side_with_other_levels_is_not_called_slower(diff):
    blink = "sc662 blink main {}mA 500ms every {}ms times 5"
    result = diff(blink.format(10, 1000), blink.format(12, 1100))
    assert result.status == 1 and "slower" not in result.out


def test_chips_are_paired_by_part_where_that_is_certain(cli, side, bench_file):
    bench = bench_file('[chips.lcd]\npart = "sc662"')
    named = side("b.jsonl", BLINK.replace("sc662", "lcd"), "--bench", bench)
    Path(bench).unlink()
    result = cli("diff", side("a.txt", BLINK), named)
    assert result.status == 0 and "sc662 in a.txt is taken as lcd in b.jsonl" in result.out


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


@pytest.mark.parametrize("kind", ["jsonl", "vcd"])
@pytest.mark.parametrize(
    ("other", "wanted"),
    [
        (f"{BREATHE}; wait 3.3s", []),
        (f"{BREATHE}; wait 0.6s", ["ends-early", "unsure"]),
        (f"{BREATHE}; wait 2.5s; sc662 stop main; wait 1s", ["different"]),
    ],
)
def test_an_endless_pattern_is_compared_for_as_long_as_the_other_lasts(diff, kind, other, wanted):
    assert verdict(diff(BREATHE, other, kinds=("txt", kind))) == (1 if wanted else 0, wanted)


def test_two_endless_patterns_drift_apart(diff):
    blink = "sc662 blink main 5mA 100ms every 1s"
    assert diff(blink, blink).status == 0
    assert diff(blink, blink.replace("1s", "1.005s")).status == 1


def test_the_plot_names_both_sides_as_text_and_shades_only_a_difference(cli, side):
    def shades(script):
        cli("diff", side("<a>&.txt", BLINK), side("b.txt", script), "--svg", "d.svg")
        root = ElementTree.parse("d.svg").getroot()
        assert {"<a>&.txt", "b.txt"} <= {node.text for node in root.iter()}
        return sum(node.get("class") == "shade" for node in root.iter())

    assert shades(BLINK.replace("10mA", "12mA")) == shades(BLINK) + 1


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["missing.vcd"], "missing.vcd"),
        (["bad.txt"], "bad.txt:2"),
        (["failing.txt"], "failing.txt:1"),
        (["junk.bin"], "junk.bin"),
        (["a.txt", "--slack", "-1ms"], "slack"),
        (["a.txt", "--slack", "soon"], "slack"),
        (["a.txt", "--svg", "a.txt"], "overwrite"),
    ],
)
def test_what_cannot_be_used_is_status_2(cli, side, arguments, said):
    side("bad.txt", "sc662 level main 5mA; sc662 levle main 5mA")
    side("failing.txt", "sc621a flash 300mA 900ms")
    Path("junk.bin").write_bytes(bytes(range(256)))
    result = cli("diff", side("a.txt", BLINK), *arguments)
    assert (result.status, result.out) == (2, "") and said in result.err
    assert Path("a.txt").read_text().startswith("sc662")


@pytest.mark.slow
def test_five_times_the_records_take_no_more_memory(cli, side, monkeypatch):
    # Each buffer is made small, so that the short records already fill it.
    monkeypatch.setattr("ledbench.drivers.records.record._BATCH_BYTES", 4096)
    monkeypatch.setattr("ledbench.drivers.records.recording._SORT_WINDOW", 20)
    monkeypatch.setattr("ledbench.drivers.chips.timeline.HISTORY", 20)

    def records(seconds):
        blink = "sc662 blink main {}mA 50ms every 100ms for " + f"{seconds}s"
        return [side(f"{ma}-{seconds}.jsonl", blink.format(ma)) for ma in (10, 12)]

    def peak(a, b):
        gc.collect()
        tracemalloc.start()
        assert cli("diff", a, b).status == 1
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short, long = records(10), records(50)
    peak(*short)  # pays for the imports
    limit = 1.3 * peak(*short)
    assert peak(*long) < limit or peak(*long) < limit  # real growth shows every time


@pytest.mark.parametrize(
    ("script", "line"),
    [
        (BLINK, "sc662 write 0x01 0x12"),  # 10 mA
        ("sc644 level main 1mA; sc644 ldo 1 2.8V; sc644 fade main 9mA in 1s", "sc644 write"),
        ("sc621a flash 300mA 100ms", "sc621a flash 300mA 100"),
        ("sc621a flash 300mA 30ms gap 80ms 400mA 200ms", "400mA 200"),
        ("sc621a spot 100mA continuous; wait 2s; sc621a spot off", "spot 100mA continuous"),
    ],
)
def test_a_captures_script_makes_the_same_light(cli, side, script, line):
    capture = side("board.vcd", f"{script}; wait idle; wait 100ms")
    exported = cli("export", capture, "--as", "script", "-o", "again.txt")
    assert (exported.status, exported.err) == (0, "") and line in Path("again.txt").read_text()
    assert verdict(cli("diff", "again.txt", capture, "--slack", "3ms", "--json")) == (0, [])


def test_a_captures_table_has_its_writes(cli, side):
    assert cli("export", side("board.vcd", BLINK), "--as", "csv", "-o", "t.csv").status == 0
    with Path("t.csv").open(newline="") as file:
        assert any("main 10 mA" in row for row in csv.reader(file))
